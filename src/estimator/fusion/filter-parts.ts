import type { RigContext } from '../context/rig-context.js';
import { totalVariance } from '../state/covariance.js';
import { partOf } from '../state/state.js';
import type { Trajectory } from '../trajectory/trajectory.js';
import type { FilterStatus } from './filter-status.js';
import type { SensorRecord } from './sensor-record.js';

/** What sensors and shared code see of one filter. */
export interface FilterParts {
  readonly context: RigContext;
  readonly trajectory: Trajectory;
  readonly status: FilterStatus;
  readonly records: Readonly<Record<string, SensorRecord>>;
}

/** Seconds after a measurement falls due before the filter counts as dead reckoning. */
const GRACE = 0.75;

/** Marks the filter as tracking until the next measurement, `period` seconds on, is overdue. */
export function noteAid({ status, trajectory }: FilterParts, period: number): void {
  const { covariance, imu } = trajectory.state;
  status.aidedUntil = Math.max(status.aidedUntil, trajectory.now + period + GRACE);
  status.aidedVariance = totalVariance(covariance, partOf(imu, 'position'));
}

/** The variance that the position has gathered since the filter was last aided; 0 while it is tracking. */
export function driftVariance({ status, trajectory }: FilterParts): number {
  if (trajectory.now <= status.aidedUntil) return 0;
  const { covariance, imu } = trajectory.state;
  return totalVariance(covariance, partOf(imu, 'position')) - status.aidedVariance;
}
