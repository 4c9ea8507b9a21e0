import { setImmediate as nextTurn } from 'node:timers/promises';
import type { SurveyOptions } from '../survey.js';

/** Long work, which yields the share of it that is done. */
export type Steps<Result> = Generator<number, Result>;

const YIELD_INTERVAL_MS = 20;

/** The steps as the part of a longer work that lies between two of its shares. */
export function* between<Result>(from: number, to: number, steps: Steps<Result>): Steps<Result> {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
    yield from + (to - from) * step.value;
  }
}

/** Runs all steps while letting the event loop turn. Rejects with the signal's reason. Progress never falls. */
export async function complete<Result>(
  steps: Steps<Result>,
  { signal, onProgress }: Pick<SurveyOptions, 'signal' | 'onProgress'>,
): Promise<Result> {
  for (let [yieldedAt, share] = [performance.now(), 0]; ;) {
    signal?.throwIfAborted();
    const step = steps.next();
    if (step.done) return step.value;
    onProgress?.((share = Math.max(share, step.value)));
    if (performance.now() - yieldedAt < YIELD_INTERVAL_MS) continue;
    await nextTurn();
    yieldedAt = performance.now();
  }
}
