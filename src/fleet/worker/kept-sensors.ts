// Decides which sensors keep their calibration when a session's rig is replaced.
import { InputError } from '../../protocol/input-error.js';
import { parseRig, type Rig, sensorsOfType } from '../../protocol/rig.js';
import { checkRigSize } from '../../protocol/rig-size.js';
import type { SensorConfig } from '../../protocol/sensors/index.js';
import { isSameAsJson } from '../common/same-as-json.js';

/** Keys that say where a sensor's data lies, or how much of it counts. No calibration depends on them. */
const TUNING_KEYS = new Set([
  ...['topic', 'columns', 'rows', 'accelRows', 'enabled', 'gate', 'maxNoiseScale', 'noise', 'sigmaScale', 'jitter'],
  ...['slip', 'drift', 'biasSigma', 'wanderSeconds', 'useHeight', 'useStatus', 'planar', 'planarSigma', 'features'],
  ...['mask', 'minRange', 'maxRange', 'gyroNoise', 'gyroWalk', 'accelNoise', 'accelWalk', 'gyroBiasSigma'],
  ...['accelBiasSigma', 'gyroRange', 'accelRange', 'earthRotation'],
]);
/** The IMU's own calibration, which leaves its frame and its clock as they are. */
const IMU_CALIBRATION_KEYS = new Set(['gyroScale', 'accelScale', 'calibrate', 'priorSigma']);

const pick = (config: SensorConfig, isChosen: (key: string) => boolean): object =>
  Object.fromEntries(Object.entries(config).filter(([key]) => isChosen(key)));
const tuningOf = (config: SensorConfig): object => pick(config, (key) => TUNING_KEYS.has(key));
const geometryOf = (config: SensorConfig): object => pick(config, (key) => !TUNING_KEYS.has(key));
const imuFrameOf = (config: SensorConfig): object =>
  pick(config, (key) => !TUNING_KEYS.has(key) && !IMU_CALIBRATION_KEYS.has(key));

export interface Replacement {
  rig: Rig;
  /** The sensors whose estimates go on in that rig. */
  kept: string[];
}

/**
 * The rig to put in force. A sensor that `rig` states as before stays as it is in force, with the values that requests
 * have set, and takes only its tuning from `rig`.
 * @param before the rig that was PUT last, and the one in force
 */
export function replacementOf(rig: Rig, before: { given: Rig; inForce: Rig }): Replacement {
  // Parsed again, because a rig from an earlier release lacks the defaults of newer keys.
  const [given, inForce] = [before.given, before.inForce].map((each) => parseRig(each));
  const isUnchanged = (name: string): boolean =>
    [given, inForce].some(
      ({ sensors }) =>
        Object.hasOwn(sensors, name) && isSameAsJson(geometryOf(sensors[name]), geometryOf(rig.sensors[name])),
    ) && Object.hasOwn(inForce.sensors, name);
  const kept = Object.keys(rig.sensors).filter(isUnchanged);
  const sensors = { ...rig.sensors };
  for (const name of kept)
    sensors[name] = { ...geometryOf(inForce.sensors[name]), ...tuningOf(rig.sensors[name]) } as SensorConfig;

  // Every mount and time offset is relative to the IMU, so none outlasts a change of its frame or its clock.
  const [[[imuName]], [[oldImuName, oldImu]]] = [sensorsOfType(rig, 'imu'), sensorsOfType(inForce, 'imu')];
  if (imuName !== oldImuName || !isSameAsJson(imuFrameOf(sensors[imuName]), imuFrameOf(oldImu)))
    return { rig, kept: [] };
  try {
    const merged = parseRig({ ...rig, sensors });
    checkRigSize(merged);
    return { rig: merged, kept };
  } catch (error) {
    // What requests have changed does not fit the new rig.
    if (!(error instanceof InputError)) throw error;
    return { rig, kept: [] };
  }
}
