import type { Finding } from '../context/finding.js';
import type { RigContext } from '../context/rig-context.js';
import type { LifeCycle } from '../filter/life-cycle.js';
import type { ConsistencyMemory } from './consistency/history.js';
import type { OpenDiagnosis } from './diagnoses.js';
import type { ImuStatistics } from './imu-statistics.js';
import type { SensorActivity } from './sensor-activity.js';

export interface CheckInput {
  context: RigContext;
  life: LifeCycle;
  /**
   * The monitor's clock: seconds of IMU data so far. Unlike the stamps it never jumps, and all times in `activities`
   * are on it.
   */
  now: number;
  activities: Readonly<Record<string, SensorActivity>>;
  /** The open diagnoses, as the last check left them. */
  diagnoses: readonly OpenDiagnosis[];
  imu: ImuStatistics;
  /** The IMU's packets give no samples, for a reason that is reported already. */
  isImuStalled: boolean;
  consistency: ConsistencyMemory;
}

export type Check = (input: CheckInput) => Finding[];
