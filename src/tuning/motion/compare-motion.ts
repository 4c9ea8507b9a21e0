// Compares what the sensors say of the same motion, without a filter, and proposes the repairs that make them agree.
import type { RigContext } from '../../estimator/context/rig-context.js';
import { typeOf } from '../../estimator/sensors/index.js';
import { norm } from '../../math/vec3.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import type { Repair } from '../repair.js';
import type { SensorData } from '../streams/sensor-data.js';
import { Comparison, type SpeedSample } from './comparison.js';
import { imuRepairs, sensorRepairs } from './describe.js';
import { hasSpeedScale, type Hypothesis } from './hypothesis.js';
import type { ImuRecord } from './imu-motion.js';
import { type Account, ImuSearch } from './imu-search.js';
import { repairWorldUp } from './world-up.js';

export interface MotionFindings {
  repairs: Repair[];
  comparisons: Comparison[];
  account?: Account;
}

function speedsOf(comparison: Comparison, hypothesis: Hypothesis, record: ImuRecord): SpeedSample[] {
  const { timeOffset = comparison.config.timeOffset } = hypothesis;
  return comparison
    .incrementsIn([record.span[0] - timeOffset, record.span[1] - timeOffset], hypothesis)
    .flatMap(({ from, to, travel }) =>
      travel && travel.kind !== 'direction'
        ? { t: (from + to) / 2 + timeOffset, speed: norm(travel.vector), sigma: travel.sigma }
        : [],
    );
}

export function compareMotion(all: Map<string, SensorData>, record: ImuRecord, context: RigContext): MotionFindings {
  const { rig, imuName, statedImu } = context;
  // Sensors that cannot have a wrong scale come first, since their speed is the reference of the others.
  const comparisons = [...all]
    .filter(([sensor]) => typeOf(rig.sensors[sensor] as AidingConfig).egoMotion)
    .map(([sensor, data]) => new Comparison(sensor, data, record, context))
    .filter(({ spans }) => spans.length > 0)
    .sort((a, b) => Number(hasSpeedScale(a.config)) - Number(hasSpeedScale(b.config)));
  if (comparisons.length === 0) return { repairs: [], comparisons };

  const search = new ImuSearch(record, statedImu, comparisons, rig.gravity);
  const account = search.search((index, earlier) => {
    if (!hasSpeedScale(comparisons[index].config)) return;
    const speeds = earlier.map(({ hypothesis }, k) =>
      hasSpeedScale(comparisons[k].config) ? [] : speedsOf(comparisons[k], hypothesis, record),
    );
    comparisons[index].references = speeds.find((each) => each.length > 0) ?? [];
  });
  const repairs = comparisons.flatMap((comparison, k) => {
    const { hypothesis } = account.sensors[k];
    return [
      ...sensorRepairs(comparison, account.imu, hypothesis, rig),
      ...repairWorldUp(comparison, account.imu, hypothesis),
    ];
  });
  return { repairs: [...imuRepairs(imuName, statedImu, account, comparisons), ...repairs], comparisons, account };
}
