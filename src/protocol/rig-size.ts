// How much a rig asks of a worker. parseRig does not judge that, so that a stored session always opens.
import { LIMITS, overLimit } from './limits.js';
import type { Rig } from './rig.js';
import { SENSOR_PROTOCOLS, type SensorConfig, type SensorType } from './sensors/index.js';
import { ODOMETRY_SPAN } from './sensors/odometry.js';

/** What dynamic cloning keeps to: clones a second, and clones in the window. */
export const DYNAMIC_CLONES = { rate: 30, most: 150 };

/** Values in the state. */
const SIZES = { imu: 15, imuScale: 6, clone: 6, landmark: 3, extrinsics: 6, timeOffset: 1, readoutTime: 1 };

const countOf = ({ sensors }: Rig, wanted: SensorType): number =>
  Object.values(sensors).filter(({ type }) => type === wanted).length;

function valuesOf(sensor: SensorConfig): number {
  if (sensor.type === 'imu') return SIZES.imu + sensor.calibrate.length * SIZES.imuScale;
  const { own = 0, intrinsics = 0 } = SENSOR_PROTOCOLS[sensor.type].stateSize?.(sensor) ?? {};
  const sizes = { ...SIZES, intrinsics };
  return [...new Set(sensor.calibrate)].reduce((sum, group) => sum + sizes[group], own);
}

/** The most values that the filter's state can come to. */
export function stateSizeOf(rig: Rig): number {
  const { window, trackWindow, cloneRate, landmarks } = rig.estimator;
  const hasCamera = countOf(rig, 'camera') > 0;
  const span = Math.max(window + (countOf(rig, 'odometry') > 0 ? ODOMETRY_SPAN : 0), hasCamera ? trackWindow : 0);
  const inSpan = cloneRate === 'dynamic' ? Math.min(span * DYNAMIC_CLONES.rate, DYNAMIC_CLONES.most) : span * cloneRate;
  // One clone lies before the window, and a new one comes before the oldest goes.
  const clones = Math.ceil(inSpan) + 2;
  const ofSensors = Object.values(rig.sensors).reduce((sum, sensor) => sum + valuesOf(sensor), 0);
  return ofSensors + SIZES.clone * clones + (hasCamera ? SIZES.landmark * landmarks : 0);
}

const COUNTS = {
  sensors: (rig: Rig) => Object.keys(rig.sensors).length,
  cameras: (rig: Rig) => countOf(rig, 'camera'),
  lidars: (rig: Rig) => countOf(rig, 'lidar'),
};

/** Throws an InputError if a changed rig's state is over the limit, unless it was no smaller `before`. */
export function checkStateSize(rig: Rig, before?: Rig): void {
  const size = stateSizeOf(rig);
  if (size <= Math.max(LIMITS.stateSize, before ? stateSizeOf(before) : 0)) return;
  const fix =
    'Lower cloneRate, window or trackWindow (6 values a clone) or landmarks (3 each), or calibrate fewer sensors at once.';
  throw overLimit('stateSize', { code: 'bad_rig', path: 'estimator', found: `needs a state of ${size} values`, fix });
}

/** Throws an InputError for a rig that is over a limit. */
export function checkRigSize(rig: Rig): void {
  for (const limit of ['sensors', 'cameras', 'lidars'] as const) {
    const count = COUNTS[limit](rig);
    if (count <= LIMITS[limit]) continue;
    const fix = 'Keep those that help most with localization.';
    throw overLimit(limit, { code: 'bad_rig', path: 'sensors', found: `has ${count} ${limit}`, fix });
  }
  checkStateSize(rig);
}
