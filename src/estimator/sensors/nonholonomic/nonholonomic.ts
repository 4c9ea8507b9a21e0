import type { NonholonomicConfig, Slip } from '../../../protocol/sensors/nonholonomic.js';
import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import type { Measurement } from '../../fusion/measurement.js';
import type { Port } from '../../fusion/port.js';
import { totalVariance } from '../../state/covariance.js';
import { partOf } from '../../state/state.js';
import type { SensorType } from '../sensor.js';
import { forwardSpeed, nonholonomicModel } from './model.js';
import { nonholonomicWitness } from './witness.js';

/**
 * While the heading is a guess, the product of the errors of orientation and velocity is far above any slip.
 * The linearised model leaves that product out, so it is counted as slip.
 */
function slipOf({ config, filter }: Port<NonholonomicConfig | WheelConfig>): Slip {
  if (!filter.standing.isGuess) return config.slip;
  const { covariance, imu } = filter.trajectory.state;
  const product =
    totalVariance(covariance, partOf(imu, 'rotation')) * totalVariance(covariance, partOf(imu, 'velocity'));
  return { ...config.slip, speed: Math.sqrt(config.slip.speed ** 2 + product) };
}

/** The constraint between the two newest clones. */
export function newestConstraint(port: Port<NonholonomicConfig | WheelConfig>): Measurement {
  const { trajectory } = port.filter;
  const [a, b] = trajectory.state.clones.slice(-2).map(({ t }) => port.poseAt(t));
  const sweep = trajectory.sweep(a.imu, b.imu, port.mount.R);
  const speedUp = forwardSpeed(b) - forwardSpeed(a);
  return nonholonomicModel(a, b, sweep, { slip: slipOf(port), gyroNoise: trajectory.noise.gyroNoise, speedUp });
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
