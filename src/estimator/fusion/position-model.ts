import { type Vec3, ZERO } from '../../math/vec3.js';
import type { Measurement, SensorPose } from './measurement.js';
import { AXES } from '../state/world.js';

/** The sensor's position, measured in the world frame. */
export const positionModel = (pose: SensorPose, measured: Vec3, sigma: Vec3): Measurement => ({
  poses: [pose],
  rows: AXES.map((axis, i) => ({
    residual: measured[i] - pose.p[i],
    variance: sigma[i] ** 2,
    byPose: [{ rotation: ZERO, position: axis }],
  })),
});
