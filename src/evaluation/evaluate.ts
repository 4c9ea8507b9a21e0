import { apply, mulTransposed } from '../math/mat3.js';
import { compose, IDENTITY_TRANSFORM, type Transform } from '../math/se3.js';
import { log, yawRotation } from '../math/so3.js';
import { average } from '../math/statistics.js';
import { cross, dot, mean, sub, type Vec3, vec3 } from '../math/vec3.js';
import { type PoseSample, type Reference, transformOf } from './reference.js';

export interface EvaluationOptions {
  /** First moves the poses by the yaw and translation that fit the truth best. */
  align?: boolean;
}

/** A figure that cannot be computed is NaN. */
export interface Score {
  /** Poses for which the truth is known. */
  count: number;
  /** Metres. */
  positionRmse: number;
  /** Metres, leaving height out. */
  horizontalRmse: number;
  /** Radians. */
  orientationRmse: number;
  /** Mean normalised error squared; 3 is ideal. It needs covariances, which do not hold for aligned poses. */
  positionNees: number;
  orientationNees: number;
}

interface Pair {
  estimate: Transform;
  truth: Transform;
  covariance?: number[];
}

const rms = (errors: Vec3[]): number => Math.sqrt(average(errors.map((error) => dot(error, error))));

/** eᵀ P⁻¹ e by Cramer's rule, for the 3x3 block P of a 6x6 covariance that starts at row and column `at`. */
function normalisedSquare(e: Vec3, covariance: number[] | undefined, at: number): number {
  if (!covariance) return NaN;
  const [a, b, c] = [0, 1, 2].map((row) => vec3(covariance, 6 * (at + row) + at));
  return dot(e, [dot(e, cross(b, c)), dot(e, cross(c, a)), dot(e, cross(a, b))]) / dot(a, cross(b, c));
}

/** T_truth_estimate: the yaw and translation with the least squared position error. */
function fitYawAndTranslation(pairs: Pair[]): Transform {
  const from = mean(pairs.map(({ estimate }) => estimate.p));
  const to = mean(pairs.map(({ truth }) => truth.p));
  let [sine, cosine] = [0, 0];
  for (const { estimate, truth } of pairs) {
    const [a, b] = [sub(estimate.p, from), sub(truth.p, to)];
    sine += a[0] * b[1] - a[1] * b[0];
    cosine += a[0] * b[0] + a[1] * b[1];
  }
  const R = yawRotation(Math.atan2(sine, cosine));
  return { R, p: sub(to, apply(R, from)) };
}

/** Scores poses against the truth. Errors are along and about the world's axes, as a pose's covariance is. */
export function evaluate(poses: Iterable<PoseSample>, reference: Reference, { align }: EvaluationOptions = {}): Score {
  const pairs = [...poses].flatMap((pose): Pair[] => {
    const truth = reference(pose.t);
    return truth ? [{ estimate: transformOf(pose), truth, covariance: align ? undefined : pose.covariance }] : [];
  });
  const T_truth_estimate = align ? fitYawAndTranslation(pairs) : IDENTITY_TRANSFORM;
  const moved = pairs.map(({ estimate }) => compose(T_truth_estimate, estimate));
  const offsets = pairs.map(({ truth }, i) => sub(truth.p, moved[i].p));
  const turns = pairs.map(({ truth }, i) => log(mulTransposed(truth.R, moved[i].R)));
  const nees = (errors: Vec3[], at: number): number =>
    average(errors.map((error, i) => normalisedSquare(error, pairs[i].covariance, at)));
  return {
    count: pairs.length,
    positionRmse: rms(offsets),
    horizontalRmse: rms(offsets.map(([x, y]) => [x, y, 0])),
    orientationRmse: rms(turns),
    positionNees: nees(offsets, 0),
    orientationNees: nees(turns, 3),
  };
}
