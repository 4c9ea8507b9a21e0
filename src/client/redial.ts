import { setTimeout as sleep } from 'node:timers/promises';
import { MinsError } from './errors.js';

const PAUSE_MS = { first: 50, longest: 2000 };

/** Whether it says something of the network or the server's present state, and not of the request. */
const mayPass = (error: unknown): boolean =>
  error instanceof MinsError &&
  (['unreachable', 'closed', 'unavailable'].includes(error.code) || error.status === 429 || (error.status ?? 0) >= 500);

/** Tries until it works, is refused for good, or `seconds` have passed. */
export async function redial<Result>(attempt: () => Promise<Result>, seconds: number): Promise<Result> {
  const deadline = performance.now() + 1000 * seconds;
  for (let pause = PAUSE_MS.first; ; pause = Math.min(2 * pause, PAUSE_MS.longest)) {
    // At random, so that a whole fleet does not come back at one instant.
    await sleep(pause * (0.5 + Math.random() / 2));
    try {
      return await attempt();
    } catch (error) {
      if (!mayPass(error) || performance.now() >= deadline) throw error;
    }
  }
}
