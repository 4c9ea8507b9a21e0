import type { Steps } from '../../math/steps.js';
import { countUntil, insertByTime, last, SAME_INSTANT } from '../../math/time.js';
import { lerp } from '../../math/vec3.js';
import type { GivenState } from '../../protocol/changes.js';
import type { Packet } from '../../protocol/sensors/index.js';
import { count, type Outcome, type PacketCounts } from '../context/packet-counts.js';
import type { RigContext } from '../context/rig-context.js';
import type { Calibration } from '../fusion/calibration.js';
import type { ImuReading } from '../state/propagate.js';
import { chooseStart, describeWait } from './choose-start.js';
import type { StartMethodOf } from './start-method.js';
import { givenStart, type Start, type StartData } from './start.js';

export interface StarterMemory {
  readonly readings: ImuReading[];
  readonly packets: Record<string, Packet[]>;
  /** A state that the user gave to start from. */
  given?: GivenState;
  /** The stamps of the first and of the last search for a start. */
  since?: number;
  triedAt: number;
}

/** A start, with the data that the new filter needs to catch up with the present. */
export interface FoundStart {
  start: Start;
  /** The IMU's reading at the start. */
  first: ImuReading;
  /** The IMU's samples from the start on. */
  readings: ImuReading[];
  packets: Packet[];
}

export interface StarterParts {
  calibrations: Record<string, Calibration>;
  /** By sensor: where packets that are dropped before the start are counted. */
  packetCounts: Record<string, PacketCounts>;
  /** Sensors that are not started from, unless the others give no start. The list is emptied then. */
  suspects: string[];
  methodOf: StartMethodOf;
}

/** A suspect is started from after all if the other sensors have given no start in this many seconds. */
const SUSPICION_SECONDS = 15;
/** Without a suspect, the other sensors get this many seconds to show motion before a cruise may pass for a standstill. */
const SECONDS_WITHOUT_SUSPECTS = 3;
const KEPT_SECONDS = 4;
/** A search for a start can be costly, so it is repeated less often once the first seconds have not given one. */
const SECONDS_BETWEEN_TRIES = { eager: 0.1, later: 0.5 };
const EAGER_SECONDS = 2.5;
/** A given state is ignored if it is this many seconds older than the IMU's first sample. */
const STALE_SECONDS = 1;

function readingAt(readings: ImuReading[], t: number): ImuReading {
  const index = countUntil(readings, t);
  const [from, to] = [readings[Math.max(index - 1, 0)], readings[Math.min(index, readings.length - 1)]];
  const share = from === to ? 0 : (t - from.t) / (to.t - from.t);
  return { t, gyro: lerp(from.gyro, to.gyro, share), accel: lerp(from.accel, to.accel, share) };
}

/** Keeps the last few seconds of packets while there is no filter, and looks for a start in them. */
export class Starter {
  readonly #memory: StarterMemory;
  readonly #data: StartData;
  readonly #packetCounts: Record<string, PacketCounts>;
  readonly #methodOf: StartMethodOf;
  readonly #suspects: string[];

  static createMemory(context: RigContext, given?: GivenState): StarterMemory {
    return {
      readings: [],
      packets: Object.fromEntries(context.aiding.map(([name]) => [name, []])),
      given,
      triedAt: -Infinity,
    };
  }

  constructor(
    context: RigContext,
    memory: StarterMemory,
    { calibrations, packetCounts, suspects, methodOf }: StarterParts,
  ) {
    this.#memory = memory;
    this.#data = { context, calibrations, readings: memory.readings, packets: memory.packets };
    this.#packetCounts = packetCounts;
    this.#methodOf = methodOf;
    this.#suspects = suspects;
  }

  get waitingFor(): string {
    const t = this.#memory.given?.t;
    return t === undefined
      ? describeWait(this.#data, this.#methodOf)
      : `The IMU to reach the given state's time, ${t}.`;
  }

  get awaitsGivenState(): boolean {
    return this.#memory.given !== undefined;
  }

  waiting(sensor: string): number {
    return (sensor === this.#data.context.imuName ? this.#memory.readings : this.#memory.packets[sensor]).length;
  }

  followRig(): void {
    for (const [name, { enabled }] of this.#data.context.aiding) {
      if (!enabled) count(this.#packetCounts[name], 'disabled', this.#memory.packets[name].splice(0).length);
    }
  }

  accept(packet: Packet): void {
    insertByTime(this.#memory.packets[packet.sensor], structuredClone(packet));
  }

  *advance(reading: ImuReading): Steps<FoundStart | undefined> {
    const { readings, packets } = this.#memory;
    readings.push(reading);
    const start = yield* this.#findStart(reading.t);
    if (!start) return undefined;
    const first = readingAt(readings, start.t);
    this.dropUntil(start.t - SAME_INSTANT, 'beforeStart');
    const held = Object.values(packets).flat();
    const isOutlier = (packet: Packet): boolean => start.outliers?.includes(packet) ?? false;
    for (const { sensor } of held.filter(isOutlier)) count(this.#packetCounts[sensor], 'gated');
    return { start, first, readings, packets: held.filter((packet) => !isOutlier(packet)) };
  }

  /** Drops what is stamped up to `t` on the IMU's clock. */
  dropUntil(t: number, outcome: Outcome): void {
    const { context, calibrations, readings, packets } = this.#data;
    count(this.#packetCounts[context.imuName], outcome, readings.splice(0, countUntil(readings, t)).length);
    for (const [name, queue] of Object.entries(packets)) {
      count(
        this.#packetCounts[name],
        outcome,
        queue.splice(0, countUntil(queue, t - calibrations[name].timeOffset.values[0])).length,
      );
    }
  }

  *#findStart(now: number): Steps<Start | undefined> {
    const memory = this.#memory;
    const { context, readings } = this.#data;
    const givenTime = memory.given?.t ?? now;
    if (readings[0].t - givenTime > STALE_SECONDS) memory.given = undefined;
    if (memory.given && now >= givenTime - SAME_INSTANT) return givenStart(context, memory.given, givenTime);
    if (
      now - memory.triedAt <
      (now - readings[0].t < EAGER_SECONDS ? SECONDS_BETWEEN_TRIES.eager : SECONDS_BETWEEN_TRIES.later)
    )
      return undefined;
    memory.triedAt = now;
    this.dropUntil(last(readings).t - KEPT_SECONDS, 'beforeStart');
    memory.since ??= now;
    if (now - memory.since > SUSPICION_SECONDS) this.#suspects.length = 0;
    const isTrusted = (name: string): boolean =>
      !this.#suspects.includes(name) && !context.memory.misconfigured.has(name);
    if (now - memory.since < SECONDS_WITHOUT_SUSPECTS && !Object.keys(memory.packets).every(isTrusted))
      return undefined;
    const packets = Object.fromEntries(
      Object.entries(memory.packets).map(([name, queue]) => [name, isTrusted(name) ? queue : []]),
    );
    return memory.given ? undefined : yield* chooseStart({ ...this.#data, packets }, this.#methodOf);
  }
}
