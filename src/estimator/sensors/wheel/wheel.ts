import { countUntil, insertByTime, last, SAME_INSTANT } from '../../../math/time.js';
import type { WheelConfig, WheelPacket } from '../../../protocol/sensors/wheel.js';
import { periodOf } from '../../context/arrivals.js';
import type { Outcome } from '../../context/packet-counts.js';
import type { Updater } from '../../fusion/updater.js';
import type { MotionVote } from '../../standstill/motion-vote.js';
import { voteBySpeeds } from '../../standstill/trace-vote.js';
import type { Trace } from '../../standstill/trace.js';
import { newestConstraint } from '../nonholonomic/nonholonomic.js';
import type { Sensor, SensorDefinition } from '../sensor.js';
import { wheelEgoMotion } from './ego-motion.js';
import { mayBeUnsigned, readingsOf, wheelIntrinsics } from './kinematics.js';
import { measureSpan, type Reading } from './measure.js';
import { planarModel } from './planar.js';
import { traceSpeeds } from './speeds.js';
import { wheelStart } from './start.js';

interface WheelMemory {
  /** The waiting readings, sorted. Their stamps are on the wheel's clock. */
  readonly readings: Reading[];
  /** Readings up to this stamp have had their outcome. The last of them is kept to start the next span. */
  usedUntil: number;
  /** When a packet last arrived. */
  heardAt: number;
  hasReadNegative: boolean;
}

/** Readings more than this many seconds apart are not joined by a straight line: each is a speed at one instant. */
const LONGEST_GAP = 0.22;
/** A lone reading is taken as constant for this many seconds on either side of its stamp. */
const HALF_INSTANT = 0.025;
/** Wheels that have been silent for this many seconds may be off the ground, and constrain nothing. */
const SILENCE = 2;

/** Cuts the readings into spans that end just after each clone, where interpolation has next to no error. */
class Wheel implements Sensor<WheelPacket> {
  readonly #updater: Updater<WheelConfig>;
  readonly #memory: WheelMemory;
  readonly #trace: Trace;

  constructor(updater: Updater<WheelConfig>, memory: WheelMemory, trace: Trace) {
    this.#updater = updater;
    this.#memory = memory;
    this.#trace = trace;
  }

  get waiting(): number {
    const { readings, usedUntil } = this.#memory;
    // Only the oldest reading can have had its outcome.
    return readings.length > 0 && readings[0].t <= usedUntil ? readings.length - 1 : readings.length;
  }

  forget(): void {
    this.#memory.readings.length = 0;
  }

  accept(packet: WheelPacket): void {
    const updater = this.#updater;
    const memory = this.#memory;
    const reading = { t: updater.stampOf(packet), values: readingsOf(packet, updater.config) };
    memory.heardAt = updater.filter.trajectory.now;
    memory.hasReadNegative ||= reading.values[0] < 0;
    const missed =
      updater.missed(reading.t + updater.timeOffset) ?? (reading.t <= memory.usedUntil ? 'late' : undefined);
    if (missed) updater.count(missed);
    else insertByTime(memory.readings, reading);
  }

  voteOnMotion(since: number): MotionVote | undefined {
    return voteBySpeeds(this.#trace, since, this.#updater.filter.trajectory.now);
  }

  fuse(): void {
    while (this.#fuseNextSpan(-Infinity));
  }

  cloned(): void {
    const updater = this.#updater;
    const { trajectory } = updater.filter;
    while (this.#fuseNextSpan(trajectory.nextStart ?? -Infinity));
    if (trajectory.now - this.#memory.heardAt > SILENCE) return;
    trajectory.wantClone();
    if (updater.config.model === '3d') updater.fuseConstraint(newestConstraint(updater));
    if (!updater.config.planar) return;
    const [a, b] = trajectory.state.clones.slice(-2).map(({ t }) => updater.poseAt(t));
    updater.fuseConstraint(planarModel(a, b, updater.config.planarSigma));
  }

  /** Fuses the oldest span if it is complete, or if it starts before `deadline` and cannot wait. */
  #fuseNextSpan(deadline: number): boolean {
    const { readings } = this.#memory;
    if (readings.length === 0) return false;
    const updater = this.#updater;
    const start = readings[0].t + updater.timeOffset;
    const missed = updater.missed(start);
    if (missed) return this.#finish(0, missed, false);
    const isSparse = (periodOf(updater.arrivals) ?? 0) > LONGEST_GAP;
    const cannotWait = isSparse || start - HALF_INSTANT < deadline;
    const isCloned = last(updater.filter.trajectory.state.clones).t > start + SAME_INSTANT;
    return (isCloned || cannotWait) && this.#fuseFrom(start, cannotWait);
  }

  #fuseFrom(start: number, cannotWait: boolean): boolean {
    const { readings } = this.#memory;
    const { timeOffset, arrivals, filter } = this.#updater;
    const { now, state } = filter.trajectory;
    const reached = countUntil(readings, now - timeOffset + SAME_INSTANT);
    if (reached === 0) return false;
    const end =
      (state.clones[countUntil(state.clones, start + SAME_INSTANT)]?.t ?? Infinity) - timeOffset - SAME_INSTANT;
    // Readings after this stamp may still be overtaken by others.
    const settled = readings[reached - 1].t - arrivals.disorder;
    if (settled < end && !cannotWait) return false;

    let final = 0;
    while (final + 1 < reached && readings[final].t < end && readings[final + 1].t - readings[final].t <= LONGEST_GAP)
      final++;
    if (final > 0) return this.#finish(final, this.#fuseSpan(readings.slice(0, final + 1)), true);
    if (readings[0].t <= this.#memory.usedUntil) return this.#finish(0, 'fused', false);
    return start + HALF_INSTANT <= now && this.#finish(0, this.#fuseInstant(readings[0]), false);
  }

  #fuseSpan(span: Reading[]): Outcome {
    const isUnsigned = mayBeUnsigned(this.#updater.config) && !this.#memory.hasReadNegative;
    const updater = this.#updater;
    return updater.fuse(() => measureSpan(updater, span, isUnsigned));
  }

  #fuseInstant({ t, values }: Reading): Outcome {
    const { timeOffset, filter } = this.#updater;
    const from = Math.max(t - HALF_INSTANT, filter.trajectory.start - timeOffset);
    return this.#fuseSpan([from, t + HALF_INSTANT].map((edge) => ({ t: edge, values })));
  }

  /** Gives the readings up to index `final` their outcome. */
  #finish(final: number, outcome: Outcome, keepFinal: boolean): true {
    const memory = this.#memory;
    const { readings } = memory;
    const first = countUntil(readings, memory.usedUntil);
    this.#updater.count(outcome, final + 1 - first);
    traceSpeeds(this.#trace, this.#updater, readings.slice(first, final + 1));
    memory.usedUntil = readings[final].t;
    readings.splice(0, keepFinal ? final : final + 1);
    return true;
  }
}

export const wheelType: SensorDefinition<WheelConfig, WheelPacket, WheelMemory> = {
  traits: () => ({ observes: ['velocity', 'constraint'], isRollingFrame: true }),
  start: () => wheelStart,
  advice: {
    slip: (sensor, duration) => ({
      code: 'wheel_slip',
      message: `${sensor} has disagreed with the robot's motion ${duration}, as wheels that spin or skid do.`,
      fix: 'None is needed if it passes; if it recurs, raise noise and slip for this ground.',
    }),
  },
  egoMotion: wheelEgoMotion,
  intrinsics: wheelIntrinsics,
  isScalable: true,
  createMemory: () => ({ readings: [], usedUntil: -Infinity, heardAt: -Infinity, hasReadNegative: false }),
  create: (updater, memory, { trace }) => new Wheel(updater, memory, trace),
};
