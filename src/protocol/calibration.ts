import Type, { type Static } from 'typebox';
import { transform } from './fields.js';
import { type Rig, RigSchema } from './rig.js';

/** A value has converged when the data has cut its sigma to a third of the prior. */
export const hasConverged = (
  { sigmas, priors }: Pick<ParameterEstimate, 'sigmas' | 'priors'>,
  index: number,
): boolean => 3 * sigmas[index] <= priors[index];

const EstimateSchema = Type.Object({
  names: Type.Array(Type.String()),
  values: Type.Array(Type.Number(), { description: 'SI units. A rotation is a rotation vector.' }),
  sigmas: Type.Array(Type.Number(), {
    description: "Standard deviations; a rotation's are about the sensor's axes. 0 unless estimated.",
  }),
  priors: Type.Array(Type.Number(), { description: 'The sigmas that the estimate started from.' }),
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

export const MOTIONS = {
  data: 'Send data from these sensors; none has been fused yet.',
  turn: 'Turn left and right, briskly and often, as in a slalom or a figure of eight.',
  tilt: 'Roll and pitch the robot, as over ramps and bumps. On level ground these do not show: measure them.',
  accelerate: 'Speed up and brake, firmly and often.',
};
export type Motion = keyof typeof MOTIONS;

const NeedSchema = Type.Object({
  motion: Type.Unsafe<Motion>(Type.Enum(Object.keys(MOTIONS))),
  advice: Type.String(),
  values: Type.Array(Type.String(), { description: 'Those that it would show, such as wheel.translation.z.' }),
});
export type Need = Static<typeof NeedSchema>;

export const CalibrationReportSchema = Type.Object({
  sensors: Type.Record(Type.String(), SensorCalibrationSchema),
  needs: Type.Array(NeedSchema, { description: 'The motion that is still missing; empty once all has converged.' }),
  rig: Type.Unsafe<Rig>({
    ...RigSchema,
    description: 'The rig with these values in it and no initialState, for the next boot.',
  }),
});
export type CalibrationReport = Static<typeof CalibrationReportSchema>;
