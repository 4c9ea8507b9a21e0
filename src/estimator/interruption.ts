// What becomes of the filter when the IMU's stamps break off.
import { toQuaternion } from '../math/so3.js';
import type { GivenState } from '../protocol/changes.js';
import type { Filter } from './filter.js';
import { SETBACK } from './imu-order.js';
import type { Restart } from './life-cycle.js';
import { variances } from './state/covariance.js';
import { type LAYOUT, partOf } from './state/state.js';

function stateOf({ state: { imu, covariance }, standing }: Filter): GivenState {
  const sigmaOf = (part: keyof typeof LAYOUT): number =>
    Math.sqrt(Math.max(...variances(covariance, partOf(imu, part))));
  return {
    frame: standing.frame,
    position: imu.p,
    orientation: toQuaternion(imu.R),
    velocity: imu.v,
    gyroBias: imu.gyroBias,
    accelBias: imu.accelBias,
    sigma: {
      orientation: sigmaOf('rotation'),
      position: sigmaOf('position'),
      // The step's own length is only known to a sample.
      velocity: sigmaOf('velocity') + 0.1,
      gyroBias: sigmaOf('gyroBias'),
      accelBias: sigmaOf('accelBias'),
    },
  };
}

/** A clock that is set back a little is being corrected, and the robot is where it was. After more, it may be anywhere. */
export function restartAfter(step: number, sensor: string, leader?: Filter): Restart {
  const seconds = Math.abs(step).toFixed(1);
  const lastSeen = leader && { R: leader.state.imu.R, p: leader.state.imu.p };
  if (step > 0) return { reason: 'imu_gap', sensor, lastSeen, message: `The IMU's stamps have a gap of ${seconds} s` };
  const given = leader && !leader.standing.isGuess && -step < SETBACK.seconds ? stateOf(leader) : undefined;
  return { reason: 'clock_step', sensor, message: `The IMU's clock went back by ${seconds} s`, given };
}
