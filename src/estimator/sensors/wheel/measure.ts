import { last } from '../../../math/time.js';
import type { WheelConfig } from '../../../protocol/sensors/wheel.js';
import { EXCITATION_SIGMAS } from '../../fusion/linearize.js';
import type { Measurement, SensorPose } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';
import { totalVariance } from '../../state/covariance.js';
import { partOf } from '../../state/state.js';
import { forwardSpeed, slipVariance } from '../nonholonomic/model.js';
import { KINEMATICS, readingNoise } from './kinematics.js';
import { wheelModel2d } from './model-2d.js';
import { wheelModel3d } from './model-3d.js';
import type { Odometry } from './odometry.js';
import { splitOffTurnBias, turnBiasOf } from './turn-bias.js';

export interface Reading {
  t: number;
  values: [number, number];
}

function isReversing(updater: Updater, pose: SensorPose): boolean {
  const { covariance, imu } = updater.filter.trajectory.state;
  return forwardSpeed(pose) < -EXCITATION_SIGMAS * Math.sqrt(totalVariance(covariance, partOf(imu, 'velocity')));
}

/**
 * The measurement of two or more readings in a row.
 * @param mayBeUnsigned the readings may be from a speedometer, which reads the same in reverse
 */
export function measureSpan(updater: Updater<WheelConfig>, span: Reading[], mayBeUnsigned: boolean): Measurement {
  const { config, timeOffset, filter } = updater;
  const kinematics = KINEMATICS[config.input];
  const intrinsics = updater.calibration.intrinsics.values;
  const a = updater.poseAt(span[0].t + timeOffset);
  const b = updater.poseAt(last(span).t + timeOffset);
  const sign = mayBeUnsigned && isReversing(updater, a) ? -1 : 1;

  // Each reading stands for about the time to the next, and its noise counts with that weight.
  let weight = 0;
  for (let k = 1; k < span.length; k++) weight += (span[k].t - span[k - 1].t) ** 2;
  const { forward, turn, shared } = readingNoise(config, intrinsics);
  const bias = turnBiasOf(
    updater,
    span.every(({ values }) => values[0] === 0 && values[1] === 0),
  );
  const perSecond = bias?.values[0] ?? 0;
  const perMetre = bias?.values[1] ?? 0;
  const rates: Odometry['rates'] = [];
  for (const { t, values } of span) {
    const rate = kinematics.advance(intrinsics, sign * values[0], values[1]);
    rates.push({ t: t + timeOffset, forward: rate.forward, turn: rate.turn - perSecond - perMetre * rate.forward });
  }
  const odometry: Odometry = {
    rates,
    noise: { forward: forward * weight, turn: turn * weight, shared: shared * weight },
    sensitivity(motion, seconds) {
      if (!bias) return kinematics.sensitivity(intrinsics, motion);
      const read = { forward: motion.forward, turn: motion.turn + perSecond * seconds + perMetre * motion.forward };
      return [
        ...kinematics
          .sensitivity(intrinsics, read)
          .map(({ forward, turn }) => ({ forward, turn: turn - perMetre * forward })),
        { forward: 0, turn: -seconds },
        { forward: 0, turn: -motion.forward },
      ];
    },
  };
  const measurement =
    config.model === '2d'
      ? wheelModel2d(a, b, odometry, slipVariance(config.slip, forwardSpeed(a), b.t - a.t))
      : wheelModel3d(
          a,
          b,
          filter.trajectory.orientationsBetween(a.imu, b.imu, updater.mount.R),
          odometry,
          kinematics.measuresTurn,
        );
  return bias ? splitOffTurnBias(measurement, bias) : measurement;
}
