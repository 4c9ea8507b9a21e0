import { UNIT_Z, ZERO } from '../../../math/vec3.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';
import type { EstimatedParameter } from '../../state/parameters.js';

/** The sensor's height over a datum, which is a height in the world. */
export const altitudeModel = (
  pose: SensorPose,
  altitude: number,
  variance: number,
  datum: EstimatedParameter,
): Measurement => ({
  poses: [pose],
  rows: [
    {
      residual: altitude - (pose.p[2] - datum.values[0]),
      variance,
      byPose: [{ rotation: ZERO, position: UNIT_Z }],
      byBlocks: [{ block: datum.block, values: [-1] }],
    },
  ],
});
