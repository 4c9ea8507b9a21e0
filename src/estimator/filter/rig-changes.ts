// Applies a changed rig or calibration to the running estimator.
import { parseCalibrationUpdate, patchRig } from '../../protocol/changes.js';
import type { Rig } from '../../protocol/rig.js';
import type { RigContext } from '../context/rig-context.js';
import { recalibrate } from '../fusion/calibration.js';
import { recalibrateImu } from '../fusion/imu-calibration.js';
import type { LifeCycle } from './life-cycle.js';
import { nominalCalibration, withCalibration } from './nominal-calibration.js';

/** The rig with the estimates of the chosen sensors written into it. */
export function calibratedRig(context: RigContext, life: LifeCycle, isChosen: (name: string) => boolean): Rig {
  const calibrated = Object.entries(context.rig.sensors)
    .filter(([name]) => isChosen(name))
    .map(([name, config]) => [name, withCalibration(config, life.calibrationOf(name))] as const);
  return { ...context.rig, sensors: { ...context.rig.sensors, ...Object.fromEntries(calibrated) } };
}

/** Patches `base`, which is the rig in force with or without the estimates in it, and updates the filters to match. */
export function changeRig(
  context: RigContext,
  life: LifeCycle,
  patch: unknown,
  base = context.rig,
  reopens?: (name: string) => boolean,
): void {
  context.rig = patchRig(base, patch);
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
  life.followRig();
}

/** Sets calibration values and priors. A value that the update does not name keeps its estimate. */
export function changeCalibration(context: RigContext, life: LifeCycle, value: unknown): void {
  const update = parseCalibrationUpdate(value);
  const isNamed = (name: string): boolean => Object.hasOwn(update.sensors, name);
  const reopens = (name: string): boolean => isNamed(name) && update.sensors[name].priorSigma !== undefined;
  changeRig(context, life, update, calibratedRig(context, life, isNamed), reopens);
}
