import { apply, mul, transpose } from '../../math/mat3.js';
import { exp, toQuaternion } from '../../math/so3.js';
import { ZERO } from '../../math/vec3.js';
import type { PoseConfig, PosePacket } from '../../protocol/sensors/pose.js';
import { matrixOfAxes } from '../../protocol/signed-names.js';
import { noisy, type SensorSimulator } from './simulator.js';

export const poseSimulator: SensorSimulator<PoseConfig, PosePacket> = {
  rate: 20,
  reader({ noise: { position, orientation }, worldAxes }, { settings: { sigma }, noise }) {
    const covariance = Array.from({ length: 36 }, (_, k) => (k % 7 ? 0 : (k < 18 ? position : orientation) ** 2));
    const axes = transpose(matrixOfAxes(worldAxes));
    return ({ R, p }) => ({
      position: apply(axes, noisy(p, position, noise)),
      orientation: toQuaternion(mul(axes, mul(exp(noisy(ZERO, orientation, noise)), R))),
      ...(sigma && { covariance: [...covariance] }),
    });
  },
};
