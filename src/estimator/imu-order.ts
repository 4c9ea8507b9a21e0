// Puts IMU samples in order, and tells a stray stamp from a lasting step of the clock.
import { type Arrivals, isCrowdedOut, noteStamp, periodOf } from './health/arrivals.js';
import type { Outcome } from './health/tally.js';
import type { ImuReading } from './state/propagate.js';
import { countUntil, insertByTime, last, SAME_INSTANT } from './time.js';

export interface ImuOrderMemory {
  /** Held back while others may still overtake them; sorted. */
  readonly held: ImuReading[];
  /** A run of samples whose stamps are far from the stream's, but near each other. */
  readonly suspects: ImuReading[];
  /** The stamps of the newest sample and of the last that was passed on. */
  newest?: number;
  passed?: number;
  /** The stamp that the samples passed on would have reached at the fastest rate. */
  paced?: number;
}

export interface ImuListener {
  /** Samples come in order. */
  next(reading: ImuReading): void;
  drop(outcome: Outcome, samples: number): void;
  /** The samples that follow cannot be joined to those before: the stamps step by this many seconds. */
  interrupt(step: number): void;
}

/** A sample that is this many periods and seconds ahead is believed only when the next one follows it. */
const JUMP = { periods: 4, seconds: 0.1 };
const SLOWEST_PERIOD = 0.5;
/** Seconds without samples that the filter bridges. */
export const LONGEST_GAP = 3;
/**
 * Samples that are this far behind, or whose place is taken, come from a clock that was set back if they go on for this
 * long, or for half of the step, with none between. The samples of a smaller step than the least are just dropped.
 */
export const SETBACK = { seconds: 5, lasting: 0.5, least: 0.1, samples: 3 };

const MOST_SUSPECTS = 10_000;
const MOST_HELD = 10_000;
/** The filter keeps seconds of samples, so a faster stream is thinned to this rate. Stamps may bunch within `seconds`. */
const FASTEST = { rate: 10_000, seconds: 0.1 };
/** Beyond it a float64 cannot tell one sample's time from the next, so these are not seconds. */
const LARGEST_STAMP = 1e14;

const markOf = ({ gyro, accel }: ImuReading): number => gyro[0] + gyro[1] + gyro[2] + accel[0] + accel[1] + accel[2];

export const createImuOrder = (): ImuOrderMemory => ({ held: [], suspects: [] });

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
    return this.#memory.held.length + this.#memory.suspects.length;
  }

  /** @param window seconds by which samples may be out of order */
  push(reading: ImuReading, window: number): void {
    if (Math.abs(reading.t) > LARGEST_STAMP) return this.#listener.drop('early', 1);
    const memory = this.#memory;
    const ahead = reading.t - (memory.newest ?? reading.t);
    const mark = markOf(reading);
    // A stray that comes twice is not a run of two.
    if (this.#isSuspected(reading.t)) return this.#listener.drop('duplicate', 1);
    if (ahead < 0 && isCrowdedOut(this.#arrivals, reading.t, mark)) return this.#suspect(reading, ahead);
    if (!noteStamp(this.#arrivals, reading.t, window, mark)) return this.#listener.drop('duplicate', 1);
    const jump = Math.max(JUMP.periods * Math.min(periodOf(this.#arrivals) ?? Infinity, SLOWEST_PERIOD), JUMP.seconds);
    if (ahead > jump + this.#arrivals.disorder || ahead < -SETBACK.seconds) return this.#suspect(reading, ahead);
    if (ahead > 0 && memory.suspects.length > 0) this.#dismissSuspects();
    if (reading.t <= (memory.passed ?? -Infinity) + SAME_INSTANT) return this.#listener.drop('late', 1);
    insertByTime(memory.held, reading);
    memory.newest = last(memory.held).t;
    this.#pass(memory.newest - this.#arrivals.disorder);
  }

  flush(): void {
    this.#pass(Infinity);
  }

  /** Forgets the clock, so that the next sample may have any stamp. */
  restart(): void {
    const memory = this.#memory;
    this.#listener.drop('reset', memory.held.splice(0).length + memory.suspects.splice(0).length);
    memory.newest = memory.passed = memory.paced = undefined;
  }

  #pass(until: number): void {
    const memory = this.#memory;
    while (memory.held.length > MOST_HELD || (memory.held.length > 0 && memory.held[0].t <= until)) {
      const reading = memory.held[0];
      memory.held.shift();
      const paced = Math.max(memory.paced ?? -Infinity, reading.t - FASTEST.seconds) + 1 / FASTEST.rate;
      if (paced > reading.t) {
        this.#listener.drop('early', 1);
        continue;
      }
      memory.paced = paced;
      memory.passed = reading.t;
      this.#listener.next(reading);
    }
  }

  #isSuspected(t: number): boolean {
    const { suspects } = this.#memory;
    return suspects.length > 0 && suspects[countUntil(suspects, t) - 1]?.t === t;
  }

  #dismissSuspects(): void {
    const { suspects, newest = 0 } = this.#memory;
    this.#listener.drop(suspects[0].t > newest ? 'early' : 'late', suspects.splice(0).length);
  }

  #suspect(reading: ImuReading, ahead: number): void {
    const memory = this.#memory;
    const { suspects } = memory;
    if (suspects.length > 0 && Math.abs(reading.t - last(suspects).t) > SLOWEST_PERIOD) this.#dismissSuspects();
    insertByTime(suspects, reading);
    const step = suspects[0].t - (memory.newest ?? 0);
    const isSetBack =
      -step >= SETBACK.least &&
      suspects.length >= SETBACK.samples &&
      last(suspects).t - suspects[0].t >= Math.min(SETBACK.lasting, -step / 2);
    if (suspects.length > MOST_SUSPECTS) return this.#dismissSuspects();
    if (ahead > 0 ? suspects.length < 2 : !isSetBack) return;

    this.flush();
    if (step < 0 || step > LONGEST_GAP) this.#listener.interrupt(step);
    memory.paced = undefined;
    memory.held.push(...suspects.splice(0));
    memory.newest = last(memory.held).t;
    this.#pass(memory.newest - this.#arrivals.disorder);
  }
}
