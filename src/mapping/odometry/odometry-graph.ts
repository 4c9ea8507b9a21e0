// The pose graph of a drive before any loop: each keyframe is tied to the one before it, and to gravity.
import { row, transpose } from '../../math/mat3.js';
import { compose, invert, type Transform, turnCovariance } from '../../math/se3.js';
import { diagonalMatrix, invertDestructively, type SmallMatrix } from '../../math/small-matrix.js';
import { log } from '../../math/so3.js';
import { norm } from '../../math/vec3.js';
import type { PoseGraph } from '../graph/pose-graph.js';
import type { Keyframe } from './drive-log.js';

/**
 * What the filter's covariance leaves out of a step, in radians and metres: errors that pile up along a local map. They
 * are a base, and a random walk over the metres travelled and the radians turned.
 */
const DRIFT = {
  rotation: { base: 3e-4, metre: 7e-4, radian: 3e-3 },
  position: { base: 2e-3, metre: 8e-3, radian: 5e-3 },
};
/** The step across a reset is unknown, but for the tilt. */
const ACROSS_RESET = diagonalMatrix([1, 1, 10, 1e3, 1e3, 1e3].map((sigma) => sigma ** 2));
/** The filter's tilt errs alike over many keyframes, so each counts for little. */
const TILT_SIGMA = 0.02;

/** The 6x6 covariance of the step to a keyframe, in the odometry's axes. */
export function stepCovariance(before: Keyframe, keyframe: Keyframe): SmallMatrix {
  if (before.part !== keyframe.part) return ACROSS_RESET.slice();
  const { R, p } = compose(invert(before.T_odometry_imu), keyframe.T_odometry_imu);
  const covariance = Float64Array.from(keyframe.covariance);
  for (let k = 0; k < 6; k++) {
    const { base, metre, radian } = DRIFT[k < 3 ? 'rotation' : 'position'];
    covariance[7 * k] += base ** 2 + metre ** 2 * norm(p) + radian ** 2 * norm(log(R));
  }
  return covariance;
}

/** A matrix of a relative pose in the world's axes, in the axes of the pose that it starts at. */
export const inAxesOf = ({ R }: Transform, matrix: SmallMatrix): SmallMatrix =>
  Float64Array.from(turnCovariance([...matrix], transpose(R)));

export function odometryGraph(keyframes: Keyframe[], T_world_odometry: Transform): PoseGraph {
  const edges = keyframes.slice(1).map((keyframe, from) => {
    const { T_odometry_imu } = keyframes[from];
    const information = invertDestructively(
      new Float64Array(36),
      inAxesOf(T_odometry_imu, stepCovariance(keyframes[from], keyframe)),
    );
    return {
      from,
      to: from + 1,
      T_from_to: compose(invert(T_odometry_imu), keyframe.T_odometry_imu),
      information,
      isLoop: false,
    };
  });
  return {
    poses: keyframes.map(({ T_odometry_imu }) => compose(T_world_odometry, T_odometry_imu)),
    edges,
    gravity: keyframes.map(({ T_odometry_imu }, node) => ({ node, up: row(T_odometry_imu.R, 2), sigma: TILT_SIGMA })),
    positions: [],
  };
}
