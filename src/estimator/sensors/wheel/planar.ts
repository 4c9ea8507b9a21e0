import { column } from '../../../math/mat3.js';
import { cross, scale, UNIT_Z, ZERO } from '../../../math/vec3.js';
import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';

const UNMOVED = { rotation: ZERO, position: ZERO };

/** On a level floor the wheel frame's x and y axes are horizontal, and it gains no height from a to b. */
export function planarModel(a: SensorPose, b: SensorPose, sigma: WheelConfig['planarSigma']): Measurement {
  const seconds = b.t - a.t;
  const level = [column(b.R, 0), column(b.R, 1)].map((axis) => ({
    residual: -axis[2],
    variance: sigma.tilt ** 2 / seconds,
    byPose: [UNMOVED, { rotation: cross(axis, UNIT_Z), position: ZERO }],
  }));
  const byPose = [scale(UNIT_Z, -1), UNIT_Z].map((position) => ({ rotation: ZERO, position }));
  return {
    poses: [a, b],
    rows: [...level, { residual: a.p[2] - b.p[2], variance: sigma.climb ** 2 * seconds, byPose }],
  };
}
