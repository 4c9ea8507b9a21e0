import Type, { type Static } from 'typebox';
import { DiagnosisSchema } from './diagnosis.js';
import { FrameSchema, GeodeticSchema, vector } from './fields.js';
import { POSE_STATUSES } from './pose-status.js';

export const DROP_REASONS = {
  beforeStart: 'From before the filter started.',
  late: 'Older than the window, or than what it would have to precede.',
  early: 'Too far ahead of the IMU, or one too many to hold.',
  duplicate: 'Its stamp was seen before.',
  unpaired: "The accelerometer had no readings around the gyro's stamp.",
  gated: 'Rejected by the chi-square gate.',
  noFix: 'The receiver had no fix.',
  unaligned: 'It was not needed, or did not fit, while the heading was being found.',
  unused:
    'It held nothing to fuse: no value, no track of enough length and parallax, or a scan that only added to the map.',
  jump: 'An odometry restarted or jumped there.',
  disturbed: "The magnetic field was not the Earth's.",
  blocked: 'A range was too long, as those of a blocked path are.',
  disabled: 'The sensor is switched off.',
  reset: 'It was waiting when the filter was reset.',
  numeric: 'The update could not be computed, and was skipped.',
};
export type DropReason = keyof typeof DROP_REASONS;

const count = (description: string): Type.TInteger => Type.Integer({ minimum: 0, description });
const measure = (description: string): Type.TUnion<[Type.TNumber, Type.TNull]> =>
  Type.Union([Type.Number(), Type.Null()], { description: `${description} null until it is known.` });

export const SensorStateSchema = Type.Enum(['waiting', 'fusing', 'rejecting', 'silent', 'off']);
export type SensorState = Static<typeof SensorStateSchema>;
export const SessionStatusSchema = Type.Enum(['initializing', ...POSE_STATUSES]);
export type SessionStatus = Static<typeof SessionStatusSchema>;

export const SensorHealthSchema = Type.Object({
  type: Type.String({ description: "The sensor's type." }),
  state: SensorStateSchema,
  rate: measure('Packets a second of robot time; 0 while the sensor is silent.'),
  delay: measure("Seconds by which packets lag the IMU's newest sample when they arrive."),
  received: count('Valid packets: fused + waiting + all of dropped.'),
  fused: count('Packets that went into the estimate.'),
  waiting: count('Packets held for the IMU, a clone, the start or the alignment.'),
  dropped: Type.Unsafe<Partial<Record<DropReason, number>>>(
    Type.Object(
      Object.fromEntries(
        Object.entries(DROP_REASONS).map(([reason, meaning]) => [reason, Type.Optional(count(meaning))]),
      ),
      {
        description: 'Packets not used, by reason.',
      },
    ),
  ),
  innovation: measure(
    'Recent normalised innovation squared for each degree of freedom; 1 when the noise is stated rightly.',
  ),
  noiseScale: Type.Number({
    description: 'The factor by which its stated noise is being raised, because its data scatters more; otherwise 1.',
  }),
  clipped: Type.Optional(count('Of the IMU: samples at the end of its range.')),
  weak: Type.Optional(
    Type.Object(
      {
        translation: Type.Array(vector('A unit vector in the world.')),
        rotation: Type.Array(vector('A unit axis in the world.')),
      },
      { description: "Present while a LiDAR's view, such as of a corridor, leaves these directions free." },
    ),
  ),
  lastFused: measure('IMU time of the newest measurement that was fused.'),
});
export type SensorHealth = Static<typeof SensorHealthSchema>;

export const MapHealthSchema = Type.Object(
  {
    name: Type.String(),
    hash: Type.Optional(Type.String({ description: "Of the map's content. Absent while the session lacks the map." })),
    state: Type.Enum(['searching', 'ambiguous', 'tracking', 'offMap'], {
      description:
        'searching and ambiguous: the place is unknown. tracking: scans fit the map. offMap: odometry carries the pose.',
    }),
    fit: measure("The share of the latest scan's points that lie on the map's surfaces."),
  },
  { description: 'Present if the rig has a map.' },
);
export type MapHealth = Static<typeof MapHealthSchema>;

export const HealthSchema = Type.Object({
  t: measure('Stamp of the newest IMU sample.'),
  status: SessionStatusSchema,
  frame: FrameSchema,
  waitingFor: Type.Optional(
    Type.String({ description: 'What is missing for a first pose, or for the enu or map frame.' }),
  ),
  origin: Type.Optional(GeodeticSchema),
  map: Type.Optional(MapHealthSchema),
  atRest: Type.Boolean({ description: 'The robot stands still, and the filter holds it in place.' }),
  resets: count('Times that the estimate was started again or made to jump.'),
  clones: count('Clones in the window.'),
  sensors: Type.Record(Type.String(), SensorHealthSchema),
  diagnoses: Type.Array(DiagnosisSchema, { description: 'What is wrong now.' }),
});
export type Health = Static<typeof HealthSchema>;
