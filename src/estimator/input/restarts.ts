// How the filter restarts after a long gap or a backward step in the IMU's stamps, and after a repair of the rig.
import { apply, mulTransposed } from '../../math/mat3.js';
import { compose, transformOf } from '../../math/se3.js';
import { toQuaternion, yawOf } from '../../math/so3.js';
import type { GivenState } from '../../protocol/changes.js';
import type { Filter } from '../filter/filter.js';
import type { LifeCycle, Restart } from '../filter/life-cycle.js';
import { publishedFrameOf } from '../fusion/published-frame.js';
import { givenFrameOf } from '../init/start.js';
import { variances } from '../state/covariance.js';
import { type LAYOUT, partOf } from '../state/state.js';
import { levelTransform } from '../state/world.js';
import { SETBACK } from './imu-order.js';

function stateOf(filter: Filter): GivenState {
  const { imu, covariance } = filter.state;
  const T_published_world = publishedFrameOf(filter);
  const { R, p } = compose(T_published_world, imu);
  const sigmaOf = (part: keyof typeof LAYOUT): number =>
    Math.sqrt(Math.max(...variances(covariance, partOf(imu, part))));
  return {
    frame: filter.status.frame,
    position: p,
    orientation: toQuaternion(R),
    velocity: apply(T_published_world.R, imu.v),
    gyroBias: imu.gyroBias,
    accelBias: imu.accelBias,
    sigma: {
      orientation: sigmaOf('rotation'),
      position: sigmaOf('position'),
      // The length of the clock's step is known only to within one sample.
      velocity: sigmaOf('velocity') + 0.1,
      gyroBias: sigmaOf('gyroBias'),
      accelBias: sigmaOf('accelBias'),
    },
  };
}

/** The filter's own state, moved to the position and the heading that a user gave. */
export function stateAtPlace(filter: Filter, given: GivenState): GivenState {
  const own = stateOf(filter);
  const T_imu_given = givenFrameOf(filter.context, given);
  const [stated, present] = [transformOf(given), compose(transformOf(own), T_imu_given)];
  const T_new_old = levelTransform(yawOf(mulTransposed(stated.R, present.R)), present.p, stated.p);
  const { R, p } = compose(T_new_old, transformOf(own));
  const { position, orientation, yaw = orientation } = given.sigma;
  // The filter's own sigma of orientation is mostly that of its heading.
  const sigma = { ...own.sigma, position, yaw, orientation: Math.min(own.sigma.orientation, orientation) };
  return {
    ...own,
    frame: given.frame,
    position: p,
    orientation: toQuaternion(R),
    velocity: apply(T_new_old.R, own.velocity),
    sigma,
  };
}

/**
 * A clock that is set back a little is being corrected, so the robot is where it was. After a larger step it may be
 * anywhere.
 */
export function restartAfter(step: number, sensor: string, leader?: Filter): Restart {
  const seconds = Math.abs(step).toFixed(1);
  const lastSeen = leader && { R: leader.state.imu.R, p: leader.state.imu.p };
  if (step > 0) return { reason: 'imu_gap', sensor, lastSeen, message: `The IMU's stamps have a gap of ${seconds} s` };
  const given = leader && !leader.status.isYawHypothesis && -step < SETBACK.seconds ? stateOf(leader) : undefined;
  return { reason: 'clock_step', sensor, message: `The IMU's clock went back by ${seconds} s`, given };
}

/** @param keepsState whether the filter's state is still good under the repaired rig */
export function restartAfterRepair({ leader, givenState }: LifeCycle, sensor: string, keepsState: boolean): Restart {
  const restart = { reason: 'repaired', sensor, message: `The rig now reads ${sensor} in another way` } as const;
  if (!leader) return { ...restart, given: givenState };
  const lastSeen = { R: leader.state.imu.R, p: leader.state.imu.p };
  const { isYawHypothesis, isAligned } = leader.status;
  if (!keepsState || isYawHypothesis || !isAligned)
    return { ...restart, lastSeen, isFailure: leader.poseStatus !== 'tracking' };
  return { ...restart, given: stateOf(leader) };
}
