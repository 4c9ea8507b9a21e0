// A reading is the Earth's field in the sensor's axes, plus the robot's own field, the hard iron. Turned into the world,
// its direction gives the heading, and its horizontal and vertical strengths show the hard iron and any disturbance.
import { apply, applyTransposed } from '../../../math/mat3.js';
import { wrapAngle } from '../../../math/so3.js';
import { cross, scale, sub, UNIT_Z, type Vec3, ZERO } from '../../../math/vec3.js';
import type { Measurement, Row, SensorPose } from '../../fusion/measurement.js';
import { part } from '../../state/covariance.js';
import type { EstimatedParameter } from '../../state/parameters.js';

/** The unit of the strengths in the state, in tesla. In tesla their variances would be lost in rounding. */
export const MICROTESLA = 1e-6;

export interface FieldConditions {
  /** Tesla, in the sensor's axes. */
  hardIron: Vec3;
  /** The yaw of magnetic north in the world. */
  northYaw: number;
  /** Radians by which the world's axes are turned from that, if they are their own. The caller adds it to the heading's row. */
  offset: number;
  /** The horizontal and the upward strength of the field around the robot. */
  strengths: EstimatedParameter;
  /** Of one axis of the reading, in tesla², and of the error of the filter's tilt about one axis. */
  variance: number;
  tiltVariance: number;
}

/** The reading without the hard iron, in the world's axes. */
export const fieldInWorld = ({ R }: SensorPose, field: Vec3, hardIron: Vec3): Vec3 => apply(R, sub(field, hardIron));

/**
 * Three rows: the heading in radians, and the two strengths as shares of the horizontal one. A field is too easily bent to
 * be trusted with the tilt, so the rows have no derivative by the tilt, whose error counts as noise.
 */
export function fieldModel(pose: SensorPose, field: Vec3, conditions: FieldConditions): Measurement {
  const { hardIron, northYaw, offset, strengths, variance, tiltVariance } = conditions;
  const [x, y, z] = fieldInWorld(pose, field, hardIron);
  const [horizontal, up] = strengths.values.map((value) => value * MICROTESLA);
  // The predicted direction, since the measured one holds the noise, which would seem to show the hard iron.
  const north: Vec3 = [Math.cos(northYaw - offset), Math.sin(northYaw - offset), 0];
  const west = cross(UNIT_Z, north);
  const expected: Vec3 = [horizontal * north[0], horizontal * north[1], up];
  const rowAlong = (axis: Vec3, residual: number, tiltArm: number): Row => {
    const gradient = scale(axis, 1 / horizontal);
    return {
      residual,
      variance: (variance + tiltVariance * tiltArm ** 2) / horizontal ** 2,
      byPose: [{ rotation: axis === west ? UNIT_Z : ZERO, position: ZERO }],
      byIntrinsics: [...applyTransposed(pose.R, scale(gradient, -1))],
      byMountRotation: applyTransposed(pose.R, cross(expected, gradient)),
    };
  };
  const byStrength = (index: number): Row['byBlocks'] => [
    { block: part(strengths.block, index, 1), values: [-MICROTESLA / horizontal] },
  ];
  const rows = [
    rowAlong(west, wrapAngle(northYaw - Math.atan2(y, x)), up),
    { ...rowAlong(north, 1 - Math.hypot(x, y) / horizontal, up), byBlocks: byStrength(0) },
    { ...rowAlong(UNIT_Z, (up - z) / horizontal, horizontal), byBlocks: byStrength(1) },
  ];
  return { poses: [pose], rows };
}
