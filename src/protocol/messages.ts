// What the server sends: to subscribers, and in reply to a robot.
import Type, { type Static } from 'typebox';
import { DiagnosisSchema } from './diagnosis.js';
import { FrameSchema, GeodeticSchema, numbers, quaternion, transform, vector } from './fields.js';
import { HealthSchema, SensorStateSchema, SessionStatusSchema } from './health.js';
import { POSE_STATUSES } from './pose-status.js';

export const PoseSchema = Type.Object({
  t: Type.Number({ description: 'Stamp of the IMU sample that the pose was propagated to.' }),
  status: Type.Enum([...POSE_STATUSES]),
  frame: FrameSchema,
  position: vector("Of the IMU, or of the rig's T_imu_body, metres."),
  orientation: quaternion(),
  velocity: vector('In the world frame, m/s.'),
  angularVelocity: vector('In the body frame, rad/s.'),
  covariance: numbers(36, "Row-major 6x6: position, then rotation about the world's axes."),
  geodetic: Type.Optional(GeodeticSchema),
  odom: Type.Object(
    { position: vector('Metres.'), orientation: quaternion() },
    { description: 'A pose that drifts, and never jumps (REP-105).' },
  ),
  resets: Type.Integer({ description: 'Times that the estimate was started again or made to jump.' }),
});
export type Pose = Static<typeof PoseSchema>;
export type StampedPose = Pick<Pose, 't' | 'position' | 'orientation'>;

const ResetReasonSchema = Type.Enum(
  [
    'requested',
    'replaced',
    'repaired',
    'imu_gap',
    'clock_step',
    'rejected',
    'heading',
    'diverged',
    'checkpoint',
    'map',
  ],
  {
    description: 'With reset, and with each event that makes the pose jump.',
  },
);
export type ResetReason = Static<typeof ResetReasonSchema>;

const phase = (
  description: string,
): Type.TOptional<Type.TUnion<[typeof SensorStateSchema, typeof SessionStatusSchema]>> =>
  Type.Optional(
    Type.Union([SensorStateSchema, SessionStatusSchema], { description: `With status and sensor: ${description}` }),
  );

export const EstimatorEventSchema = Type.Object({
  t: Type.Number({ description: 'IMU time at which it happened.' }),
  code: Type.Enum(['started', 'aligned', 'recovered', 'reset', 'restored', 'status', 'sensor', 'diagnosed', 'cleared']),
  message: Type.String(),
  sensor: Type.Optional(Type.String({ description: 'The sensor that caused it.' })),
  T_new_old: Type.Optional(transform('With aligned: maps earlier poses into the frame of later ones.')),
  reason: Type.Optional(ResetReasonSchema),
  jump: Type.Optional(
    Type.Object(
      { metres: Type.Number(), radians: Type.Number() },
      { description: 'How far the pose jumped: with aligned, recovered, and the started that follows a reset.' },
    ),
  ),
  from: phase('the state that ends.'),
  to: phase('the state that begins.'),
  diagnosis: Type.Optional(DiagnosisSchema),
  revised: Type.Optional(
    Type.Boolean({
      description: 'With diagnosed: the diagnosis stood already, and has gained, changed or lost its patch.',
    }),
  ),
});
export type EstimatorEvent = Static<typeof EstimatorEventSchema>;

/** Whether it is about the estimate itself, and not about its health. */
export const isMilestone = ({ code }: EstimatorEvent): boolean =>
  ['started', 'aligned', 'recovered', 'reset'].includes(code);

const session = Type.String({ description: "The session's id." });

export const PoseMessageSchema = Type.Object({ type: Type.Literal('pose'), session, ...PoseSchema.properties });
export type PoseMessage = Static<typeof PoseMessageSchema>;

export const HealthMessageSchema = Type.Object({ type: Type.Literal('health'), session, ...HealthSchema.properties });
export type HealthMessage = Static<typeof HealthMessageSchema>;

export const EventMessageSchema = Type.Object({
  type: Type.Literal('event'),
  session,
  ...EstimatorEventSchema.properties,
});
export type EventMessage = Static<typeof EventMessageSchema>;

export const FlushedMessageSchema = Type.Object({
  type: Type.Literal('flushed'),
  seq: Type.Optional(Type.Integer({ description: "The flush's, on a named stream." })),
});
export type FlushedMessage = Static<typeof FlushedMessageSchema>;

export const ErrorMessageSchema = Type.Object({
  type: Type.Literal('error'),
  code: Type.String({ description: 'A stable name for the kind of error.' }),
  message: Type.String({ description: 'The field, the problem and the fix.' }),
  path: Type.Optional(Type.String({ description: 'The field at fault.' })),
  fix: Type.Optional(Type.String()),
  limit: Type.Optional(Type.String({ description: 'The limit that was passed, by its name in docs/limits.md.' })),
});
export type ErrorMessage = Static<typeof ErrorMessageSchema>;
