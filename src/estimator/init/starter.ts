import { lerp } from '../../math/vec3.js';
import type { GivenState } from '../../protocol/changes.js';
import type { Packet } from '../../protocol/sensors/index.js';
import type { Calibration } from '../fusion/calibration.js';
import { count, type Outcome, type Tally } from '../health/tally.js';
import type { Session } from '../session.js';
import type { ImuReading } from '../state/propagate.js';
import { countUntil, insertByTime, last, SAME_INSTANT } from '../time.js';
import { chooseStart, describeWait } from './choose-start.js';
import { type Evidence, givenStart, type Start } from './seed.js';

export interface StarterMemory {
  readonly readings: ImuReading[];
  readonly packets: Record<string, Packet[]>;
  /** A state to start from, in place of a guess. */
  given?: GivenState;
  triedAt: number;
}

/** What a new filter must be given to catch up. */
export interface Launch {
  start: Start;
  /** The IMU's reading at the start. */
  first: ImuReading;
  /** The samples from then on; one at the start itself comes first. */
  readings: ImuReading[];
  packets: Packet[];
}

const KEPT_SECONDS = 4;
/** A try can be costly, so they slow down when the first seconds have not given a start. */
const SECONDS_BETWEEN_TRIES = { eager: 0.1, later: 0.5 };
const EAGER_SECONDS = 2.5;
/** A given state that is this much older than the IMU's first sample says too little about it. */
const STALE_SECONDS = 1;

function readingAt(readings: ImuReading[], t: number): ImuReading {
  const index = countUntil(readings, t);
  const [from, to] = [readings[Math.max(index - 1, 0)], readings[Math.min(index, readings.length - 1)]];
  const share = from === to ? 0 : (t - from.t) / (to.t - from.t);
  return { t, gyro: lerp(from.gyro, to.gyro, share), accel: lerp(from.accel, to.accel, share) };
}

/** Holds the last few seconds of packets while there is no filter, and looks for a start in them. */
export class Starter {
  readonly #memory: StarterMemory;
  readonly #evidence: Evidence;
  readonly #tallies: Record<string, Tally>;

  static createMemory(session: Session, given?: GivenState): StarterMemory {
    return {
      readings: [],
      packets: Object.fromEntries(session.aiding.map(([name]) => [name, []])),
      given,
      triedAt: -Infinity,
    };
  }

  constructor(
    session: Session,
    memory: StarterMemory,
    kept: { calibrations: Record<string, Calibration>; tallies: Record<string, Tally> },
  ) {
    this.#memory = memory;
    this.#evidence = { session, calibrations: kept.calibrations, readings: memory.readings, packets: memory.packets };
    this.#tallies = kept.tallies;
  }

  get waitingFor(): string {
    const t = this.#memory.given?.t;
    return t === undefined ? describeWait(this.#evidence) : `The IMU to reach the given state's time, ${t}.`;
  }

  get awaitsGivenState(): boolean {
    return this.#memory.given !== undefined;
  }

  waiting(sensor: string): number {
    return (sensor === this.#evidence.session.imuName ? this.#memory.readings : this.#memory.packets[sensor]).length;
  }

  followRig(): void {
    for (const [name, { enabled }] of this.#evidence.session.aiding) {
      if (!enabled) count(this.#tallies[name], 'disabled', this.#memory.packets[name].splice(0).length);
    }
  }

  accept(packet: Packet): void {
    insertByTime(this.#memory.packets[packet.sensor], structuredClone(packet));
  }

  advance(reading: ImuReading): Launch | undefined {
    const { readings, packets } = this.#memory;
    readings.push(reading);
    const start = this.#findStart(reading.t);
    if (!start) return undefined;
    const first = readingAt(readings, start.t);
    this.dropUntil(start.t - SAME_INSTANT, 'beforeStart');
    return { start, first, readings, packets: Object.values(packets).flat() };
  }

  /** Drops what is stamped up to `t` on the IMU's clock. */
  dropUntil(t: number, outcome: Outcome): void {
    const { session, calibrations, readings, packets } = this.#evidence;
    count(this.#tallies[session.imuName], outcome, readings.splice(0, countUntil(readings, t)).length);
    for (const [name, held] of Object.entries(packets)) {
      count(
        this.#tallies[name],
        outcome,
        held.splice(0, countUntil(held, t - calibrations[name].timeOffset.values[0])).length,
      );
    }
  }

  #findStart(now: number): Start | undefined {
    const memory = this.#memory;
    const { session, readings } = this.#evidence;
    const givenTime = memory.given?.t ?? now;
    if (readings[0].t - givenTime > STALE_SECONDS) memory.given = undefined;
    if (memory.given && now >= givenTime - SAME_INSTANT) return givenStart(session, memory.given, givenTime);
    if (
      now - memory.triedAt <
      (now - readings[0].t < EAGER_SECONDS ? SECONDS_BETWEEN_TRIES.eager : SECONDS_BETWEEN_TRIES.later)
    )
      return undefined;
    memory.triedAt = now;
    this.dropUntil(last(readings).t - KEPT_SECONDS, 'beforeStart');
    return memory.given ? undefined : chooseStart(this.#evidence);
  }
}
