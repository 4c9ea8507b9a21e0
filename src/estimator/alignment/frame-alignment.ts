import { mulTransposed } from '../../math/mat3.js';
import { compose, toRows, type Transform } from '../../math/se3.js';
import { wrapAngle, yawOf } from '../../math/so3.js';
import { last } from '../../math/time.js';
import type { Vec3 } from '../../math/vec3.js';
import type { ResetReason } from '../../protocol/messages.js';
import type { Outcome } from '../context/packet-counts.js';
import { driftVariance, type FilterParts } from '../fusion/filter-parts.js';
import type { Measurement } from '../fusion/measurement.js';
import type { Fix } from '../fusion/position-model.js';
import { hasOwnAxes } from '../fusion/published-frame.js';
import type { Updater } from '../fusion/updater.js';
import { changeFrame, inflateState, levelTransform } from '../state/world.js';
import { QUORUM } from './consensus.js';
import { describeHeading, fitHeading, type HeadingFit, nameOfFrame } from './heading-fit.js';
import { type HeadingProgress, isHeadingFound } from './heading-progress.js';
import { FAILING, type KeyframeMemory, KeyframeSet } from './keyframe-set.js';
import { headingInformationBound, type Keyframe, moveToEnu } from './keyframes.js';
import { announceTurn, isHeadingDisputed, isHeadingMeasured, turnInPlace, yawVarianceOf } from './north.js';

export interface AlignmentMemory extends KeyframeMemory, HeadingProgress {
  /** When the heading was last fitted. */
  triedAt: number;
  /** When the fixes were last compared with a heading from another sensor. */
  shiftTriedAt?: number;
  /** Whether no heading fitted the keyframes then. */
  isMisfit?: boolean;
  /** While an alignment to one pose or heading is unconfirmed: the measurements that fitted it, less those that did not. */
  poseVotes?: { sensor: string; lead: number };
  /** A sensor's wish for yaw hypotheses, with its guess of the turn to the global frame's axes. */
  splitRequest?: { sensor: string; yaw: number };
}

const FEWEST_KEYFRAMES = 4;
/** Fits are costly, and come seldom while the path is too short for headingSigma. */
const SECONDS_BETWEEN_FITS = { promising: 0.2, short: 2 };
/** The lead in poses that confirms an alignment to one pose. */
const CONFIRMING_LEAD = 4;
/**
 * Once dead reckoning has drifted this far, in metres and in sigmas of a fix, following the fixes matters more than a
 * steady frame.
 */
const DRIFT_LIMIT = { metres: 5, sigmas: 5 };
/** A prior sigma of the yaw in radians, wide enough to have no effect on a fitted yaw. */
const UNKNOWN_YAW = 1;
/** Yaw hypotheses that have not found the heading follow the fixes after this many seconds of them. */
const LONGEST_UNALIGNED = 20;
/** Fixes overrule a heading from another sensor if they put it this many sigmas off. */
const OVERRULING_SIGMAS = 4;
const POSE_INFLATION = { position: 100, yaw: UNKNOWN_YAW };

export const createAlignmentMemory = (): AlignmentMemory => ({ keyframes: [], triedAt: -Infinity });

/** Aligns a filter that started in a local frame to the global frame in which its sensors measure positions. */
export class FrameAlignment {
  readonly #filter: FilterParts;
  readonly #memory: AlignmentMemory;
  readonly #keyframes: KeyframeSet;

  constructor(filter: FilterParts, memory: AlignmentMemory) {
    this.#filter = filter;
    this.#memory = memory;
    this.#keyframes = new KeyframeSet(filter, memory);
  }

  get isAligned(): boolean {
    return this.#filter.status.isAligned;
  }

  /** Whether fixes are coming, but the filter drifts away faster than they show the heading. */
  get isDriftingAway(): boolean {
    const { keyframes } = this.#memory;
    if (keyframes.length < FEWEST_KEYFRAMES || this.#memory.isMisfit) return false;
    const limit = Math.max(DRIFT_LIMIT.metres ** 2, DRIFT_LIMIT.sigmas ** 2 * last(keyframes).variance[0]);
    const isOverdue = this.#filter.status.isYawHypothesis && last(keyframes).t - keyframes[0].t > LONGEST_UNALIGNED;
    return (isOverdue || driftVariance(this.#filter) > limit) && this.#keyframes.consensuses().length > 0;
  }

  /** Asks for yaw hypotheses, for a sensor that measures in the global frame's axes but does not show the heading at once. */
  requestSplit(sensor: string, yaw: number): void {
    this.#memory.splitRequest = { sensor, yaw };
  }

  /** The open request for yaw hypotheses, which is then closed. */
  takeSplitRequest(): AlignmentMemory['splitRequest'] {
    const { splitRequest } = this.#memory;
    if (splitRequest) this.#memory.splitRequest = undefined;
    return splitRequest;
  }

  /** Turns the filter by the residual of one measured heading. The caller fuses that heading afterwards. */
  turnToHeading(sensor: string, yaw: number): void {
    announceTurn(this.#filter, sensor, turnInPlace(this.#filter, yaw, UNKNOWN_YAW));
    this.#memory.poseVotes = { sensor, lead: 0 };
  }

  keyframesOf(sensor: string): number {
    return this.#keyframes.of(sensor).length;
  }

  /** Drops a sensor's keyframes without counting them. */
  forget(sensor: string): void {
    this.#keyframes.forget(sensor);
  }

  /** Lays the level frame at a position in ENU that a sensor has measured, unless something rests on that frame. */
  levelAt(sensor: string, enu: Vec3): void {
    const { context, status } = this.#filter;
    const { length } = this.#memory.keyframes;
    // A fork that is aligned anew shares the level frame with the published filter.
    if (status.frame === 'enu' || context.globalFrame !== 'enu') return;
    if (!status.isAligned && length < QUORUM && length === this.keyframesOf(sensor)) context.level.moveTo(enu);
  }

  /**
   * Keeps a fix as a keyframe, and aligns as soon as the keyframes give the heading. `measurement` models the sensor's
   * position. True if the fix is part of a consensus.
   */
  addKeyframe(updater: Updater, fix: Fix, measurement: Measurement): boolean {
    if (!this.#keyframes.add(updater, fix, measurement)) return false;
    const isConfirmed = this.keyframesOf(updater.name) >= QUORUM;
    this.#alignIfKnown(updater);
    return isConfirmed;
  }

  /** Records the heading's sigma, and says whether it is good enough for the frame to become global. */
  noteHeading(sigma: number): boolean {
    const { context, trajectory } = this.#filter;
    const { headingSigma, maxHeadingScale } = context.settings;
    // A sensor of heading gives all that it can at once, so waiting for progress gains nothing.
    if (sigma <= maxHeadingScale * headingSigma && !hasOwnAxes(this.#filter) && isHeadingMeasured(this.#filter))
      return true;
    return isHeadingFound(this.#memory, sigma, trajectory.now, context.settings);
  }

  /** Aligns from one measured pose, which gives both heading and position. The caller fuses that pose afterwards. */
  alignToPose(sensor: string, estimated: Transform, measured: Transform): void {
    const { context } = this.#filter;
    const { state } = this.#filter.trajectory;
    const T_new_old = levelTransform(yawOf(mulTransposed(measured.R, estimated.R)), estimated.p, measured.p);
    changeFrame(state, T_new_old);
    inflateState(state, POSE_INFLATION);
    this.#keyframes.removeAll('unaligned');
    this.#memory.poseVotes = { sensor, lead: 0 };
    this.#declare(sensor, compose(context.T_global_world, T_new_old), `Aligned to the frame of ${sensor}.`);
  }

  /** Declares the map's frame for a filter that has been moved to its place there. */
  declareMap(sensor: string, T_new_old: Transform, message: string): void {
    const { status } = this.#filter;
    this.#keyframes.removeAll('unaligned');
    status.isYawHypothesis = false;
    delete status.pivot;
    delete this.#memory.poseVotes;
    this.#declare(sensor, T_new_old, message, 'map');
  }

  /** Undoes an alignment to one pose or heading if the next ones contradict it, so that the one after them aligns again. */
  noteOutcome(sensor: string, outcome: Outcome): void {
    const { poseVotes: votes } = this.#memory;
    if (votes?.sensor !== sensor) return;
    votes.lead += outcome === 'fused' ? 1 : -1;
    const { status } = this.#filter;
    if (votes.lead < 0 && status.isTurned) delete status.isTurned;
    else if (votes.lead < 0) Object.assign(status, { isAligned: false, frame: 'local' });
    if (votes.lead < 0 || votes.lead >= CONFIRMING_LEAD) this.#memory.poseVotes = undefined;
  }

  /** Moves the state into ENU from a prior on the yaw, and returns T_enu_local. */
  fuseKeyframes(yaw: number, yawSigma: number): Transform | undefined {
    const { context, status, trajectory } = this.#filter;
    const keyframes = this.#keyframes.keepAgreeing();
    const alignment = moveToEnu(trajectory.state, keyframes, yaw, yawSigma);
    this.#keyframes.removeAll(alignment ? 'fused' : 'numeric');
    delete status.isTurned;
    delete this.#memory.poseVotes;
    status.logLikelihood = alignment?.logLikelihood ?? -Number.MAX_VALUE;
    if (!alignment) status.failure = { message: 'The alignment to ENU could not be computed' };
    return alignment && compose(context.T_global_world, alignment.T_enu_local);
  }

  #isFitDue(): boolean {
    const { keyframes, triedAt } = this.#memory;
    const { context, trajectory } = this.#filter;
    const { headingSigma, maxHeadingScale } = context.settings;
    const seconds = trajectory.now - triedAt;
    if (seconds < SECONDS_BETWEEN_FITS.promising) return false;
    if (headingInformationBound(keyframes, ({ enu }) => enu) >= headingSigma ** -2) return true;
    // The noise of a parked robot's fixes would pass for a short path, so the local path is measured.
    return (
      seconds >= SECONDS_BETWEEN_FITS.short &&
      headingInformationBound(keyframes, ({ point }) => point.p) >= (maxHeadingScale * headingSigma) ** -2
    );
  }

  #alignIfKnown(updater: Updater): void {
    const memory = this.#memory;
    const { state, now } = this.#filter.trajectory;
    const { headingSigma } = this.#filter.context.settings;
    if (this.#filter.status.isYawHypothesis || this.#shiftIfTurned(updater) || !this.#isFitDue()) return;
    const keyframes = this.#keyframes.agreeing();
    if (keyframes.length < FEWEST_KEYFRAMES) return;
    memory.triedAt = now;
    const fit = fitHeading(state, keyframes);
    if (!fit) return;
    memory.isMisfit = fit.misfit > FAILING.misfit;
    if (memory.isMisfit) {
      if (last(keyframes).t - keyframes[0].t >= FAILING.seconds) this.#keyframes.failStart(last(keyframes).sensor);
      return;
    }
    // The misfit has scaled the whole sigma, but noisy fixes do not make the mount or the gyro worse. So only the fixes
    // are widened.
    const mayRefit = fit.sigma > headingSigma && fit.sigma ** 2 <= fit.misfit * headingSigma ** 2;
    const best = (mayRefit ? fitHeading(state, keyframes, fit.misfit) : undefined) ?? fit;
    if (this.noteHeading(best.sigma)) this.#alignToFixes(updater, keyframes, best, UNKNOWN_YAW);
  }

  /** Aligns a filter that has its heading from another sensor, unless the fixes contradict that heading. */
  #shiftIfTurned(updater: Updater): boolean {
    const { status, context, trajectory } = this.#filter;
    const { headingSigma, maxHeadingScale } = context.settings;
    if (!status.isTurned || this.#memory.poseVotes || isHeadingDisputed(this.#filter)) return false;
    const sigma = Math.sqrt(yawVarianceOf(this.#filter));
    const isDue = trajectory.now - (this.#memory.shiftTriedAt ?? -Infinity) >= SECONDS_BETWEEN_FITS.promising;
    const keyframes = isDue && sigma <= maxHeadingScale * headingSigma ? this.#keyframes.agreeing() : [];
    if (keyframes.length === 0) return false;
    this.#memory.shiftTriedAt = trajectory.now;
    const fit = fitHeading(trajectory.state, keyframes);
    if (!fit || Math.abs(wrapAngle(fit.yaw)) > OVERRULING_SIGMAS * Math.hypot(fit.sigma, sigma)) return false;
    this.#alignToFixes(updater, keyframes, { ...fit, yaw: 0, sigma }, 0);
    return true;
  }

  #alignToFixes(updater: Updater, keyframes: Keyframe[], { yaw, sigma }: HeadingFit, yawPrior: number): void {
    const frame = nameOfFrame(this.#filter.context);
    const message = `Aligned to ${frame} with ${keyframes.length} fixes; ${describeHeading(sigma)}.`;
    const { t } = last(this.#memory.keyframes);
    const T_enu_local = this.fuseKeyframes(yaw, yawPrior);
    if (!T_enu_local) return;
    updater.noteFused(t);
    this.#declare(updater.name, T_enu_local, message);
  }

  #declare(sensor: string, T_new_old: Transform, message: string, reason: ResetReason = 'heading'): void {
    const { context, status, trajectory } = this.#filter;
    status.isAligned = true;
    delete status.isTurned;
    status.frame = context.globalFrame;
    const t = status.epoch + trajectory.now;
    status.events.push({ t, code: 'aligned', reason, sensor, message, T_new_old: toRows(T_new_old) });
  }
}
