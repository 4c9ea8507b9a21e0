// Rival repairs that the IMU cannot tell apart, since the robot moves too smoothly. The filter has more to go by.
import { typeOf } from '../../estimator/sensors/index.js';
import { QUARTER_TURNS } from '../../math/axis-permutations.js';
import { mul } from '../../math/mat3.js';
import { digits, inDegrees, mountRows } from '../../math/rounding.js';
import { fromRows } from '../../math/se3.js';
import { median } from '../../math/statistics.js';
import { radiansBetween } from '../../math/so3.js';
import { norm } from '../../math/vec3.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import type { Repair } from '../repair.js';
import type { MotionFindings } from './compare-motion.js';
import { hasSpeedScale, scaleKeys } from './hypothesis.js';

/** No robot that is too smooth for its IMU moves at this many m/s, so such a speed is in one of these units. */
const ABSURD_SPEED = 50;
const SMALL_UNITS = { 'cm/s': 100, 'mm/s': 1000 };
/** A mount is refuted if its misfit is this many times the least. */
const REFUTED = 1.5;

export function openUnits(sensor: string, config: AidingConfig, { comparisons, account }: MotionFindings): Repair[] {
  const k = comparisons.findIndex((each) => each.sensor === sensor);
  if (k < 0 || !account || !hasSpeedScale(config)) return [];
  const increments = comparisons[k].increments(account.sensors[k].hypothesis).flat();
  const speed = median(increments.flatMap(({ travel }) => (travel ? norm(travel.vector) : [])));
  if (!(speed > ABSURD_SPEED)) return [];
  return Object.entries(SMALL_UNITS).map(([unit, speedFactor]) => ({
    sensor,
    keys: scaleKeys(config, { speedFactor }),
    evidence: `Its usual speed reads ${digits(speed, 3)}, which fits the other sensors as ${unit}.`,
  }));
}

/** The quarter turns of the sensor's mount that its own motion does not refute. */
export function openMounts(sensor: string, config: AidingConfig, { comparisons, account }: MotionFindings): Repair[] {
  if (typeOf(config).mountPart?.(config) === 'translation') return [];
  const k = comparisons.findIndex((each) => each.sensor === sensor);
  const { R, p } = fromRows(config.T_imu_sensor);
  const misfitOf = (turn: typeof R): number =>
    k >= 0 && account
      ? comparisons[k].misfit(account.imu, { ...account.sensors[k].hypothesis, mount: { R: mul(R, turn), p } })
      : 1;
  const limit = REFUTED * misfitOf(QUARTER_TURNS[0]);
  return QUARTER_TURNS.slice(1)
    .filter((turn) => misfitOf(turn) < limit)
    .map((turn) => ({
      sensor,
      keys: { T_imu_sensor: mountRows({ R: mul(R, turn), p }) },
      evidence: `It fits the other sensors when turned by ${inDegrees(radiansBetween(turn, QUARTER_TURNS[0]))}.`,
    }));
}
