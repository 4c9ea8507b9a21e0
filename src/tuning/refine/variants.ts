// Mistakes that only the filter can tell from a right rig. They are tried only while the sensors are in conflict.
import { AS_ODOMETRY } from '../../estimator/sensors/pose/restart.js';
import { QUARTER_TURNS } from '../../math/axis-permutations.js';
import { mul } from '../../math/mat3.js';
import { aidingSensors } from '../../protocol/rig-sensors.js';
import { type Rig, sensorsOfType } from '../../protocol/rig.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import { axesOfMatrix, matrixOfAxes } from '../../protocol/signed-names.js';
import type { MotionFindings } from '../motion/compare-motion.js';
import { openMounts, openUnits } from '../motion/open-questions.js';
import type { Repair } from '../repair.js';
import { hasConflict, isRejected, type SensorFit } from '../trials/fit.js';
import type { Selection } from '../trials/selection.js';

/** Trying every mount takes many runs, so for that a sensor must be rejected, or have this surprise. */
const GRAVE_SURPRISE = 1.5;
/** Each of these changes is drastic, and so takes a large gain. */
const LEAST_GAIN = 0.3;

const isGrave = (fit: SensorFit): boolean => isRejected(fit) || fit.surprise > GRAVE_SURPRISE;

function asOdometry(sensor: string, { type }: AidingConfig): Repair[] {
  const evidence =
    'Its steps fit the other sensors and its places do not, as those of an odometry that drifts or restarts.';
  return type === 'pose' ? [{ sensor, keys: AS_ODOMETRY, evidence }] : [];
}

/** Gravity shows which axis of a world is up. Which is east shows only beside a receiver. */
function worldYaws(sensor: string, config: AidingConfig, rig: Rig): Repair[] {
  const isInWorld = config.type === 'pose' || (config.type === 'velocity' && config.frame === 'world');
  if (!isInWorld || !sensorsOfType(rig, 'gnss').some(([, { enabled }]) => enabled)) return [];
  const evidence = "Its world's east and north fit the receiver's with these axes.";
  return QUARTER_TURNS.slice(1)
    .filter((R) => R[8] === 1)
    .map((R) => ({ sensor, keys: { worldAxes: axesOfMatrix(mul(R, matrixOfAxes(config.worldAxes))) }, evidence }));
}

export async function repairConflicts(selection: Selection, motion: MotionFindings): Promise<void> {
  const kinds: ((sensor: string, config: AidingConfig, fit: SensorFit) => Repair[])[] = [
    (sensor, config) => openUnits(sensor, config, motion),
    (sensor, config) => worldYaws(sensor, config, selection.rig),
    asOdometry,
    (sensor, config, fit) => (isGrave(fit) ? openMounts(sensor, config, motion) : []),
  ];
  for (const rivalsOf of kinds) {
    const fit = await selection.fit();
    if (!hasConflict(fit)) return;
    const groups = aidingSensors(selection.rig)
      .filter(([, { enabled }]) => enabled)
      .map(([sensor, config]) => rivalsOf(sensor, config, fit.sensors[sensor]));
    await selection.keepEach(groups.map((rivals) => rivals.map((repair) => ({ ...repair, leastGain: LEAST_GAIN }))));
  }
}
