// One mechanism for every mount, time offset and intrinsic (paper, section 4.4).
import { transposedMul } from '../../math/mat3.js';
import { fromRows, toRows, type Transform } from '../../math/se3.js';
import { exp, log } from '../../math/so3.js';
import { unboxedClone } from '../../math/unboxed.js';
import { type Vec3, vec3 } from '../../math/vec3.js';
import {
  hasConverged,
  isOutlying,
  type Motion,
  type ParameterEstimate,
  type SensorCalibration,
} from '../../protocol/calibration.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';
import { addVariances, allocate, type Block, scaleBlock, variances } from '../state/covariance.js';
import { removeParameter } from '../state/parameters.js';
import type { Parameter, State, Walk } from '../state/state.js';

export interface CalibrationGroup extends Parameter {
  readonly names: string[];
  /** The prior standard deviations; zeros if the group is not estimated. */
  prior: number[];
  /** The values that the estimate started from. Without them, those of the rig in force. */
  readonly stated?: number[];
  /** The standard deviations while the group is not part of a filter's state. */
  sigmas: number[];
}

const GROUPS = ['rotation', 'translation', 'timeOffset', 'intrinsics', 'readoutTime'] as const;
export type GroupName = (typeof GROUPS)[number];
/** Only a sensor whose config has a readout time has that group. */
export type ByGroup<Value> = Record<Exclude<GroupName, 'readoutTime'>, Value> & { readoutTime?: Value };
export type Calibration = ByGroup<CalibrationGroup>;

/** The groups that a calibration or its report has, as [name, group]. */
export const groupsIn = <Value>(groups: ByGroup<Value>): [GroupName, Value][] =>
  GROUPS.filter((name) => groups[name]).map((name) => [name, groups[name] as Value]);

/** Intrinsics with their prior sigmas. `walk` is for values that drift while they are calibrated. */
interface Intrinsics {
  names: string[];
  values: number[];
  sigmas: number[];
  walk?: Walk;
}

export type MountPart = 'rotation' | 'translation';

/** What online calibration needs to know of a sensor type. */
export interface Calibratable<Config> {
  /** The only part of the mount that the sensor's measurements depend on, if they do not depend on both. */
  mountPart?(config: Config): MountPart | undefined;
  readonly intrinsics?: {
    read(config: Config): Intrinsics;
    /** The rig's keys for these values. */
    write(config: Config, values: number[]): Partial<Config>;
    /** The motion that makes the named value observable. */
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
  return { names, values: [...values], stated: [...values], isRotation, prior, sigmas: prior };
}

/** The keys that state a sensor's mount and time offset, and what to estimate. */
interface Mounting extends Pick<AidingConfig, 'T_imu_sensor' | 'timeOffset'> {
  readoutTime?: number;
  calibrate: readonly AidingConfig['calibrate'][number][];
  priorSigma: Omit<ByGroup<number>, 'intrinsics'>;
}

export function groupsOf(config: Mounting, intrinsics?: Intrinsics, mountPart?: MountPart): Calibration {
  const { R, p } = fromRows(config.T_imu_sensor);
  const { priorSigma, calibrate, readoutTime } = config;
  const { names = [], values = [], sigmas = [], walk } = intrinsics ?? {};
  const extrinsics = calibrate.includes('extrinsics');
  return {
    rotation: group(
      XYZ,
      log(R),
      XYZ.map(() => priorSigma.rotation),
      extrinsics && mountPart !== 'translation',
      true,
    ),
    translation: group(
      XYZ,
      p,
      XYZ.map(() => priorSigma.translation),
      extrinsics && mountPart !== 'rotation',
    ),
    timeOffset: group(['timeOffset'], [config.timeOffset], [priorSigma.timeOffset], calibrate.includes('timeOffset')),
    intrinsics: { ...group(names, values, sigmas, calibrate.includes('intrinsics')), ...(walk && { walk }) },
    ...(readoutTime !== undefined && {
      readoutTime: group(
        ['readoutTime'],
        [readoutTime],
        [priorSigma.readoutTime ?? 0],
        calibrate.includes('readoutTime'),
      ),
    }),
  };
}

export const calibrationOf = <Config extends AidingConfig>(config: Config, type: Calibratable<Config>): Calibration =>
  groupsOf(config, type.intrinsics?.read(config), type.mountPart?.(config));

/** A value's name for the user, such as wheel.translation.z. */
export const valueName = (sensor: string, group: GroupName, name: string): string =>
  name === group ? `${sensor}.${group}` : `${sensor}.${group}.${name}`;

const vectorOf = ({ values }: Parameter): Vec3 => [values[0], values[1], values[2]];

/** T_imu_sensor */
export const mountOf = ({ rotation, translation }: Calibration): Transform => ({
  R: exp(vectorOf(rotation)),
  p: vectorOf(translation),
});

export const isCalibration = (parameter: Parameter): parameter is CalibrationGroup => 'prior' in parameter;

/** Whether the state holds any group of a calibration. */
export function isCalibrating({ parameters }: State): boolean {
  for (let k = 0; k < parameters.length; k++) if (isCalibration(parameters[k])) return true;
  return false;
}

export const isEstimated = ({ prior }: CalibrationGroup): boolean => prior.some((sigma) => sigma > 0);

/** The config with the estimated values in it. */
export function calibratedConfig<Config extends AidingConfig>(
  config: Config,
  type: Calibratable<Config>,
  calibration: Calibration,
): Config {
  return {
    ...config,
    ...([calibration.translation, calibration.rotation].some(isEstimated) && {
      T_imu_sensor: toRows(mountOf(calibration)),
    }),
    timeOffset: calibration.timeOffset.values[0],
    ...(calibration.readoutTime && { readoutTime: calibration.readoutTime.values[0] }),
    ...type.intrinsics?.write(config, calibration.intrinsics.values),
  };
}

function allocateGroup(state: State, parameter: CalibrationGroup): Block {
  parameter.block = allocate(
    state.covariance,
    parameter.sigmas.map((sigma) => sigma * sigma),
  );
  state.parameters.push(parameter);
  return parameter.block;
}

export function attachGroup(state: State, parameter: CalibrationGroup): void {
  if (isEstimated(parameter)) allocateGroup(state, parameter);
}

/** Begins to estimate a group that was taken as true, with a prior of `relativeSigma` times each value. */
export function openGroup(state: State, parameter: CalibrationGroup, relativeSigma: number): Block {
  parameter.prior = parameter.sigmas = parameter.values.map((value) => relativeSigma * value);
  return allocateGroup(state, parameter);
}

/** Estimates a group afresh from other values, with its prior sigmas and independent of the rest. */
export function restartGroup({ covariance }: State, parameter: CalibrationGroup, values: number[]): void {
  parameter.values = values;
  if (!parameter.block) return;
  scaleBlock(covariance, parameter.block, 0);
  addVariances(
    covariance,
    parameter.block,
    parameter.prior.map((sigma) => sigma ** 2),
  );
}

/** A copy whose estimated groups are part of `state`. */
export function attached(calibration: Calibration, state: State): Calibration {
  const copy = unboxedClone(calibration);
  for (const [, each] of groupsIn(copy)) attachGroup(state, each);
  copy.translation.mountRotation = copy.rotation;
  return copy;
}

const sigmasOf = ({ block, sigmas }: CalibrationGroup, state?: State): number[] =>
  block && state ? variances(state.covariance, block).map(Math.sqrt) : sigmas;

/**
 * A copy of the calibration that belongs to no state. Its sigmas come from `state`, or without one go back to the
 * priors.
 */
export function detached(calibration: Calibration, state?: State): Calibration {
  const copy = unboxedClone(calibration);
  for (const [, each] of groupsIn(copy)) {
    each.sigmas = state ? sigmasOf(each, state) : each.prior;
    delete each.block;
  }
  return copy;
}

/** The error that takes `from` to the parameter's values. */
export const differenceOf = ({ values, isRotation }: Parameter, from: number[]): number[] =>
  isRotation ? [...log(transposedMul(exp(vec3(from)), exp(vec3(values))))] : values.map((value, i) => value - from[i]);

const sigmasFrom = (parameter: CalibrationGroup, from: number[]): number[] =>
  differenceOf(parameter, from).map((error, i) => (parameter.prior[i] === 0 ? 0 : error / parameter.prior[i]));

/** How far each value is from the rig's, in prior sigmas; 0 unless it is estimated. */
export const departuresOf = (parameter: CalibrationGroup, nominal = parameter): number[] =>
  sigmasFrom(parameter, parameter.stated ?? nominal.values);

/** An estimate this many prior sigmas from the rig's value comes from a filter that went wrong. */
const IMPLAUSIBLE_SIGMAS = 10;

export function isPlausible(calibration: Calibration, nominal: Calibration): boolean {
  return groupsIn(calibration).every(([name, each]) =>
    sigmasFrom(each, (nominal[name] ?? each).values).every((sigmas) => Math.abs(sigmas) <= IMPLAUSIBLE_SIGMAS),
  );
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
    const [current, old, wanted] = [calibration[name], before[name], after[name]];
    const isKept = current && old && wanted && !differ(old.values, wanted.values);
    if (isKept && !reopen && !differ(old.prior, wanted.prior)) continue;
    if (state && current) {
      removeParameter(state, current);
      // Landmarks may still refer to the old group, which must not point at a released block.
      delete current.block;
    }
    if (!wanted) {
      if (current) delete calibration.readoutTime;
      continue;
    }
    const next = (calibration[name] = { ...wanted, values: [...(isKept ? current : wanted).values] });
    if (state) attachGroup(state, next);
  }
  calibration.translation.mountRotation = calibration.rotation;
}

/** @param nominal the calibration that the rig states */
export function reportCalibration(calibration: Calibration, nominal: Calibration, state?: State): SensorCalibration {
  const estimate = (name: GroupName, parameter: CalibrationGroup): ParameterEstimate => {
    const departures = departuresOf(parameter, nominal[name]);
    const [sigmas, estimated] = [sigmasOf(parameter, state), isEstimated(parameter)];
    const priors = [...parameter.prior];
    const converged = estimated && sigmas.every((_, i) => hasConverged({ sigmas, priors, departures }, i));
    return {
      names: [...parameter.names],
      values: [...parameter.values],
      sigmas: [...sigmas],
      priors,
      departures,
      estimated,
      converged,
      outlying: departures.some((_, i) => isOutlying({ departures }, i)),
    };
  };
  const estimates = groupsIn(calibration).map(([name, parameter]) => [name, estimate(name, parameter)] as const);
  const estimated = estimates.map(([, each]) => each).filter((parameter) => parameter.estimated);
  const converged = estimated.length > 0 && estimated.every((parameter) => parameter.converged);
  return {
    T_imu_sensor: toRows(mountOf(calibration)),
    ...(Object.fromEntries(estimates) as ByGroup<ParameterEstimate>),
    converged,
  };
}
