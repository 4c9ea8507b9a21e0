import { column } from '../../../math/mat3.js';
import type { NonholonomicConfig, Slip } from '../../../protocol/sensors/nonholonomic.js';
import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';
import type { Port } from '../../fusion/port.js';
import { part, totalVariance, varianceAlong } from '../../state/covariance.js';
import { partOf } from '../../state/state.js';
import type { SensorType } from '../sensor.js';
import { forwardSpeed, nonholonomicModel } from './model.js';
import { nonholonomicWitness } from './witness.js';

/** Seconds for which errors of the tilt and the speed last. A slip lasts one, so their product counts that many times. */
const PERSISTENCE = 100;

/**
 * The linearised model leaves out the product of the errors of orientation and velocity, so that is counted as slip where
 * it matters: while the heading is a guess, and while nothing shows the speed. On a straight road the filter would
 * otherwise take its own error of the turn rate for a bend, and learn a speed from that.
 */
function slipOf({ config, filter }: Port<NonholonomicConfig | WheelConfig>, { R }: SensorPose): Slip {
  const { isGuess } = filter.standing;
  if (!isGuess && config.type === 'wheel') return config.slip;
  const { covariance, imu } = filter.trajectory.state;
  const [rotation, velocity] = [partOf(imu, 'rotation'), partOf(imu, 'velocity')];
  const product = isGuess
    ? totalVariance(covariance, rotation) * totalVariance(covariance, velocity)
    : PERSISTENCE * totalVariance(covariance, part(rotation, 0, 2)) * varianceAlong(covariance, velocity, column(R, 0));
  return { ...config.slip, speed: Math.sqrt(config.slip.speed ** 2 + product) };
}

/** The constraint between the two newest clones. */
export function newestConstraint(port: Port<NonholonomicConfig | WheelConfig>): Measurement {
  const { trajectory } = port.filter;
  const [a, b] = trajectory.state.clones.slice(-2).map(({ t }) => port.poseAt(t));
  const sweep = trajectory.sweep(a.imu, b.imu, port.mount.R);
  const speedUp = forwardSpeed(b) - forwardSpeed(a);
  return nonholonomicModel(a, b, sweep, { slip: slipOf(port, b), gyroNoise: trajectory.noise.gyroNoise, speedUp });
}

export const nonholonomicType: SensorType<NonholonomicConfig, never, null> = {
  sight: 'constraint',
  isWheelFrame: true,
  witness: nonholonomicWitness,
  createMemory: () => null,
  create: (port) => ({
    waiting: 0,

    cloned() {
      port.count(port.fuse(() => newestConstraint(port)));
      port.filter.trajectory.wantClone();
    },
  }),
};
