// One mechanism for every mount, time offset and intrinsic (paper, section 4.4).
import { transposedMul } from '../../math/mat3.js';
import { fromRows, toRows, type Transform } from '../../math/se3.js';
import { exp, log } from '../../math/so3.js';
import { unboxedClone } from '../../math/unboxed.js';
import { vec3 } from '../../math/vec3.js';
import {
  hasConverged,
  type Motion,
  type ParameterEstimate,
  type SensorCalibration,
} from '../../protocol/calibration.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import { allocate, release, variances } from '../state/covariance.js';
import type { Parameter, State } from '../state/state.js';

export interface CalibrationGroup extends Parameter {
  readonly names: string[];
  /** The rig's standard deviations; zeros if the group is held fixed. */
  readonly prior: number[];
  /** The standard deviations while it is in no state. */
  sigmas: number[];
}

export const GROUPS = ['rotation', 'translation', 'timeOffset', 'intrinsics'] as const;
export type GroupName = (typeof GROUPS)[number];
export type Calibration = Record<GroupName, CalibrationGroup>;

/** What a sensor type tells the mechanism. */
export interface Calibratable<Config> {
  /** Its measurements do not depend on how it is turned. */
  readonly isPoint?: boolean;
  readonly intrinsics?: {
    read(config: Config): { names: string[]; values: number[]; sigmas: number[] };
    /** The rig's keys for these values. */
    write(config: Config, values: number[]): Partial<Config>;
    /** The motion that shows a value. */
    shownBy(name: string): Motion;
  };
}

const XYZ = ['x', 'y', 'z'];

function group(
  names: string[],
  values: readonly number[],
  sigmas: number[],
  estimated: boolean,
  isRotation = false,
): CalibrationGroup {
  const prior = sigmas.map((sigma) => (estimated ? sigma : 0));
  return { names, values: [...values], isRotation, prior, sigmas: prior };
}

export function calibrationOf<Config extends AidingConfig>(config: Config, type: Calibratable<Config>): Calibration {
  const { R, p } = fromRows(config.T_imu_sensor);
  const { priorSigma, calibrate } = config;
  const { names = [], values = [], sigmas = [] } = type.intrinsics?.read(config) ?? {};
  const extrinsics = calibrate.includes('extrinsics');
  return {
    rotation: group(
      XYZ,
      log(R),
      XYZ.map(() => priorSigma.rotation),
      extrinsics && !type.isPoint,
      true,
    ),
    translation: group(
      XYZ,
      p,
      XYZ.map(() => priorSigma.translation),
      extrinsics,
    ),
    timeOffset: group(['timeOffset'], [config.timeOffset], [priorSigma.timeOffset], calibrate.includes('timeOffset')),
    intrinsics: group(names, values, sigmas, calibrate.includes('intrinsics')),
  };
}

/** T_imu_sensor */
export const mountOf = ({ rotation, translation }: Calibration): Transform => ({
  R: exp(vec3(rotation.values)),
  p: vec3(translation.values),
});

const isEstimated = ({ prior }: CalibrationGroup): boolean => prior.some((sigma) => sigma > 0);

/** The config with the estimated values in it. */
export function calibratedConfig<Config extends AidingConfig>(
  config: Config,
  type: Calibratable<Config>,
  calibration: Calibration,
): Config {
  return {
    ...config,
    ...(isEstimated(calibration.translation) && { T_imu_sensor: toRows(mountOf(calibration)) }),
    timeOffset: calibration.timeOffset.values[0],
    ...type.intrinsics?.write(config, calibration.intrinsics.values),
  };
}

function attachGroup(state: State, parameter: CalibrationGroup): void {
  if (!isEstimated(parameter)) return;
  parameter.block = allocate(
    state.covariance,
    parameter.sigmas.map((sigma) => sigma * sigma),
  );
  state.parameters.push(parameter);
}

/** A copy whose estimated groups are part of `state`. */
export function attached(calibration: Calibration, state: State): Calibration {
  const copy = unboxedClone(calibration);
  for (const name of GROUPS) attachGroup(state, copy[name]);
  copy.translation.mountRotation = copy.rotation;
  return copy;
}

const sigmasOf = ({ block, sigmas }: CalibrationGroup, state?: State): number[] =>
  block && state ? variances(state.covariance, block).map(Math.sqrt) : sigmas;

/** A copy that is part of no state. Without `state`, it keeps its values but is as unsure of them as at first. */
export function detached(calibration: Calibration, state?: State): Calibration {
  const copy = unboxedClone(calibration);
  for (const name of GROUPS) {
    copy[name].sigmas = state ? sigmasOf(calibration[name], state) : copy[name].prior;
    delete copy[name].block;
  }
  return copy;
}

/** The error that takes `from` to the parameter's values. */
export const differenceOf = ({ values, isRotation }: Parameter, from: number[]): number[] =>
  isRotation ? [...log(transposedMul(exp(vec3(from)), exp(vec3(values))))] : values.map((value, i) => value - from[i]);

/** An estimate this many prior sigmas from the rig's value comes from a filter that went wrong. */
const IMPLAUSIBLE_SIGMAS = 10;

export function isPlausible(calibration: Calibration, nominal: Calibration): boolean {
  return GROUPS.every((name) => {
    const { prior } = calibration[name];
    const errors = differenceOf(calibration[name], nominal[name].values);
    return errors.every((error, i) => prior[i] === 0 || Math.abs(error) <= IMPLAUSIBLE_SIGMAS * prior[i]);
  });
}

export interface CalibrationChange {
  before: Calibration;
  after: Calibration;
  /** Estimate every group afresh, even if its prior is as it was. */
  reopen: boolean;
}

/** Follows a change of the rig. A group whose values and prior did not change keeps its estimate and its covariance. */
export function recalibrate(
  calibration: Calibration,
  { before, after, reopen }: CalibrationChange,
  state?: State,
): void {
  const differ = (a: number[], b: number[]): boolean => a.some((value, i) => Math.abs(value - b[i]) > 1e-12);
  for (const name of GROUPS) {
    const current = calibration[name];
    const hasNewValues = differ(before[name].values, after[name].values);
    if (!hasNewValues && !reopen && !differ(before[name].prior, after[name].prior)) continue;
    calibration[name] = { ...after[name], values: [...(hasNewValues ? after[name] : current).values] };
    if (!state) continue;
    if (current.block) {
      release(state.covariance, current.block);
      state.parameters.splice(state.parameters.indexOf(current), 1);
      // Landmarks may still refer to it.
      delete current.block;
    }
    attachGroup(state, calibration[name]);
  }
  calibration.translation.mountRotation = calibration.rotation;
}

export function reportCalibration(calibration: Calibration, state?: State): SensorCalibration {
  const estimate = (parameter: CalibrationGroup): ParameterEstimate => {
    const [sigmas, estimated] = [sigmasOf(parameter, state), isEstimated(parameter)];
    const priors = [...parameter.prior];
    const converged = estimated && sigmas.every((_, i) => hasConverged({ sigmas, priors }, i));
    return {
      names: [...parameter.names],
      values: [...parameter.values],
      sigmas: [...sigmas],
      priors,
      estimated,
      converged,
    };
  };
  const [rotation, translation, timeOffset, intrinsics] = GROUPS.map((name) => estimate(calibration[name]));
  const estimated = [rotation, translation, timeOffset, intrinsics].filter((parameter) => parameter.estimated);
  const converged = estimated.length > 0 && estimated.every((parameter) => parameter.converged);
  return { T_imu_sensor: toRows(mountOf(calibration)), rotation, translation, timeOffset, intrinsics, converged };
}
