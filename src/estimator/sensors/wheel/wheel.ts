import { chiSquareQuantile } from '../../../math/chi-square.js';
import type { WheelConfig, WheelPacket } from '../../../protocol/sensors/wheel.js';
import type { Port } from '../../fusion/port.js';
import { periodOf } from '../../health/arrivals.js';
import type { Outcome } from '../../health/tally.js';
import type { Testimony } from '../../rest/testimony.js';
import { extendTrace, type Trace } from '../../rest/trace.js';
import { testifyBySpeeds } from '../../rest/trace-witness.js';
import { countUntil, insertByTime, SAME_INSTANT } from '../../time.js';
import { newestConstraint } from '../nonholonomic/nonholonomic.js';
import type { Sensor, SensorType } from '../sensor.js';
import { readingsOf, wheelIntrinsics } from './kinematics.js';
import { measureSpan, type Reading } from './measure.js';
import { planarModel } from './planar.js';
import { readsZero, speedsOf } from './speeds.js';
import { wheelWitness } from './witness.js';

interface WheelMemory {
  /** Sorted. Stamps are on the wheel's clock. */
  readonly readings: Reading[];
  /** Readings up to this stamp have had their outcome. The last of them is kept to start the next span. */
  usedUntil: number;
  /** When a packet last arrived. */
  heardAt: number;
  hasReadNegative: boolean;
}

/** Seconds. Readings further apart are not joined by a straight line: each is a speed at one instant. */
const LONGEST_GAP = 0.22;
/** Such a reading is held for this long on either side of its stamp. */
const HALF_INSTANT = 0.025;
/** Wheels that have been silent for this long may be off the ground, and constrain nothing. */
const SILENCE = 2;

/** Cuts the readings into spans that end just after each clone, where interpolation has next to no error. */
class Wheel implements Sensor<WheelPacket> {
  readonly #port: Port<WheelConfig>;
  readonly #memory: WheelMemory;
  readonly #trace: Trace;

  constructor(port: Port<WheelConfig>, memory: WheelMemory, trace: Trace) {
    this.#port = port;
    this.#memory = memory;
    this.#trace = trace;
  }

  get waiting(): number {
    const { readings, usedUntil } = this.#memory;
    return readings.length - countUntil(readings, usedUntil);
  }

  forget(): void {
    this.#memory.readings.length = 0;
  }

  accept(packet: WheelPacket): void {
    const port = this.#port;
    const memory = this.#memory;
    const reading = { t: port.stampOf(packet), values: readingsOf(packet, port.config.input) };
    memory.heardAt = port.filter.trajectory.now;
    memory.hasReadNegative ||= reading.values[0] < 0;
    const missed = port.missed(reading.t + port.timeOffset) ?? (reading.t <= memory.usedUntil ? 'late' : undefined);
    if (missed) port.count(missed);
    else insertByTime(memory.readings, reading);
  }

  testify(since: number): Testimony | undefined {
    const { filter, name } = this.#port;
    // Wheels that are being rejected may be skidding, or off the ground.
    const isRejected = filter.ports[name].streak !== undefined;
    const testimony = testifyBySpeeds(this.#trace, since, filter.trajectory.now);
    return isRejected && testimony?.verdict === 'still' ? undefined : testimony;
  }

  fuse(): void {
    while (this.#fuseNextSpan(-Infinity));
  }

  cloned(): void {
    const port = this.#port;
    const { trajectory } = port.filter;
    while (this.#fuseNextSpan(trajectory.nextStart ?? -Infinity));
    if (trajectory.now - this.#memory.heardAt > SILENCE) return;
    trajectory.wantClone();
    if (port.config.model === '3d') port.assume(newestConstraint(port));
    if (!port.config.planar) return;
    const [a, b] = trajectory.state.clones.slice(-2).map(({ t }) => port.poseAt(t));
    port.assume(planarModel(a, b, port.config.planarSigma));
  }

  /** Fuses the oldest span if it is complete, or if it starts before `deadline` and cannot wait. */
  #fuseNextSpan(deadline: number): boolean {
    const { readings } = this.#memory;
    if (readings.length === 0) return false;
    const { timeOffset, arrivals, filter } = this.#port;
    const { now, state } = filter.trajectory;
    const start = readings[0].t + timeOffset;
    const missed = this.#port.missed(start);
    if (missed) return this.#finish(0, missed, false);

    const reached = countUntil(readings, now - timeOffset + SAME_INSTANT);
    if (reached === 0) return false;
    const isSparse = (periodOf(arrivals) ?? 0) > LONGEST_GAP;
    const isUrgent = start - HALF_INSTANT < deadline;
    const end =
      (state.clones[countUntil(state.clones, start + SAME_INSTANT)]?.t ?? Infinity) - timeOffset - SAME_INSTANT;
    // Readings after this stamp may still be overtaken by others.
    const settled = readings[reached - 1].t - arrivals.disorder;
    if (settled < end && !isSparse && !isUrgent) return false;

    let final = 0;
    while (final + 1 < reached && readings[final].t < end && readings[final + 1].t - readings[final].t <= LONGEST_GAP)
      final++;
    if (final > 0) return this.#finish(final, this.#fuseSpan(readings.slice(0, final + 1)), true);
    if (readings[0].t <= this.#memory.usedUntil) return this.#finish(0, 'fused', false);
    return start + HALF_INSTANT <= now && this.#finish(0, this.#fuseInstant(readings[0]), false);
  }

  #fuseSpan(span: Reading[]): Outcome {
    const mayBeUnsigned = this.#port.config.input === 'speed' && !this.#memory.hasReadNegative;
    const port = this.#port;
    // Locked or lifted wheels. Weighed in softly, they would drag the velocity to 0 and then bear witness to that.
    const isLocked = port.filter.ports[port.name].streak && span.every((reading) => readsZero(port, reading));
    return port.fuse(
      () => measureSpan(port, span, mayBeUnsigned),
      ({ rows }, chiSquare) => Number(!isLocked || chiSquare <= chiSquareQuantile(rows.length, port.config.gate)),
    );
  }

  #fuseInstant({ t, values }: Reading): Outcome {
    const { timeOffset, filter } = this.#port;
    const from = Math.max(t - HALF_INSTANT, filter.trajectory.start - timeOffset);
    return this.#fuseSpan([from, t + HALF_INSTANT].map((edge) => ({ t: edge, values })));
  }

  /** Gives the readings up to index `final` their outcome. */
  #finish(final: number, outcome: Outcome, keepFinal: boolean): true {
    const memory = this.#memory;
    const { readings } = memory;
    const first = countUntil(readings, memory.usedUntil);
    this.#port.count(outcome, final + 1 - first);
    for (let k = first; k <= final; k++) extendTrace(this.#trace, speedsOf(this.#port, readings[k]));
    memory.usedUntil = readings[final].t;
    readings.splice(0, keepFinal ? final : final + 1);
    return true;
  }
}

export const wheelType: SensorType<WheelConfig, WheelPacket, WheelMemory> = {
  sight: 'motion',
  isWheelFrame: true,
  witness: wheelWitness,
  intrinsics: wheelIntrinsics,
  createMemory: () => ({ readings: [], usedUntil: -Infinity, heardAt: -Infinity, hasReadNegative: false }),
  create: (port, memory, { trace }) => new Wheel(port, memory, trace),
};
