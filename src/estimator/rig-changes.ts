// Between the rig and the calibration that a session holds.
import type { CalibrationReport } from '../protocol/calibration.js';
import { parseCalibrationUpdate, patchRig } from '../protocol/changes.js';
import type { Rig } from '../protocol/rig.js';
import type { AidingConfig } from '../protocol/sensors/index.js';
import { needsOf } from './calibration-needs.js';
import { calibratedConfig, calibrationOf, recalibrate, reportCalibration } from './fusion/calibration.js';
import type { LifeCycle } from './life-cycle.js';
import { typeOf } from './sensors/index.js';
import type { Session } from './session.js';

/** The rig with the estimates of the chosen sensors written into it. */
function calibratedRig(session: Session, life: LifeCycle, isChosen: (name: string) => boolean): Rig {
  const calibrated = session.aiding
    .filter(([name]) => isChosen(name))
    .map(([name, config]) => [name, calibratedConfig(config, typeOf(config), life.calibrationOf(name))] as const);
  return { ...session.rig, sensors: { ...session.rig.sensors, ...Object.fromEntries(calibrated) } };
}

export function describeCalibration(session: Session, life: LifeCycle): CalibrationReport {
  const rig = structuredClone(calibratedRig(session, life, () => true));
  delete rig.initialState;
  const sensors = session.aiding.map(
    ([name]) => [name, reportCalibration(life.calibrationOf(name), life.leader?.state)] as const,
  );
  const reports = Object.fromEntries(sensors);
  return { sensors: reports, needs: needsOf(session, life, reports), rig };
}

/** Patches `base`, which is the rig in force or that with estimates in it, and makes the filter follow. */
export function changeRig(
  session: Session,
  life: LifeCycle,
  patch: unknown,
  base = session.rig,
  reopens?: (name: string) => boolean,
): void {
  session.rig = patchRig(base, patch);
  for (const [name, config] of session.aiding) {
    const type = typeOf(config);
    const change = {
      before: calibrationOf(base.sensors[name] as AidingConfig, type),
      after: calibrationOf(config, type),
      reopen: reopens?.(name) ?? false,
    };
    if (!life.leader) recalibrate(life.calibrationOf(name), change);
    for (const { ports, state } of life.filters) recalibrate(ports[name].calibration, change, state);
  }
  life.followRig();
}

/** What the update does not name keeps its estimate. */
export function changeCalibration(session: Session, life: LifeCycle, value: unknown): void {
  const update = parseCalibrationUpdate(value);
  const isNamed = (name: string): boolean => Object.hasOwn(update.sensors, name);
  const reopens = (name: string): boolean => isNamed(name) && update.sensors[name].priorSigma !== undefined;
  changeRig(session, life, update, calibratedRig(session, life, isNamed), reopens);
}
