import { type ByGroup, calibrationOf, differenceOf, groupsIn } from '../estimator/fusion/calibration.js';
import { typeOf } from '../estimator/sensors/index.js';
import type { SensorCalibration } from '../protocol/calibration.js';
import type { AidingConfig } from '../protocol/sensors/index.js';

export type CalibrationErrors = ByGroup<number[]>;

/** Truth minus estimate for each value, in the terms of its sigma. */
export function calibrationErrors(estimate: SensorCalibration, truth: AidingConfig): CalibrationErrors {
  const actual = calibrationOf(truth, typeOf(truth));
  const errors = groupsIn(estimate).map(([name, { values }]) => {
    const group = actual[name];
    // A true rig without a readout time has a global shutter.
    return [name, group ? differenceOf(group, values) : values.map((value) => -value)];
  });
  return Object.fromEntries(errors) as CalibrationErrors;
}
