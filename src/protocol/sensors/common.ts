import Type, { type Static, type TObject, type TOptional, type TProperties, type TSchema } from 'typebox';
import { IDENTITY_TRANSFORM, toRows } from '../../math/se3.js';
import type { Checker } from '../checker.js';
import { closed, positive, setting, stamp, transform } from '../fields.js';

const ColumnNameSchema = Type.Union(
  [Type.String({ minLength: 1, maxLength: 200 }), Type.Integer({ minimum: 1, maximum: 10_000 })],
  {
    description: "Its name in the file's header, or its number from 1.",
  },
);
const ColumnChoiceSchema = Type.Union([
  ...ColumnNameSchema.anyOf,
  closed({
    name: Type.Optional(ColumnNameSchema),
    unit: Type.Optional(Type.String({ minLength: 1, maxLength: 20, description: 'Such as ms, deg/s or km/h.' })),
  }),
]);
export type ColumnChoice = Static<typeof ColumnChoiceSchema>;
export type Columns = Record<string, ColumnChoice | undefined>;

export const rowsField = (whose: string): TOptional<Type.TString> =>
  Type.Optional(
    Type.String({
      minLength: 1,
      maxLength: 200,
      description: `For a CSV file with a column that names each row's sensor: ${whose} name there.`,
    }),
  );

/** What every sensor takes. */
export const sensorFields = {
  topic: Type.Optional(
    Type.String({
      minLength: 1,
      maxLength: 256,
      description: "Its ROS topic, or its file in a recording. The default is the sensor's name.",
    }),
  ),
  columns: Type.Optional(
    Type.Unsafe<Columns>(
      Type.Object(
        {},
        {
          additionalProperties: ColumnChoiceSchema,
          description:
            'For a CSV file: where its columns are and in what unit, such as {t: {name: clock, unit: ms}, wx: G1}.',
        },
      ),
    ),
  ),
  rows: rowsField("this sensor's"),
  maxNoiseScale: Type.Optional(
    Type.Number({
      default: 16,
      minimum: 1,
      maximum: 128,
      description: 'The most by which its stated noise is raised when the data scatters more. 1 turns that off.',
    }),
  ),
};

export const CalibrationGroupSchema = Type.Enum(['extrinsics', 'intrinsics', 'timeOffset']);

export const priorSigmaFields = {
  rotation: setting(0.03, 'Radians.'),
  translation: setting(0.1, 'Metres.'),
  timeOffset: setting(0.02, 'Seconds.'),
  scale: setting(0.03, "Relative uncertainty of a scale, of a wheel's intrinsics, or of a camera's focal lengths."),
};

export const priorSigmaOf = <Fields extends TProperties>(fields: Fields): TOptional<TObject<Fields>> =>
  Type.Optional(
    closed(fields, { default: {}, description: 'How wrong the values to calibrate may be, as standard deviations.' }),
  );

/** What every sensor but the IMU takes. */
export const aidingFields = {
  ...sensorFields,
  enabled: Type.Optional(
    Type.Boolean({ default: true, description: 'Packets of a sensor that is off are counted and dropped.' }),
  ),
  T_imu_sensor: Type.Optional(
    transform("The mount: a 4x4 matrix that maps points in the sensor's frame into the IMU's.", {
      default: toRows(IDENTITY_TRANSFORM),
    }),
  ),
  timeOffset: Type.Optional(Type.Number({ default: 0, description: 'Seconds: t_imu = t_sensor + timeOffset.' })),
  calibrate: Type.Optional(
    Type.Array(CalibrationGroupSchema, { default: [], maxItems: 3, description: 'What to estimate online.' }),
  ),
  priorSigma: priorSigmaOf(priorSigmaFields),
  gate: Type.Optional(
    positive({
      default: 0.99,
      minimum: 0.5,
      maximum: 1,
      description: 'The share of good measurements that the chi-square gate passes at full weight. 1 turns it off.',
    }),
  ),
};

/** The one intrinsic of a sensor whose readings may all be too large or too small. */
export const scaleField = (description: string): TOptional<Type.TArray<Type.TNumber>> =>
  Type.Optional(Type.Array(positive(), { default: [1], minItems: 1, maxItems: 1, description }));

export const twistFrameField = (): TOptional<Type.TEnum<['body', 'world']>> =>
  Type.Optional(
    Type.Enum(['body', 'world'], {
      description:
        "For a ROS topic: world, if the twist is in the axes of the message's pose and not the robot's. The default is body.",
    }),
  );

/** What every packet has. Fields that a packet's schema does not name are ignored. */
export const packetFields = {
  sensor: Type.String({ description: "The sensor's name in the rig." }),
  t: stamp(),
  seq: Type.Optional(Type.Integer({ minimum: 0, description: "The sender's count of its packets." })),
};

/** All that the protocol knows of one sensor type. */
export interface SensorProtocol<Config, Packet> {
  config: TObject;
  /** Every form of packet, by the name of its schema in proto/. */
  packets: Record<string, TSchema>;
  /** Checks what the schema cannot, and fills the defaults that depend on other keys. */
  complete?(config: Config, path: string): void;
  packetChecker(config: Config): Checker<Packet>;
  /** Values that one such sensor adds to the filter's state: its `own` always, and its `intrinsics` if they are calibrated. */
  stateSize?(config: Config): { own?: number; intrinsics?: number };
}
