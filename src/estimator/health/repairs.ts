// Tells a repair of the rig from mere tuning, and decides whether the running filter can go on after it.
import { formOf } from '../../protocol/changes.js';
import type { Diagnosis } from '../../protocol/diagnosis.js';
import type { SensorConfig } from '../../protocol/sensors/index.js';
import type { RigContext } from '../context/rig-context.js';
import type { LifeCycle } from '../filter/life-cycle.js';
import type { RigChange } from '../filter/rig-changes.js';
import { decidingKeys } from './consistency/history.js';
import { isSameRepair } from './patches.js';

export interface Repair {
  /** The sensors whose packets mean something else from now on, so that all that was learnt from them is void. */
  sensors: string[];
  /** Absent if the filter goes on. With `keepsState`, the new filter starts from the state of the old one. */
  restart?: { sensor: string; keepsState: boolean };
}

/** Seconds. A filter takes a smaller change of a time offset in its stride. */
const LARGE_OFFSET = 0.1;

function isReadOtherwise(before: SensorConfig, after: SensorConfig): boolean {
  if (formOf(before) !== formOf(after)) return true;
  if (before.type !== 'imu' && after.type !== 'imu' && Math.abs(after.timeOffset - before.timeOffset) > LARGE_OFFSET)
    return true;
  const [from, to]: Record<string, unknown>[] = [before, after];
  return decidingKeys(after).some((key) => key !== 'enabled' && !isSameRepair(from[key], to[key]));
}

export function repairOf(context: RigContext, life: LifeCycle, diagnoses: Diagnosis[], change: RigChange): Repair {
  const { leader } = life;
  const [before, after] = [change.base.sensors, change.rig.sensors];
  const sensors = Object.keys(after).filter((name) => isReadOtherwise(before[name], after[name]));
  if (sensors.includes(context.imuName))
    return { sensors: Object.keys(after), restart: { sensor: context.imuName, keepsState: false } };
  // A filter that fits a sensor has taken no harm from it, and neither has one that never fused it.
  const misled = sensors.find((name) => {
    const { fused = 0, kept = 0 } = leader?.records[name].counts ?? {};
    const isBlamed = diagnoses.some(({ sensor }) => sensor === name || sensor === context.imuName);
    return fused + kept > 0 && (isBlamed || leader?.poseStatus !== 'tracking');
  });
  const sensor = misled ?? sensors.find((name) => formOf(before[name]) !== formOf(after[name]));
  if (sensor === undefined) return { sensors };
  // Another type may bring another world frame, in which the old state means nothing.
  const keepsState = misled === undefined && sensors.every((name) => before[name].type === after[name].type);
  return { sensors, restart: { sensor, keepsState } };
}
