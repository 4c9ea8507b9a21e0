import { column } from '../../../math/mat3.js';
import type { NonholonomicConfig, Slip } from '../../../protocol/sensors/nonholonomic.js';
import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';
import { part, totalVariance, varianceAlong } from '../../state/covariance.js';
import { partOf } from '../../state/state.js';
import type { SensorDefinition } from '../sensor.js';
import { nonholonomicEgoMotion } from './ego-motion.js';
import { forwardSpeed, nonholonomicModel } from './model.js';

/**
 * Errors of the tilt and the speed last about this many seconds, and a slip about one, so their product counts this
 * many times.
 */
const PERSISTENCE = 100;

/**
 * The slip, raised by a term that the linearised model leaves out: the product of the errors of orientation and
 * velocity. That term matters while the heading is a hypothesis, and while no sensor measures the speed. On a straight
 * road the filter would otherwise take its own error of the turn rate for a bend, and learn a speed from that.
 */
function slipOf({ config, filter }: Updater<NonholonomicConfig | WheelConfig>, { R }: SensorPose): Slip {
  const { isYawHypothesis } = filter.status;
  if (!isYawHypothesis && config.type === 'wheel') return config.slip;
  const { covariance, imu } = filter.trajectory.state;
  const [rotation, velocity] = [partOf(imu, 'rotation'), partOf(imu, 'velocity')];
  const product = isYawHypothesis
    ? totalVariance(covariance, rotation) * totalVariance(covariance, velocity)
    : PERSISTENCE * totalVariance(covariance, part(rotation, 0, 2)) * varianceAlong(covariance, velocity, column(R, 0));
  return { ...config.slip, speed: Math.sqrt(config.slip.speed ** 2 + product) };
}

/** The constraint between the two newest clones. */
export function newestConstraint(updater: Updater<NonholonomicConfig | WheelConfig>): Measurement {
  const { trajectory } = updater.filter;
  const [a, b] = trajectory.state.clones.slice(-2).map(({ t }) => updater.poseAt(t));
  const orientations = trajectory.orientationsBetween(a.imu, b.imu, updater.mount.R);
  const speedUp = forwardSpeed(b) - forwardSpeed(a);
  return nonholonomicModel(a, b, orientations, {
    slip: slipOf(updater, b),
    gyroNoise: trajectory.noise.gyroNoise,
    speedUp,
  });
}

export const nonholonomicType: SensorDefinition<NonholonomicConfig, never, null> = {
  traits: () => ({ observes: ['constraint'], isRollingFrame: true }),
  advice: { noiseKeys: ['slip'] },
  egoMotion: nonholonomicEgoMotion,
  createMemory: () => null,
  create: (updater) => ({
    waiting: 0,

    cloned() {
      updater.count(updater.fuse(() => newestConstraint(updater)));
      updater.filter.trajectory.wantClone();
    },
  }),
};
