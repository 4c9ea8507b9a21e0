import { type CameraConfig, lensOf } from '../../../protocol/sensors/camera.js';
import type { Calibratable } from '../../fusion/calibration.js';

const COEFFICIENTS = { radtan: ['k1', 'k2', 'p1', 'p2', 'k3'], fisheye: ['k1', 'k2', 'k3', 'k4'] };
/**
 * Each coefficient's share of priorSigma.distortion. A fisheye's angle exceeds 1 rad, so its higher powers have smaller
 * coefficients.
 */
const SHARES = { radtan: [1, 1, 0.1, 0.1, 1], fisheye: [1, 0.5, 0.25, 0.125] };

export const cameraIntrinsics: Calibratable<CameraConfig>['intrinsics'] = {
  read(config) {
    const { model, intrinsics, distortion, priorSigma } = config;
    const pinhole = [
      intrinsics[0] * priorSigma.scale,
      intrinsics[1] * priorSigma.scale,
      priorSigma.centre,
      priorSigma.centre,
    ];
    return {
      names: ['fx', 'fy', 'cx', 'cy', ...COEFFICIENTS[model].slice(0, distortion.length)],
      values: [...lensOf(config).values],
      sigmas: [...pinhole, ...distortion.map((_, j) => priorSigma.distortion * SHARES[model][j])],
    };
  },
  write: (_, values) => ({ intrinsics: values.slice(0, 4), distortion: values.slice(4) }),
  shownBy: (name) => (name === 'fy' || name === 'cy' ? 'tilt' : 'turn'),
};
