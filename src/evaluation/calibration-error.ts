import { calibrationOf, differenceOf, type GroupName, GROUPS } from '../estimator/fusion/calibration.js';
import { typeOf } from '../estimator/sensors/index.js';
import type { SensorCalibration } from '../protocol/calibration.js';
import type { AidingConfig } from '../protocol/sensors/index.js';

export type CalibrationErrors = Record<GroupName, number[]>;

/** Truth minus estimate for each value, in the terms of its sigma. */
export function calibrationErrors(estimate: SensorCalibration, truth: AidingConfig): CalibrationErrors {
  const actual = calibrationOf(truth, typeOf(truth));
  const errors = GROUPS.map((name) => [name, differenceOf(actual[name], estimate[name].values)]);
  return Object.fromEntries(errors) as CalibrationErrors;
}
