import { column, type Mat3 } from '../../../math/mat3.js';
import { cross, dot, scale, ZERO } from '../../../math/vec3.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';
import type { Values } from '../reading-queue.js';
import { slopeByScale } from '../scale.js';

/** The axes on which a reading has values, as indices. */
const measuredAxes = ({ values }: Values): number[] => [0, 1, 2].filter((i) => !Number.isNaN(values[i]));

/**
 * The sensor's velocity, on the axes that were measured.
 * @param factor the true velocity over the reading
 * @param R_world_axes the reading's axes if they are fixed in the world; by default they are the sensor's own
 */
export function velocityModel(pose: SensorPose, reading: Values, factor: number, R_world_axes?: Mat3): Measurement {
  const rows = measuredAxes(reading).map((i) => {
    const axis = scale(column(R_world_axes ?? pose.R, i), 1 / factor);
    const predicted = dot(axis, pose.velocity);
    return {
      residual: reading.values[i] - predicted,
      variance: reading.variances[i],
      byPose: [{ rotation: R_world_axes ? ZERO : cross(axis, pose.velocity), position: ZERO }],
      byVelocity: axis,
      byIntrinsics: slopeByScale(predicted, factor, reading.variances[i]),
    };
  });
  return { poses: [pose], rows };
}
