// The Earth turns by 73 µrad/s. A cheap gyro's bias hides that, but a good gyro would take it for a turn of the robot.
import { EARTH_RATE } from '../../math/geodesy.js';
import { distance, norm, type Vec3, ZERO } from '../../math/vec3.js';
import { seesEarthRotation } from '../../protocol/sensors/imu.js';
import { addVariances } from '../state/covariance.js';
import { partOf, syncCovariance } from '../state/state.js';
import type { FilterParts } from './filter-parts.js';
import { knowsNorth } from './published-frame.js';

/** The Earth's rate in the filter's world. Without north, only the part about the vertical is known. */
export function earthRateOf(filter: Pick<FilterParts, 'context' | 'status'>): Vec3 | undefined {
  const { context } = filter;
  const rate = seesEarthRotation(context.statedImu) ? context.level.earthRate : undefined;
  return rate && (knowsNorth(filter) ? rate : [0, 0, rate[2]]);
}

const widenGyroBias = ({ trajectory: { state } }: FilterParts, sigma: number): void =>
  addVariances(syncCovariance(state), partOf(state.imu, 'gyroBias'), [sigma ** 2, sigma ** 2, sigma ** 2]);

/** The part of the Earth's rate that is left to the gyro's bias, because north is unknown. */
function unknownRateOf({ context, trajectory: { state } }: FilterParts): number {
  return state.earthRate ? distance(context.level.earthRate ?? ZERO, state.earthRate) : 0;
}

/** A first gyro bias that was taken from readings holds all of the Earth's rotation. A given one holds none. */
export function doubtFirstGyroBias(filter: FilterParts): void {
  if (!filter.trajectory.state.earthRate) return;
  widenGyroBias(filter, filter.status.isGiven ? unknownRateOf(filter) : EARTH_RATE);
}

/**
 * Follows what is known of the place and of north, over the `dt` seconds since the last clone. The gyro's bias stands in
 * for what is unknown, so it widens when more becomes known, and as the robot turns under the rest.
 */
export function followEarthRotation(filter: FilterParts, dt: number): void {
  const { state, angularVelocity } = filter.trajectory;
  const rate = earthRateOf(filter);
  if (!rate && !state.earthRate) return;
  const change = distance(rate ?? ZERO, state.earthRate ?? ZERO);
  const turned = unknownRateOf(filter) * Math.sqrt(norm(angularVelocity) * dt);
  if (change + turned > 0) widenGyroBias(filter, Math.hypot(change, turned));
  state.earthRate = rate;
}
