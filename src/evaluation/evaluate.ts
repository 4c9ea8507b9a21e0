import { IDENTITY_TRANSFORM, transformOf } from '../math/se3.js';
import { average } from '../math/statistics.js';
import { dot, type Vec3 } from '../math/vec3.js';
import { fitYaw } from './align.js';
import { moved, type Pair, poseError } from './pose-error.js';
import type { PoseSample, Reference } from './reference.js';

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

const rms = (errors: Vec3[]): number => Math.sqrt(average(errors.map((error) => dot(error, error))));

/** Scores poses against the truth. Errors are along and about the world's axes, as a pose's covariance is. */
export function evaluate(poses: Iterable<PoseSample>, reference: Reference, { align }: EvaluationOptions = {}): Score {
  const pairs = [...poses].flatMap((pose): Pair[] => {
    const truth = reference(pose.t);
    const covariance = align ? undefined : pose.covariance;
    return truth ? [{ t: pose.t, estimate: transformOf(pose), truth, covariance }] : [];
  });
  const T_truth_estimate = align ? fitYaw(pairs) : IDENTITY_TRANSFORM;
  const errors = pairs.map((pair) => poseError(moved(pair, T_truth_estimate)));
  return {
    count: pairs.length,
    positionRmse: rms(errors.map(({ position }) => position.error)),
    horizontalRmse: rms(errors.map(({ position: { error } }) => [error[0], error[1], 0])),
    orientationRmse: rms(errors.map(({ orientation }) => orientation.error)),
    positionNees: average(errors.map(({ position }) => position.nees)),
    orientationNees: average(errors.map(({ orientation }) => orientation.nees)),
  };
}
