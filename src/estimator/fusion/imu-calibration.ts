// The IMU's scale factors, as the intrinsics of a calibration whose mount is the identity.
import { IDENTITY_TRANSFORM, toRows } from '../../math/se3.js';
import { unboxedClone } from '../../math/unboxed.js';
import { IMU_SCALE_RANGE, type ImuConfig } from '../../protocol/sensors/imu.js';
import { SCALE_LAYOUT } from '../state/imu-scale.js';
import { type State, syncCovariance } from '../state/state.js';
import {
  attachGroup,
  type Calibration,
  type CalibrationChange,
  type CalibrationGroup,
  groupsOf,
  isCalibration,
  isEstimated,
  recalibrate,
} from './calibration.js';

const NAMES = ['gyro', 'accel'].flatMap((part) => ['X', 'Y', 'Z'].map((axis) => `${part}Scale${axis}`));

/** The calibration that the rig states. */
export const imuCalibrationOf = ({ gyroScale, accelScale, calibrate, priorSigma }: ImuConfig): Calibration =>
  groupsOf(
    {
      T_imu_sensor: toRows(IDENTITY_TRANSFORM),
      timeOffset: 0,
      calibrate,
      priorSigma: { rotation: 0, translation: 0, timeOffset: 0 },
    },
    { names: NAMES, values: [...gyroScale, ...accelScale], sigmas: NAMES.map(() => priorSigma.scale) },
  );

/** The config with these factors in it, kept within what a rig may state. */
export function calibratedImu(config: ImuConfig, { intrinsics: { values } }: Calibration): ImuConfig {
  const { minimum, maximum } = IMU_SCALE_RANGE;
  const factor = (index: number): number => Math.min(Math.max(values[index], minimum), maximum);
  const from = (first: number): ImuConfig['gyroScale'] => [factor(first), factor(first + 1), factor(first + 2)];
  return { ...config, gyroScale: from(SCALE_LAYOUT.gyro), accelScale: from(SCALE_LAYOUT.accel) };
}

/** Makes a state use `scale`. Factors that are fixed at 1 are left out, and so cost nothing. */
export function setImuScale(state: State, scale: CalibrationGroup): void {
  state.imuScale = isEstimated(scale) || scale.values.some((value) => value !== 1) ? scale : undefined;
}

/** Gives a state that has no factors a copy of `scale`, which joins the covariance if it is estimated. */
export function attachImuScale(state: State, scale: CalibrationGroup): void {
  const copy = unboxedClone(scale);
  attachGroup(state, copy);
  setImuScale(state, copy);
}

/** The calibration in force in a state. Its intrinsics are the state's own, not a copy. */
export const imuCalibrationIn = (state: State, nominal: Calibration): Calibration => ({
  ...nominal,
  intrinsics: state.imuScale && isCalibration(state.imuScale) ? state.imuScale : unboxedClone(nominal.intrinsics),
});

/** Follows a change of the rig, as `recalibrate` does for the other sensors. */
export function recalibrateImu(state: State, change: CalibrationChange): void {
  const calibration = imuCalibrationIn(state, unboxedClone(change.before));
  const before = calibration.intrinsics;
  if (before.block) syncCovariance(state);
  recalibrate(calibration, change, state);
  if (calibration.intrinsics !== before) setImuScale(state, calibration.intrinsics);
}
