import Type, { type Static } from 'typebox';
import { transform } from './fields.js';
import { type Rig, RigSchema } from './rig.js';

const EstimateSchema = Type.Object({
  names: Type.Array(Type.String()),
  values: Type.Array(Type.Number(), { description: 'SI units. A rotation is a rotation vector.' }),
  sigmas: Type.Array(Type.Number(), {
    description: "Standard deviations; a rotation's are about the sensor's axes. 0 unless estimated.",
  }),
  estimated: Type.Boolean({ description: 'Whether it is being calibrated online.' }),
  converged: Type.Boolean({ description: 'Whether every sigma has fallen to a third of its prior.' }),
});
export type ParameterEstimate = Static<typeof EstimateSchema>;

const SensorCalibrationSchema = Type.Object({
  T_imu_sensor: transform('The mount in force.'),
  rotation: EstimateSchema,
  translation: EstimateSchema,
  timeOffset: EstimateSchema,
  intrinsics: EstimateSchema,
  converged: Type.Boolean({ description: 'Whether something is estimated, and all of that has converged.' }),
});
export type SensorCalibration = Static<typeof SensorCalibrationSchema>;

export const CalibrationReportSchema = Type.Object({
  sensors: Type.Record(Type.String(), SensorCalibrationSchema),
  rig: Type.Unsafe<Rig>({
    ...RigSchema,
    description: 'The rig with these values in it and no initialState, for the next boot.',
  }),
});
export type CalibrationReport = Static<typeof CalibrationReportSchema>;
