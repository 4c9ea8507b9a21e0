import { mulTransposed, row, transpose } from '../../../math/mat3.js';
import type { Transform } from '../../../math/se3.js';
import { fromQuaternion, leftJacobianInverse, log } from '../../../math/so3.js';
import { sub, vec3, ZERO } from '../../../math/vec3.js';
import type { PosePacket } from '../../../protocol/sensors/pose.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';
import { AXES } from '../../state/world.js';

/** The position is copied, so that a decoder's boxed list never reaches the vector functions. */
export const measuredPose = ({ orientation, position }: PosePacket): Transform => ({
  R: fromQuaternion(orientation),
  p: vec3(position),
});

/** The sensor's pose, measured in the world frame. `covariance` is 6x6: position, then rotation about the world's axes. */
export function poseModel(pose: SensorPose, measured: Transform, covariance: number[]): Measurement {
  const turn = log(mulTransposed(measured.R, pose.R));
  const byRotation = transpose(leftJacobianInverse(turn));
  const residuals = [...sub(measured.p, pose.p), ...turn];
  const gradients = [
    ...AXES.map((axis) => ({ rotation: ZERO, position: axis })),
    ...AXES.map((_, i) => ({ rotation: row(byRotation, i), position: ZERO })),
  ];
  const correlations: [number, number, number][] = [];
  for (let i = 0; i < 6; i++) for (let j = 0; j < i; j++) correlations.push([i, j, covariance[i * 6 + j]]);
  return {
    poses: [pose],
    rows: residuals.map((residual, i) => ({ residual, variance: covariance[i * 7], byPose: [gradients[i]] })),
    correlations,
  };
}
