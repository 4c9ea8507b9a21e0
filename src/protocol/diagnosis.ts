import Type, { type Static } from 'typebox';

/** A cause is the user's to fix. A symptom is only reported while no cause explains it. */
export const DIAGNOSES = {
  accel_unit: 'cause',
  gyro_unit: 'cause',
  wheel_unit: 'cause',
  wheels_swapped: 'cause',
  wrong_mount: 'cause',
  stamp_unit: 'cause',
  clock_offset: 'cause',
  too_late: 'cause',
  silent: 'cause',
  no_fix: 'cause',
  point_times: 'symptom',
  imu_gap: 'symptom',
  clipping: 'symptom',
  noise_too_low: 'symptom',
  weak_geometry: 'symptom',
  unusable: 'symptom',
  wheel_slip: 'symptom',
  position_jump: 'symptom',
  rejected: 'symptom',
  numeric: 'symptom',
  no_start: 'symptom',
  no_aiding: 'symptom',
} as const;
export type DiagnosisCode = keyof typeof DIAGNOSES;

export const DiagnosisSchema = Type.Object({
  code: Type.Unsafe<DiagnosisCode>(
    Type.Enum(Object.keys(DIAGNOSES), { description: 'A stable name. Later releases may add more.' }),
  ),
  sensor: Type.Optional(Type.String({ description: 'Absent if it is about the whole session.' })),
  message: Type.String({ description: 'What is wrong.' }),
  evidence: Type.Record(Type.String(), Type.Number(), { description: 'The numbers behind it, in SI units.' }),
  fix: Type.String({ description: 'What to do, in one sentence.' }),
  since: Type.Number({ description: 'IMU time at which it was raised.' }),
});
export type Diagnosis = Static<typeof DiagnosisSchema>;
