// The Earth turns by 73 µrad/s. A cheap gyro's bias hides that, but a good gyro would take it for a turn of the robot.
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

/** For a start that took its gyro bias from readings, which hold all of the Earth's rotation. */
export function doubtFirstGyroBias(filter: FilterParts): void {
  const rate = filter.trajectory.state.earthRate && filter.context.level.earthRate;
  if (rate) widenGyroBias(filter, norm(rate));
}

/** Follows what is known of the place and of north. The gyro's bias has stood in for what was unknown, and so widens. */
export function followEarthRotation(filter: FilterParts): void {
  const { state } = filter.trajectory;
  const rate = earthRateOf(filter);
  const change = distance(rate ?? ZERO, state.earthRate ?? ZERO);
  if (change === 0) return;
  widenGyroBias(filter, change);
  state.earthRate = rate;
}
