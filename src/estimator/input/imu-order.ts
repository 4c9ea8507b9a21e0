// Puts IMU samples in order, and tells a stray stamp from a lasting step of the clock.
import { countUntil, insertByTime, last, SAME_INSTANT } from '../../math/time.js';
import { type Arrivals, isCrowdedOut, noteStamp, periodOf } from '../context/arrivals.js';
import type { Outcome } from '../context/packet-counts.js';
import type { ImuReading } from '../state/propagate.js';
import { LONGEST_GAP } from '../trajectory/gap.js';

export interface ImuOrderMemory {
  /** Samples that wait for others that they may have overtaken; sorted. */
  readonly queue: ImuReading[];
  /** A run of samples whose stamps are far from the stream's, but near each other. */
  readonly outliers: ImuReading[];
  /** The stamps of the newest sample and of the last sample that was passed on. */
  newest?: number;
  passed?: number;
  /** The stamp that the passed samples would have reached at the fastest allowed rate. */
  paced?: number;
}

export interface ImuListener {
  /** Called with each sample, in order. */
  next(reading: ImuReading): void;
  drop(outcome: Outcome, samples: number): void;
  /** The samples that follow cannot be joined to those before: the stamps step by this many seconds. */
  interrupt(step: number): void;
}

/** A sample that is this many periods and seconds ahead is believed only when the next one follows it. */
const JUMP = { periods: 4, seconds: 0.1 };
const SLOWEST_PERIOD = 0.5;

/**
 * Samples that are `seconds` behind, or whose slot is taken, show that the clock was set back if they continue for
 * `lasting` seconds, or for half of the step. After a step of less than `least` seconds, the repeated samples are just
 * dropped.
 */
export const SETBACK = { seconds: 5, lasting: 0.5, least: 0.1, samples: 3 };

const MOST_OUTLIERS = 10_000;
const MOST_QUEUED = 10_000;
/** The filter keeps seconds of samples, so a faster stream is thinned to this rate. Stamps may bunch within `seconds`. */
const FASTEST = { rate: 10_000, seconds: 0.1 };
/** Above this stamp a float64 cannot tell one sample's time from the next, so the unit is not seconds. */
const LARGEST_STAMP = 1e14;

const checksumOf = ({ gyro, accel }: ImuReading): number =>
  gyro[0] + gyro[1] + gyro[2] + accel[0] + accel[1] + accel[2];

export const createImuOrder = (): ImuOrderMemory => ({ queue: [], outliers: [] });

export class ImuOrder {
  readonly #memory: ImuOrderMemory;
  readonly #arrivals: Arrivals;
  readonly #listener: ImuListener;

  constructor(memory: ImuOrderMemory, arrivals: Arrivals, listener: ImuListener) {
    this.#memory = memory;
    this.#arrivals = arrivals;
    this.#listener = listener;
  }

  get waiting(): number {
    return this.#memory.queue.length + this.#memory.outliers.length;
  }

  /** @param window seconds by which samples may be out of order */
  push(reading: ImuReading, window: number): void {
    if (Math.abs(reading.t) > LARGEST_STAMP) return this.#listener.drop('early', 1);
    const memory = this.#memory;
    const ahead = reading.t - (memory.newest ?? reading.t);
    const mark = checksumOf(reading);
    // A stray sample that is sent twice must not count as a run of two.
    if (this.#isAmongOutliers(reading.t)) return this.#listener.drop('duplicate', 1);
    if (ahead < 0 && isCrowdedOut(this.#arrivals, reading.t, mark)) return this.#addOutlier(reading, ahead);
    if (!noteStamp(this.#arrivals, reading.t, window, mark)) return this.#listener.drop('duplicate', 1);
    const jump = Math.max(JUMP.periods * Math.min(periodOf(this.#arrivals) ?? Infinity, SLOWEST_PERIOD), JUMP.seconds);
    if (ahead > jump + this.#arrivals.disorder || ahead < -SETBACK.seconds) return this.#addOutlier(reading, ahead);
    if (ahead > 0 && memory.outliers.length > 0) this.#dropOutliers();
    if (reading.t <= (memory.passed ?? -Infinity) + SAME_INSTANT) return this.#listener.drop('late', 1);
    if (memory.queue.length === 0 && this.#arrivals.disorder === 0) {
      memory.newest = reading.t;
      return this.#passOne(reading);
    }
    insertByTime(memory.queue, reading);
    memory.newest = last(memory.queue).t;
    this.#pass(memory.newest - this.#arrivals.disorder);
  }

  flush(): void {
    this.#pass(Infinity);
  }

  /** Forgets the clock, so that the next sample may have any stamp. */
  restart(): void {
    const memory = this.#memory;
    this.#listener.drop('reset', memory.queue.splice(0).length + memory.outliers.splice(0).length);
    memory.newest = memory.passed = memory.paced = undefined;
  }

  #pass(until: number): void {
    const { queue } = this.#memory;
    while (queue.length > MOST_QUEUED || (queue.length > 0 && queue[0].t <= until))
      this.#passOne(queue.shift() as ImuReading);
  }

  #passOne(reading: ImuReading): void {
    const memory = this.#memory;
    const paced = Math.max(memory.paced ?? -Infinity, reading.t - FASTEST.seconds) + 1 / FASTEST.rate;
    if (paced > reading.t) return this.#listener.drop('early', 1);
    memory.paced = paced;
    memory.passed = reading.t;
    this.#listener.next(reading);
  }

  #isAmongOutliers(t: number): boolean {
    const { outliers } = this.#memory;
    return outliers.length > 0 && outliers[countUntil(outliers, t) - 1]?.t === t;
  }

  #dropOutliers(): void {
    const { outliers, newest = 0 } = this.#memory;
    this.#listener.drop(outliers[0].t > newest ? 'early' : 'late', outliers.splice(0).length);
  }

  #addOutlier(reading: ImuReading, ahead: number): void {
    const memory = this.#memory;
    const { outliers } = memory;
    if (outliers.length > 0 && Math.abs(reading.t - last(outliers).t) > SLOWEST_PERIOD) this.#dropOutliers();
    insertByTime(outliers, reading);
    const step = outliers[0].t - (memory.newest ?? 0);
    const isSetBack =
      -step >= SETBACK.least &&
      outliers.length >= SETBACK.samples &&
      last(outliers).t - outliers[0].t >= Math.min(SETBACK.lasting, -step / 2);
    if (outliers.length > MOST_OUTLIERS) return this.#dropOutliers();
    if (ahead > 0 ? outliers.length < 2 : !isSetBack) return;

    this.flush();
    if (step < 0 || step > LONGEST_GAP) this.#listener.interrupt(step);
    memory.paced = undefined;
    memory.queue.push(...outliers.splice(0));
    memory.newest = last(memory.queue).t;
    this.#pass(memory.newest - this.#arrivals.disorder);
  }
}
