// Robots and subscribers that come and go, in every way that real ones do.
import { setTimeout as sleep } from 'node:timers/promises';
import { stream } from '#src/cli/remote/stream.js';
import { MinsClient } from '#src/client/index.js';
import type { Random } from '#src/math/random.js';
import { type Arrival, simulate } from '#src/simulator/index.js';
import { openLink } from '../link.js';
import type { Scenario } from '../load/scenarios.js';
import type { Server } from '../server.js';

export interface Churn {
  server: Server;
  random: Random;
  signal: AbortSignal;
  /** Sessions that their robots left behind, oldest first. */
  abandoned: string[];
  counts: Record<'robots' | 'subscribers', number>;
}

/** Seconds. */
const LIFE = { robot: 40, subscriber: 30, halfOpen: 30 };
const MOST_ABANDONED = 20;

const linger = (seconds: number, signal: AbortSignal): Promise<void> =>
  sleep(1000 * seconds, undefined, { signal }).catch(() => undefined);

/** One after another, each a new session or an abandoned one. They leave cleanly, delete their session, or lose their link. */
export async function robots(
  { server, random, signal, abandoned, counts }: Churn,
  robot: Scenario['robot'],
): Promise<void> {
  const arrivals: Arrival[] = [...simulate({ ...robot, trajectory: 'rover', duration: LIFE.robot }).packets()];
  const admin = new MinsClient(`127.0.0.1:${server.port}`);
  while (!signal.aborted) {
    const id = (random.uniform() < 0.3 && abandoned.shift()) || `robot-${counts.robots}`;
    counts.robots++;
    const [link, ending] = [await openLink(server.port), random.uniform()];
    const reconnect = random.uniform() < 0.5 && { timeout: 1 };
    const socket = await new MinsClient(link.url).connect(id, { rig: robot.rig, reconnect });
    await stream(socket, arrivals.slice(0, (0.2 + 0.8 * random.uniform()) * arrivals.length), { signal });
    if (ending < 0.2) {
      link.port = undefined;
      link.freeze();
      void linger(LIFE.halfOpen, signal).then(() => link.close());
    } else await socket.close().finally(() => link.close());
    const gone = ending > 0.6 ? [id] : abandoned.splice(0, Math.max(abandoned.push(id) - MOST_ABANDONED, 0));
    for (const each of gone) await admin.deleteSession(each);
  }
}

/** One after another. Some never read, and some vanish without a word. */
export async function subscribers({ server, random, signal, counts }: Churn): Promise<void> {
  while (!signal.aborted) {
    counts.subscribers++;
    const socket = await server.socket(
      `/v1/stream?topics=pose,health,events${random.uniform() < 0.7 ? '&rate=10' : ''}`,
    );
    const isStalled = random.uniform() < 0.3;
    if (isStalled) socket.pause();
    await linger(LIFE.subscriber * random.uniform(), signal);
    if (isStalled) socket.terminate();
    else socket.close();
  }
}
