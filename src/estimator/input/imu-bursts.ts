// Gathers samples that were stamped on arrival into bursts, and passes each burst on with the times of its samples.
import { last } from '../../math/time.js';
import type { ImuReading } from '../state/propagate.js';
import { type BurstClock, createBurstClock, LONGEST_INTERVAL, spreadBurst } from './burst-clock.js';

export interface ImuBurstsMemory {
  /** The burst that has not ended yet, with the stamps of its packets. */
  readonly pending: ImuReading[];
  readonly clock: BurstClock;
  /** The mean step between stamps, which is about the period however they are bunched, and the steps in that mean. */
  meanStep: number;
  steps: number;
}

/** A step of more than this many mean steps ends a burst. */
const PARTING = 0.5;
/** A burst lasts at most this many seconds. The first samples wait as long, since a mean step needs a few bursts. */
const LONGEST_BURST = 0.1;
const LARGEST_BURST = 2000;
const STEPS_IN_MEAN = 2000;

export const createImuBursts = (): ImuBurstsMemory => ({
  pending: [],
  clock: createBurstClock(),
  meanStep: 0,
  steps: 0,
});

export class ImuBursts {
  readonly #memory: ImuBurstsMemory;
  readonly #next: (reading: ImuReading) => void;

  constructor(memory: ImuBurstsMemory, next: (reading: ImuReading) => void) {
    this.#memory = memory;
    this.#next = next;
  }

  /** Only the next burst shows that one has ended, so a sample waits until then. */
  push(reading: ImuReading): void {
    const memory = this.#memory;
    const { pending, clock } = memory;
    const step = pending.length > 0 ? reading.t - last(pending).t : NaN;
    if (step >= 0 && step <= LONGEST_INTERVAL) {
      memory.steps = Math.min(memory.steps + 1, STEPS_IN_MEAN);
      memory.meanStep += (step - memory.meanStep) / memory.steps;
    }
    pending.push(reading);
    if (clock.previous) this.#passEnded(pending.length - 1);
    else if (Math.abs(reading.t - pending[0].t) > LONGEST_BURST || pending.length > LARGEST_BURST) this.#passEnded(1);
  }

  flush(): void {
    const { pending } = this.#memory;
    this.#passEnded(1);
    if (pending.length > 0) this.#pass(pending.length);
  }

  /** @param from the first pending sample that may begin a burst */
  #passEnded(from: number): void {
    const { pending, meanStep } = this.#memory;
    for (let k = Math.max(from, 1); k < pending.length; k++) {
      const { t } = pending[k];
      const isParted = Math.abs(t - pending[k - 1].t) > PARTING * meanStep;
      if (!isParted && Math.abs(t - pending[0].t) <= LONGEST_BURST && k < LARGEST_BURST) continue;
      this.#pass(k);
      k = 0;
    }
  }

  #pass(size: number): void {
    const { pending, clock, meanStep } = this.#memory;
    const burst = pending.splice(0, size);
    const [arrival, next] = [last(burst).t, pending.at(0)?.t];
    const isFollowed = next !== undefined && next > arrival && next - arrival <= LONGEST_INTERVAL;
    const { end, step } = spreadBurst(clock, { size, arrival, next }, isFollowed ? (next - arrival) / size : meanStep);
    burst.forEach(({ gyro, accel }, k) => this.#next({ t: end - (size - 1 - k) * step, gyro, accel }));
  }
}
