import { setTimeout as sleep } from 'node:timers/promises';

const POLL_MS = 10;

/** Resolves with undefined if `work` takes longer than the given time. The work is not cancelled. */
export function withTimeout<Result>(milliseconds: number, work: Promise<Result>): Promise<Result | undefined> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => resolve(undefined), milliseconds);
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

/** Polls `isDone`, and resolves when it returns true or the time is up. */
export async function waitUntil(milliseconds: number, isDone: () => boolean): Promise<void> {
  const deadline = performance.now() + milliseconds;
  while (!isDone() && performance.now() < deadline) await sleep(POLL_MS);
}
