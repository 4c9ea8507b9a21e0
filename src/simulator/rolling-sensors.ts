// Sensors that take their frame to roll on the ground, and whether it does.
import { applyTransposed } from '../math/mat3.js';
import { fromRows } from '../math/se3.js';
import { rms } from '../math/statistics.js';
import { childPath, InputError } from '../protocol/input-error.js';
import { type Rig, sensorsOfType } from '../protocol/rig.js';
import type { NonholonomicConfig } from '../protocol/sensors/nonholonomic.js';
import type { WheelConfig } from '../protocol/sensors/wheel.js';
import { type Motion, mountedMotion } from './trajectory/motion.js';

type RollingConfig = WheelConfig | NonholonomicConfig;

/** A ground trajectory is the path of the first. */
export const rollingSensors = (rig: Rig): [string, RollingConfig][] => [
  ...sensorsOfType(rig, 'wheel'),
  ...sensorsOfType(rig, 'nonholonomic'),
];

export const needsLevelFloor = (config: RollingConfig): boolean =>
  config.type === 'wheel' && (config.planar || config.model === '2d');

/** Where the IMU's `motions` break what the rig assumes of its wheels: warnings, or an InputError if the first slides. */
export function checkRolling(rig: Rig, motions: Motion[]): string[] {
  return rollingSensors(rig).flatMap(([name, config], index) => {
    if (!config.enabled) return [];
    const path = childPath('sensors', name);
    const frames = motions.map((motion) => mountedMotion(motion, fromRows(config.T_imu_sensor)));
    const velocities = frames.map(({ R, velocity }) => applyTransposed(R, velocity));
    const slide = rms(velocities.map(([, y, z]) => Math.hypot(y, z)));
    if (slide > 3 * (config.slip.speed + config.slip.angle * rms(velocities.map(([x]) => x)))) {
      const problem = `slides or lifts at ${slide.toPrecision(2)} m/s on this trajectory`;
      if (index > 0) return [`${path} ${problem}. Mount it on the axle that does not steer, or raise its slip.`];
      throw new InputError('bad_config', path, problem, 'Choose car, warehouse or rover, or take it out of the rig.');
    }
    const tilt = rms(frames.map(({ R }) => Math.hypot(R[6], R[7])));
    if (config.type !== 'wheel' || !needsLevelFloor(config) || tilt < config.planarSigma.tilt) return [];
    const fix = 'Choose warehouse, or remove planar and model from the rig.';
    return [`${path} assumes a level floor, but this trajectory tilts it by ${tilt.toPrecision(2)} rad. ${fix}`];
  });
}
