// Turning a filter that is not aligned, so that its axes are the global frame's while its origin is still its own.
import { toRows, type Transform } from '../../math/se3.js';
import { agreementOf, sourcesOf } from '../fusion/faults/sources.js';
import { isDisagreeing } from '../fusion/faults/agreement.js';
import type { FilterParts } from '../fusion/filter-parts.js';
import { totalVariance } from '../state/covariance.js';
import { yawBlock } from '../state/state.js';
import { changeFrame, inflateState, levelTransform } from '../state/world.js';

/** Seconds for which a sensor of heading must have agreed with the filter to vouch for its heading. */
const LEAST_SUPPORT = 0.5;

export const yawVarianceOf = ({ trajectory: { state } }: FilterParts): number =>
  totalVariance(state.covariance, yawBlock(state.imu));

/** Turns the filter about the robot by `yaw`, which has the standard deviation `sigma`. Returns T_new_old. */
export function turnInPlace({ trajectory: { state }, status }: FilterParts, yaw: number, sigma: number): Transform {
  const T_new_old = levelTransform(yaw, state.imu.p, state.imu.p);
  changeFrame(state, T_new_old);
  inflateState(state, { yaw: sigma });
  status.isTurned = true;
  return T_new_old;
}

export function announceTurn({ status, trajectory }: FilterParts, sensor: string, T_new_old: Transform): void {
  const [t, message] = [status.epoch + trajectory.now, `Turned to the heading that ${sensor} gives.`];
  status.events.push({ t, code: 'aligned', reason: 'heading', sensor, message, T_new_old: toRows(T_new_old) });
}

/** Whether a sensor of heading is fused, and has agreed for long enough that one outlier cannot be behind it. */
export const isHeadingMeasured = (filter: FilterParts): boolean =>
  sourcesOf(filter).some((source) => {
    const agreement = agreementOf(filter, source);
    const isSound = !agreement.exclusion && !isDisagreeing(agreement) && agreement.support >= LEAST_SUPPORT;
    return source.state === 'heading' && isSound;
  });
