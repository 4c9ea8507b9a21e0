// A frame that rolls along its x axis, over ground of any shape, moves by D = ∫ x(τ) ds from pose a to pose b.
// The direction x(τ) comes from the gyro, bent to meet both poses, so an error δθ of a pose turns it by
// (1 − λ) δθ_a + λ δθ_b, where λ runs from 0 to 1. The model predicts (p_b − p_a) − D, which should be 0.
import { addMat, applyTransposed, column, type Mat3, ZERO_MAT3 } from '../../../math/mat3.js';
import { add, addScaled, cross, dot, scale, sub, UNIT_X, type Vec3, ZERO } from '../../../math/vec3.js';
import type { Row, SensorPose } from '../../fusion/measurement.js';
import type { Orientation } from '../../trajectory/trajectory.js';

export interface Roll {
  a: SensorPose;
  b: SensorPose;
  /** The orientation halfway, whose axes the rows are taken along. */
  middle: Mat3;
  /** ∫ R ds; its first column is D. */
  swept: Mat3;
  /** ∫ (λ − ½) x ds */
  imbalance: Vec3;
  /** ∫ ẋ ds: how D changes when the same distances are rolled a little later. */
  slope: Vec3;
}

/** @param distances metres rolled from each of `orientations` to the next */
export function roll(a: SensorPose, b: SensorPose, orientations: Orientation[], distances: number[]): Roll {
  let swept = ZERO_MAT3;
  let imbalance = ZERO;
  let slope = ZERO;
  for (let k = 0; k < distances.length; k++) {
    const distance = distances[k];
    const from = orientations[k];
    const to = orientations[k + 1];
    const x0 = column(from.R, 0);
    const x1 = column(to.R, 0);
    const share = ((from.t + to.t) / 2 - a.t) / (b.t - a.t);
    swept = addMat(swept, addMat(from.R, to.R), distance / 2);
    imbalance = addScaled(imbalance, add(x0, x1), ((share - 0.5) * distance) / 2);
    slope = addScaled(slope, sub(x1, x0), distance / (to.t - from.t));
  }
  return { a, b, middle: orientations[orientations.length >> 1].R, swept, imbalance, slope };
}

/** The model along one of the middle orientation's axes, which turns by the mean of both poses' errors. */
export function rollRow({ a, b, middle, swept, imbalance, slope }: Roll, axisIndex: number, variance: number): Row {
  const axis = column(middle, axisIndex);
  const moved = sub(b.p, a.p);
  return {
    residual: dot(axis, sub(column(swept, 0), moved)),
    variance,
    byPose: [
      { rotation: cross(axis, addScaled(scale(moved, 0.5), imbalance, -1)), position: scale(axis, -1) },
      { rotation: cross(axis, addScaled(scale(moved, 0.5), imbalance, 1)), position: axis },
    ],
    byMountRotation: cross(applyTransposed(swept, axis), UNIT_X),
    byTimeOffset: dot(axis, sub(sub(b.velocity, a.velocity), slope)),
  };
}
