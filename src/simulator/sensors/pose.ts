import { mul } from '../../math/mat3.js';
import { exp, toQuaternion } from '../../math/so3.js';
import { ZERO } from '../../math/vec3.js';
import type { PoseConfig, PosePacket } from '../../protocol/sensors/pose.js';
import { noisy, type SensorSimulator } from './simulator.js';

export const poseSimulator: SensorSimulator<PoseConfig, PosePacket> = {
  rate: 20,
  reader({ noise: { position, orientation } }, { settings: { sigma }, noise }) {
    const covariance = Array.from({ length: 36 }, (_, k) => (k % 7 ? 0 : (k < 18 ? position : orientation) ** 2));
    return ({ R, p }) => ({
      position: noisy(p, position, noise),
      orientation: toQuaternion(mul(exp(noisy(ZERO, orientation, noise)), R)),
      ...(sigma && { covariance: [...covariance] }),
    });
  },
};
