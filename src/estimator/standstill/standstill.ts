// The standstill hold begins when the IMU is quiet, a sensor votes `still`, and neither another sensor nor the filter's
// velocity objects. It lasts until one of them does. While no sensor votes `still`, the position's variance grows as a
// creep would make it.
import { SAME_INSTANT } from '../../math/time.js';
import type { Vec3 } from '../../math/vec3.js';
import { agreementOf, mainSourceOf } from '../fusion/faults/sources.js';
import { type FilterParts, noteAid } from '../fusion/filter-parts.js';
import type { PoseVariable } from '../state/state.js';
import { inflateState } from '../state/world.js';
import { createImuMotion, followImu, type ImuMotion, isTurning, speedSigmas } from './imu-motion.js';
import { CREEP, type MotionVote, type MotionVoter, STILL } from './motion-vote.js';
import {
  addParkedPose,
  inflatePosition,
  removeParkedPose,
  reportedPositionOf,
  tieToParkedPose,
} from './parked-pose.js';
import type { Trace } from './trace.js';

interface Hold {
  parkedPose?: PoseVariable;
  /** The position that is reported during the hold. */
  reportedPosition?: Vec3;
  /** The time of the last clone that was held. */
  until: number;
  /** The number of clones in a row that did not fit the parked pose. */
  misses: number;
  /**
   * When a sensor last voted `still`, the seconds that this vote covered, and the variance that has been added since.
   */
  votedAt: number;
  voteSeconds: number;
  addedVariance: number;
}

export interface StandstillMemory {
  readonly imuMotion: ImuMotion;
  /** By sensor: its trace of speeds or positions, and the time until which its last `moved` forbids a hold. */
  readonly traces: Map<string, Trace>;
  readonly vetoes: Map<string, number>;
  hold?: Hold;
}

/** Seconds by which the hold trails the IMU, so that the beginning of a motion is seen before it is held. */
const LAG = 0.4;
const LONGEST_JOLT_SECONDS = 5;
/** The most sigmas by which the filter's velocity may differ from 0, for a hold to begin and before it ends. */
const SPEED_SIGMAS = { begin: 3.5, end: 5 };
/**
 * A hold ends after this many clones in a row miss the parked pose. One may miss because the robot has settled on its
 * springs.
 */
const MISSES_TO_END = 2;
/** The sigma along each axis of a creep that no sensor sees, in m/s. */
const CREEP_SIGMA = CREEP / Math.sqrt(3);

const createHold = (t: number): Hold => ({
  until: t - SAME_INSTANT,
  misses: 0,
  votedAt: t,
  voteSeconds: 0,
  addedVariance: 0,
});

/** @param restsAt the time at which a static start found the robot still, by the IMU alone */
export const createStandstillMemory = (restsAt?: number): StandstillMemory => ({
  imuMotion: createImuMotion(),
  traces: new Map(),
  vetoes: new Map(),
  hold: restsAt === undefined ? undefined : createHold(restsAt),
});

/** Finds out when a robot stands still, and keeps it in place meanwhile. */
export class Standstill {
  readonly #filter: FilterParts;
  readonly #memory: StandstillMemory;

  constructor(filter: FilterParts, memory: StandstillMemory) {
    this.#filter = filter;
    this.#memory = memory;
  }

  /** The position that is reported for the IMU during a hold, in place of the estimate. */
  get reportedPosition(): Vec3 | undefined {
    const { hold } = this.#memory;
    return hold?.parkedPose && hold.reportedPosition && this.#filter.status.atRest
      ? reportedPositionOf(this.#filter.trajectory.state, hold.parkedPose, hold.reportedPosition)
      : undefined;
  }

  traceOf(sensor: string): Trace {
    const { traces } = this.#memory;
    const trace = traces.get(sensor) ?? [];
    traces.set(sensor, trace);
    return trace;
  }

  /** Called after each IMU step of `dt` seconds. A jolt, as of someone getting in, only pauses a hold. */
  followImu(dt: number): void {
    const { trajectory, status } = this.#filter;
    if (!followImu(this.#memory.imuMotion, trajectory, dt)) status.atRest = false;
    if (this.#memory.hold) trajectory.wantClone();
  }

  /** Begins, continues or ends the hold. Called after each clone. */
  decide(voters: ReadonlyMap<string, MotionVoter>): void {
    const { trajectory, context, status } = this.#filter;
    const memory = this.#memory;
    const { now, state } = trajectory;
    if (!context.settings.holdAtRest) return this.#release();
    if (now - (memory.hold?.until ?? now) > LONGEST_JOLT_SECONDS + trajectory.clonePeriod) return this.#release();
    // A jolt has instants without acceleration, at which the robot is at its fastest, so the IMU must be quiet for a
    // while.
    if (now - memory.imuMotion.since < LAG) return;

    const { still, moved } = this.#collectVotes(voters);
    const limit = status.atRest ? SPEED_SIGMAS.end : SPEED_SIGMAS.begin;
    if (moved || speedSigmas(state) > limit || isTurning(memory.imuMotion, trajectory)) return this.#release(moved);
    if (still && [...memory.vetoes.values()].every((until) => until < now)) {
      memory.hold ??= createHold(now - STILL.seconds);
      memory.hold.votedAt = now;
      memory.hold.voteSeconds = still.seconds;
      memory.hold.addedVariance = 0;
    } else if (memory.hold) this.#inflateForCreep(memory.hold);
    if (memory.hold) this.#holdClones(memory.hold);
  }

  /** The `still` vote and the `moved` vote that cover the shortest time. */
  #collectVotes(voters: ReadonlyMap<string, MotionVoter>): { still?: MotionVote; moved?: MotionVote } {
    const { imuMotion, vetoes } = this.#memory;
    const votes: { still?: MotionVote; moved?: MotionVote } = {};
    for (const [name, voter] of voters) {
      // A sensor that disagrees with the filter may be locked, frozen or carried, and so cannot show a standstill.
      const agreements = Object.values(this.#filter.records[name].agreements);
      const vote = voter.voteOnMotion?.(
        Math.max(imuMotion.since, ...agreements.map(({ excludedAt = 0 }) => excludedAt)),
      );
      if (!vote || (vote.motion === 'still' && agreementOf(this.#filter, mainSourceOf(this.#filter, name)).wasRejected))
        continue;
      const { motion, seconds, metres } = vote;
      if (seconds < (votes[motion]?.seconds ?? Infinity)) votes[motion] = vote;
      // A `moved` forbids a hold for as long as the sensor needs to see the same motion again. Far below a creep, it is
      // the sensor's own drift.
      if (motion === 'still') vetoes.delete(name);
      else if (metres > (CREEP / 2) * seconds) vetoes.set(name, this.#filter.trajectory.now + 2 * seconds);
    }
    return votes;
  }

  #inflateForCreep(hold: Hold): void {
    const { state, now } = this.#filter.trajectory;
    const lapse = now - hold.votedAt;
    // A short lapse in the votes is noise. A long one may be a creep, which began in the later half of the last vote's
    // span.
    const variance = (CREEP_SIGMA * (lapse + Math.min(lapse, hold.voteSeconds / 2))) ** 2;
    inflatePosition(state, hold.parkedPose, variance - hold.addedVariance);
    hold.addedVariance = variance;
  }

  /** Ties each clone that is old enough, and from after the last jolt, to the parked pose. */
  #holdClones(hold: Hold): void {
    const { trajectory, status, context } = this.#filter;
    const { state, now } = trajectory;
    const due = now - Math.min(LAG, context.settings.window / 2);
    const { since } = this.#memory.imuMotion;
    for (const clone of state.clones.filter(({ t }) => t > hold.until && t >= since && t <= due)) {
      hold.until = clone.t;
      if (!hold.parkedPose) hold.parkedPose = addParkedPose(state, clone);
      else if (tieToParkedPose(trajectory, hold.parkedPose, clone.t)) {
        hold.misses = 0;
        hold.reportedPosition = reportedPositionOf(state, hold.parkedPose, hold.reportedPosition);
        status.atRest = true;
        noteAid(this.#filter, trajectory.clonePeriod);
      } else if (++hold.misses >= MISSES_TO_END) return this.#release();
      else {
        removeParkedPose(state, hold.parkedPose);
        hold.parkedPose = addParkedPose(state, clone);
        hold.reportedPosition = undefined;
      }
    }
  }

  /** Ends the hold, if there is one, and inflates the covariance by the motion that the hold may have hidden. */
  #release(moved?: MotionVote): void {
    const { hold, imuMotion } = this.#memory;
    const { trajectory, status } = this.#filter;
    const { state } = trajectory;
    status.atRest = false;
    this.#memory.hold = undefined;
    if (!hold?.parkedPose) return;
    removeParkedPose(state, hold.parkedPose);
    inflateState(state, { velocity: CREEP });
    const wasHeld = hold.until > imuMotion.since;
    if (moved && wasHeld) inflatePosition(state, undefined, moved.metres ** 2 / 3);
  }
}
