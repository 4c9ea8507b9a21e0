// Applies a changed rig or calibration to the running estimator.
import { parseCalibrationUpdate, patchRig } from '../../protocol/changes.js';
import type { Rig } from '../../protocol/rig.js';
import { createNoiseScale } from '../context/noise-scale.js';
import type { RigContext } from '../context/rig-context.js';
import { recalibrate } from '../fusion/calibration.js';
import { recalibrateImu } from '../fusion/imu-calibration.js';
import { forgetScatter } from '../fusion/sensor-record.js';
import { adviceOf } from '../sensors/index.js';
import type { LifeCycle } from './life-cycle.js';
import { nominalCalibration, withCalibration } from './nominal-calibration.js';

/** The rig with the estimates of the chosen sensors written into it. */
export function calibratedRig(context: RigContext, life: LifeCycle, isChosen: (name: string) => boolean): Rig {
  const calibrated = Object.entries(context.rig.sensors)
    .filter(([name]) => isChosen(name))
    .map(([name, config]) => [name, withCalibration(config, life.calibrationOf(name))] as const);
  return { ...context.rig, sensors: { ...context.rig.sensors, ...Object.fromEntries(calibrated) } };
}

/** A checked change, which has not been applied yet. */
export interface RigChange {
  /** The rig in force, with or without the estimates in it, and the rig after the change. */
  base: Rig;
  rig: Rig;
  /** Whether the sensor's calibration is estimated afresh, even if its prior is as it was. */
  reopens?: (name: string) => boolean;
}

/** Throws an InputError. */
export const changeByPatch = (base: Rig, patch: unknown): RigChange => ({ base, rig: patchRig(base, patch) });

/** A noise scale is a factor on the stated noise, so the evidence for it ends when that noise changes. */
function forgetNoiseScales(context: RigContext, life: LifeCycle, { base, rig }: RigChange): void {
  const differs = (name: string, key: string): boolean => {
    const [before, after]: Record<string, unknown>[] = [base.sensors[name], rig.sensors[name]];
    return JSON.stringify(before[key]) !== JSON.stringify(after[key]);
  };
  for (const channel of ['gyro', 'accel'] as const)
    if (differs(context.imuName, `${channel}Noise`)) context.memory.imuNoise[channel].noiseScale = createNoiseScale();
  for (const [name, config] of context.aiding) {
    const { noiseKeys, sigmaKey = [] } = adviceOf(config);
    if (noiseKeys.concat(sigmaKey).some((key) => differs(name, key)))
      for (const { records } of life.filters) forgetScatter(records[name]);
  }
}

/** Puts the rig in force, and updates the filters to match. What was learnt from the `repaired` sensors is dropped. */
export function changeRig(context: RigContext, life: LifeCycle, rigChange: RigChange, repaired: string[]): void {
  const { base, rig, reopens } = rigChange;
  forgetNoiseScales(context, life, rigChange);
  context.rig = rig;
  for (const [name, config] of Object.entries(context.rig.sensors)) {
    const change = {
      before: nominalCalibration(base.sensors[name]),
      after: nominalCalibration(config),
      reopen: reopens?.(name) ?? false,
    };
    if (!life.leader) recalibrate(life.calibrationOf(name), change);
    for (const { records, state } of life.filters) {
      if (name === context.imuName) recalibrateImu(state, change);
      else recalibrate(records[name].calibration, change, state);
    }
  }
  if (repaired.length > 0) life.forgetSensors(repaired);
  life.followRig();
}

/** New calibration values and priors. A value that the update does not name keeps its estimate. Throws an InputError. */
export function changeByCalibration(context: RigContext, life: LifeCycle, value: unknown): RigChange {
  const update = parseCalibrationUpdate(value);
  const isNamed = (name: string): boolean => Object.hasOwn(update.sensors, name);
  const reopens = (name: string): boolean => isNamed(name) && update.sensors[name].priorSigma !== undefined;
  return { ...changeByPatch(calibratedRig(context, life, isNamed), update), reopens };
}
