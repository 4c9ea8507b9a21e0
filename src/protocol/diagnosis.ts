import Type, { type Static } from 'typebox';

/**
 * A cause is the user's to fix. A symptom is reported only while no cause in its own sensor or in the IMU explains it.
 * A misleading cause corrupts the filter, and so also explains the symptoms that are disagreements, of any sensor.
 * Nothing explains a plain fact, such as a refusal. It takes the place of its sensor's `silent`.
 */
export const DIAGNOSES = {
  refused: 'fact',
  unknown_sensor: 'fact',
  accel_unit: 'cause',
  gyro_unit: 'cause',
  imu_axes: 'cause',
  world_axes: 'misleadingCause',
  time_offset: 'misleadingCause',
  pose_restarted: 'misleadingCause',
  wheel_baseline: 'cause',
  wheel_unit: 'misleadingCause',
  wheels_swapped: 'misleadingCause',
  wrong_mount: 'misleadingCause',
  stamp_unit: 'cause',
  stamp_precision: 'cause',
  clock_offset: 'cause',
  too_late: 'cause',
  silent: 'cause',
  imu_unpaired: 'cause',
  no_fix: 'cause',
  frozen: 'cause',
  wrong_scale: 'cause',
  unknown_anchor: 'cause',
  map_missing: 'fact',
  map_not_anchored: 'cause',
  not_localized: 'fact',
  off_map: 'fact',
  wrong_lever: 'symptom',
  magnetic_disturbance: 'symptom',
  blocked_anchor: 'symptom',
  odometry_jump: 'symptom',
  height_offset: 'symptom',
  imu_burst: 'symptom',
  stamp_bursts: 'symptom',
  point_times: 'symptom',
  imu_gap: 'symptom',
  clipping: 'symptom',
  noise_too_low: 'disagreement',
  weak_geometry: 'disagreement',
  unusable: 'disagreement',
  wheel_slip: 'disagreement',
  position_jump: 'disagreement',
  rejected: 'disagreement',
  calibration_outlier: 'disagreement',
  numeric: 'disagreement',
  no_start: 'disagreement',
  no_aiding: 'disagreement',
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
  patch: Type.Optional(
    Type.Unsafe<Record<string, unknown>>(
      Type.Object(
        {},
        {
          additionalProperties: true,
          description:
            'A JSON Merge Patch on the rig that mends the fault. It is there only when the evidence singles out that repair.',
        },
      ),
    ),
  ),
  since: Type.Number({ description: 'IMU time at which it was raised.' }),
});
export type Diagnosis = Static<typeof DiagnosisSchema>;

/** A diagnosis as one line of a log. */
export const wordDiagnosis = ({ message, fix, patch }: Diagnosis): string =>
  `${message} ${fix}${patch ? ` Patch: ${JSON.stringify(patch)}` : ''}`;
