import { apply, mul } from '../../../math/mat3.js';
import { compose, IDENTITY_TRANSFORM, type Transform, turnCovariance } from '../../../math/se3.js';
import { fromQuaternion, toQuaternion } from '../../../math/so3.js';
import type { Stamped } from '../../../math/time.js';
import { vec3 } from '../../../math/vec3.js';
import { type PoseConfig, type PosePacket, statedCovariance } from '../../../protocol/sensors/pose.js';
import { matrixOfAxes } from '../../../protocol/signed-names.js';
import type { RigContext } from '../../context/rig-context.js';

export interface MeasuredPose extends Transform, Stamped {
  covariance: number[];
}

const rigCovariance = ({ noise }: PoseConfig): number[] =>
  Array.from({ length: 36 }, (_, k) => (k % 7 !== 0 ? 0 : (k < 18 ? noise.position : noise.orientation) ** 2));

/** The floor on a pose's sigmas, in metres and radians. No tracker is better, whatever it reports. */
const SMALLEST_SIGMA = { position: 1e-4, orientation: 1e-4 };

/** The floor is added, not applied to each variance, so that it holds along every direction. */
const withFloor = (covariance: number[]): number[] =>
  covariance.map((value, k) =>
    k % 7 !== 0 ? value : value + (k < 18 ? SMALLEST_SIGMA.position : SMALLEST_SIGMA.orientation) ** 2,
  );

export const covarianceOf = (packet: PosePacket, config: PoseConfig): number[] =>
  withFloor(statedCovariance(packet) ?? rigCovariance(config));

/** The packet in the world whose z is up. */
export function inUprightWorld(packet: PosePacket, { worldAxes }: PoseConfig): PosePacket {
  if (!worldAxes) return packet;
  const R = matrixOfAxes(worldAxes);
  return {
    ...packet,
    position: apply(R, vec3(packet.position)),
    orientation: toQuaternion(mul(R, fromQuaternion(packet.orientation))),
    ...(packet.covariance && { covariance: turnCovariance(packet.covariance, R) }),
  };
}

/** A pose in ENU, in the level frame in which filters work. */
export function levelled(pose: MeasuredPose, { level: { T_level_enu } }: RigContext): MeasuredPose {
  if (T_level_enu === IDENTITY_TRANSFORM) return pose;
  return { t: pose.t, ...compose(T_level_enu, pose), covariance: turnCovariance(pose.covariance, T_level_enu.R) };
}
