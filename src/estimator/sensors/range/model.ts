import { norm, scale, sub, UNIT_Z, type Vec3, ZERO } from '../../../math/vec3.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';
import type { EstimatedParameter } from '../../state/parameters.js';

/** The distance from the sensor to an anchor, plus that anchor's bias if it is estimated. */
export function rangeModel(
  pose: SensorPose,
  anchor: Vec3,
  range: number,
  variance: number,
  bias?: EstimatedParameter,
): Measurement {
  const away = sub(pose.p, anchor);
  const metres = norm(away);
  const row = {
    residual: range - metres - (bias?.values[0] ?? 0),
    variance,
    byPose: [{ rotation: ZERO, position: metres > 0 ? scale(away, 1 / metres) : UNIT_Z }],
    ...(bias && { byBlocks: [{ block: bias.block, values: [1] }] }),
  };
  return { poses: [pose], rows: [row] };
}
