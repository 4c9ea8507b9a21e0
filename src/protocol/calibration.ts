import Type, { type Static } from 'typebox';
import { transform } from './fields.js';
import { type Rig, RigSchema } from './rig.js';

/** An estimate more than this many prior sigmas from the rig's value contradicts the rig. */
export const OUTLYING_SIGMAS = 3;

export const isOutlying = ({ departures }: Pick<ParameterEstimate, 'departures'>, index: number): boolean =>
  Math.abs(departures?.[index] ?? 0) > OUTLYING_SIGMAS;

/** Whether the data has cut a value's sigma to a third of the prior. */
export const isDetermined = (
  { sigmas, priors }: Pick<ParameterEstimate, 'sigmas' | 'priors'>,
  index: number,
): boolean => priors[index] === 0 || 3 * sigmas[index] <= priors[index];

export const hasConverged = (
  estimate: Pick<ParameterEstimate, 'sigmas' | 'priors' | 'departures'>,
  index: number,
): boolean => isDetermined(estimate, index) && !isOutlying(estimate, index);

const EstimateSchema = Type.Object({
  names: Type.Array(Type.String()),
  values: Type.Array(Type.Number(), { description: 'SI units. A rotation is a rotation vector.' }),
  sigmas: Type.Array(Type.Number(), {
    description: "Standard deviations; a rotation's are about the sensor's axes. 0 unless estimated.",
  }),
  priors: Type.Array(Type.Number(), { description: 'The sigmas that the estimate started from.' }),
  departures: Type.Optional(
    Type.Array(Type.Number(), { description: "Each value less the rig's, in prior sigmas. 0 unless estimated." }),
  ),
  estimated: Type.Boolean({ description: 'Whether it is being calibrated online.' }),
  converged: Type.Boolean({
    description: 'Whether every sigma has fallen to a third of its prior, and no value is outlying.',
  }),
  outlying: Type.Optional(Type.Boolean({ description: "Whether a value is over 3 prior sigmas from the rig's." })),
});
export type ParameterEstimate = Static<typeof EstimateSchema>;

const SensorCalibrationSchema = Type.Object({
  T_imu_sensor: transform('The mount in force.'),
  rotation: EstimateSchema,
  translation: EstimateSchema,
  timeOffset: EstimateSchema,
  intrinsics: EstimateSchema,
  readoutTime: Type.Optional(EstimateSchema),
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
  needs: Type.Array(NeedSchema, {
    description: 'The motion that is still missing; empty once every sigma is down to a third.',
  }),
  rig: Type.Unsafe<Rig>({
    ...RigSchema,
    description: 'The rig with these values in it and no initialState, for the next boot.',
  }),
});
export type CalibrationReport = Static<typeof CalibrationReportSchema>;
