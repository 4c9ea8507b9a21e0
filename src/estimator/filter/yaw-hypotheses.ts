// A Gaussian sum of filters that differ only in the heading that they started with.
import { mulTransposed } from '../../math/mat3.js';
import { type Transform, transformPoint } from '../../math/se3.js';
import { yawOf } from '../../math/so3.js';
import { unboxedClone } from '../../math/unboxed.js';
import { scale, sub, type Vec3, ZERO } from '../../math/vec3.js';
import { announceTurn, turnInPlace, yawVarianceOf } from '../alignment/north.js';
import { noteAid } from '../fusion/filter-parts.js';
import { HYPOTHESIS_SIGMA, YAW_HYPOTHESES } from '../init/start.js';
import { speedSigmas } from '../standstill/imu-motion.js';
import { inflate } from '../state/covariance.js';
import { observerOf } from '../state/observer.js';
import { syncCovariance } from '../state/state.js';
import { changeFrame, levelTransform, yawDirection } from '../state/world.js';
import { Filter } from './filter.js';

/**
 * Linearisation and real noise both make the likelihoods overconfident, so only this share of a log-likelihood counts.
 */
const EVIDENCE_SHARE = 0.5;
const LEAST_WEIGHT = 1e-5;
/** Two hypotheses whose headings differ by less than this many sigmas count as one. */
const MERGING_SIGMAS = 0.25;
/** The variance of a yaw that is spread evenly over the circle. */
const ANY_YAW_VARIANCE = Math.PI ** 2 / 3;
/** A robot whose speed is more than this many sigmas has left its pivot. */
const MOVING_SIGMAS = 4;

const yawBetween = (a: Filter, b: Filter): number => yawOf(mulTransposed(a.state.imu.R, b.state.imu.R));
const weightBeside = (filter: Filter, leader: Filter): number =>
  Math.exp(EVIDENCE_SHARE * (filter.status.logLikelihood - leader.status.logLikelihood));

function copyOf({ context, memory, state }: Filter): Filter {
  const branch = observerOf(syncCovariance(state))?.branch();
  const copy = unboxedClone(memory);
  branch?.(copy.trajectory.state.covariance);
  return new Filter(context, copy);
}

/** Each hypothesis's probability. They sum to 1. */
function weightsOf(filters: readonly Filter[]): number[] {
  const weights = filters.map((filter) => weightBeside(filter, filters[0]));
  const total = weights.reduce((sum, weight) => sum + weight, 0);
  return weights.map((weight) => weight / total);
}

/**
 * Copies a filter that is in a local frame into ENU, once for each yaw hypothesis. T_enu_local is the likeliest copy's.
 */
export function splitIntoYawHypotheses(filter: Filter): { hypotheses: Filter[]; T_enu_local?: Transform } {
  const moved = YAW_HYPOTHESES.map((yaw) => {
    const hypothesis = copyOf(filter);
    const T_enu_local = hypothesis.alignment.fuseKeyframes(yaw, HYPOTHESIS_SIGMA);
    hypothesis.status.isAligned = hypothesis.status.isYawHypothesis = true;
    noteAid(hypothesis, 1);
    return { hypothesis, T_enu_local };
  });
  const hypotheses = rankYawHypotheses(moved.map(({ hypothesis }) => hypothesis));
  return { hypotheses, T_enu_local: moved.find(({ hypothesis }) => hypothesis === hypotheses[0])?.T_enu_local };
}

/** Copies a filter once for each yaw hypothesis, each turned in place. The first is turned by the sensor's guess. */
export function turnIntoYawHypotheses(filter: Filter, { sensor, yaw }: { sensor: string; yaw: number }): Filter[] {
  return YAW_HYPOTHESES.map((more) => {
    const hypothesis = copyOf(filter);
    const T_new_old = turnInPlace(hypothesis, yaw + more, HYPOTHESIS_SIGMA);
    hypothesis.status.isYawHypothesis = true;
    if (more === 0) announceTurn(hypothesis, sensor, T_new_old);
    else hypothesis.status.events.length = hypothesis.status.jumps = 0;
    return hypothesis;
  });
}

/** Whether a filter that has stood for all yaw hypotheses no longer can, because the robot has begun to move. */
export const hasLeftPivot = ({ status, state }: Filter): boolean =>
  !status.atRest && speedSigmas(state) > MOVING_SIGMAS;

/** Copies a filter once for each yaw hypothesis, each turned about the filter's pivot. */
export function spreadAboutPivot(filter: Filter): Filter[] {
  const { state, status } = filter;
  const pivot = transformPoint(state.imu, status.pivot ?? ZERO);
  delete status.pivot;
  observerOf(syncCovariance(state))?.expectFrameChange();
  inflate(state.covariance, yawDirection(state, pivot), HYPOTHESIS_SIGMA ** 2);
  return YAW_HYPOTHESES.map((yaw) => {
    const hypothesis = copyOf(filter);
    changeFrame(hypothesis.state, levelTransform(yaw, pivot, pivot));
    if (yaw !== 0) hypothesis.status.events.length = hypothesis.status.jumps = 0;
    return hypothesis;
  });
}

/** Keeps the likeliest hypothesis alone, and adds the spread of the others to its yaw variance. */
export function mergeYawHypotheses(filters: Filter[]): Filter {
  const [leader] = filters;
  const { context, state, status } = leader;
  inflate(syncCovariance(state), yawDirection(state, state.imu.p), headingSpread(filters));
  status.isYawHypothesis = false;
  if (status.isAligned) status.frame = context.globalFrame;
  return leader;
}

/** Sorts the hypotheses, likeliest first, and drops those that are very unlikely or duplicate a likelier one. */
export function rankYawHypotheses(filters: readonly Filter[]): Filter[] {
  const ranked = filters.toSorted((a, b) => b.status.logLikelihood - a.status.logLikelihood);
  return ranked.filter(
    (filter, k) =>
      k === 0 ||
      (weightBeside(filter, ranked[0]) > LEAST_WEIGHT &&
        ranked
          .slice(0, k)
          .every((other) => yawBetween(filter, other) ** 2 > MERGING_SIGMAS ** 2 * yawVarianceOf(other))),
  );
}

/** The variance that the other hypotheses add to the heading of the first. */
export function headingSpread(filters: readonly Filter[]): number {
  if (filters.length === 1) return filters[0].status.pivot ? ANY_YAW_VARIANCE : 0;
  const weights = weightsOf(filters);
  return filters.reduce((sum, filter, k) => sum + weights[k] * yawBetween(filter, filters[0]) ** 2, 0);
}

/** The other hypotheses' positions less the first's, each scaled by the root of its weight. Their squares sum to the spread. */
export function positionOffsets(filters: readonly Filter[]): Vec3[] {
  const [{ status, state }] = filters;
  if (status.pivot) {
    const [{ imu }, pivot] = [state, transformPoint(state.imu, status.pivot)];
    const offsetAt = (yaw: number): Vec3 => sub(transformPoint(levelTransform(yaw, pivot, pivot), imu.p), imu.p);
    return YAW_HYPOTHESES.map((yaw) => scale(offsetAt(yaw), 1 / Math.sqrt(YAW_HYPOTHESES.length)));
  }
  const weights = weightsOf(filters);
  return filters.slice(1).map((other, k) => scale(sub(other.state.imu.p, state.imu.p), Math.sqrt(weights[k + 1])));
}

export const headingSigma = (filters: Filter[]): number =>
  Math.sqrt(yawVarianceOf(filters[0]) + headingSpread(filters));
