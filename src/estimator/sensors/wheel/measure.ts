import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import { EXCITATION_SIGMAS } from '../../fusion/linearize.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';
import type { Port } from '../../fusion/port.js';
import { totalVariance } from '../../state/covariance.js';
import { partOf } from '../../state/state.js';
import { last } from '../../time.js';
import { forwardSpeed, slipVariance } from '../nonholonomic/model.js';
import { KINEMATICS, readingNoise } from './kinematics.js';
import { wheelModel2d } from './model-2d.js';
import { wheelModel3d } from './model-3d.js';
import type { Odometry } from './odometry.js';

export interface Reading {
  t: number;
  values: [number, number];
}

function isReversing(port: Port, pose: SensorPose): boolean {
  const { covariance, imu } = port.filter.trajectory.state;
  return forwardSpeed(pose) < -EXCITATION_SIGMAS * Math.sqrt(totalVariance(covariance, partOf(imu, 'velocity')));
}

/**
 * The measurement of two or more readings in a row.
 * @param mayBeUnsigned they may be from a speedometer, which reads the same in reverse
 */
export function measureSpan(port: Port<WheelConfig>, span: Reading[], mayBeUnsigned: boolean): Measurement {
  const { config, timeOffset, filter } = port;
  const kinematics = KINEMATICS[config.input];
  const intrinsics = port.calibration.intrinsics.values;
  const a = port.poseAt(span[0].t + timeOffset);
  const b = port.poseAt(last(span).t + timeOffset);
  const sign = mayBeUnsigned && isReversing(port, a) ? -1 : 1;

  // Each reading stands for about the time to the next, and its noise counts with that weight.
  const weight = span.slice(1).reduce((sum, { t }, k) => sum + (t - span[k].t) ** 2, 0);
  const { forward, turn, shared } = readingNoise(config, intrinsics);
  const odometry: Odometry = {
    rates: span.map(({ t, values }) => {
      const rate = kinematics.advance(intrinsics, sign * values[0], values[1]);
      return { t: t + timeOffset, forward: rate.forward, turn: rate.turn };
    }),
    noise: { forward: forward * weight, turn: turn * weight, shared: shared * weight },
    sensitivity: (motion) => kinematics.sensitivity(intrinsics, motion),
  };
  if (config.model === '2d') return wheelModel2d(a, b, odometry, slipVariance(config.slip, forwardSpeed(a), b.t - a.t));
  return wheelModel3d(a, b, filter.trajectory.sweep(a.imu, b.imu, port.mount.R), odometry, kinematics.measuresTurn);
}
