import Type, { type Static } from 'typebox';
import { ZERO } from '../math/vec3.js';
import { checker, withDefaults } from './checker.js';
import {
  bounded,
  checkQuaternion,
  checkTransform,
  closed,
  FARTHEST,
  type Filled,
  type Frame,
  GeodeticSchema,
  NAME_PATTERN,
  positive,
  quaternion,
  setting,
  stamp,
  transform,
  vector,
} from './fields.js';
import { childPath, InputError, type InputErrorCode } from './input-error.js';
import { MapNameSchema } from './maps.js';
import { SENSOR_PROTOCOLS, type SensorConfig, SensorSchema, type SensorType } from './sensors/index.js';

export const InitialStateSchema = closed(
  {
    t: stamp(),
    frame: Type.Optional(
      Type.Enum(['local', 'enu', 'map'], { default: 'local', description: 'The frame that the state is given in.' }),
    ),
    of: Type.Optional(
      Type.Enum(['imu', 'body'], {
        description: "Whose position, orientation and velocity these are: the IMU's (the default), or T_imu_body's.",
      }),
    ),
    position: vector('Metres.', bounded(FARTHEST)),
    orientation: quaternion(),
    velocity: Type.Optional(vector('In the world frame, m/s.', bounded(1e5), { default: ZERO })),
    gyroBias: Type.Optional(vector('rad/s.', bounded(1e4), { default: ZERO })),
    accelBias: Type.Optional(vector('m/s².', bounded(1e4), { default: ZERO })),
    sigma: Type.Optional(
      closed(
        {
          orientation: setting(0.02, 'Radians.'),
          yaw: Type.Optional(positive({ description: 'Radians about the vertical. The default is orientation.' })),
          position: setting(0.05, 'Metres.'),
          velocity: setting(0.1, 'm/s.'),
          gyroBias: Type.Optional(positive({ description: "rad/s. The default is the IMU's gyroBiasSigma." })),
          accelBias: Type.Optional(positive({ description: "m/s². The default is the IMU's accelBiasSigma." })),
        },
        { default: {}, description: 'Standard deviations.' },
      ),
    ),
  },
  { description: 'A known state to start from. Data before its t is ignored.' },
);
type InitialStateInput = Static<typeof InitialStateSchema>;
export type InitialState = Filled<Omit<InitialStateInput, 'sigma'>, 'of'> & {
  sigma: Filled<NonNullable<InitialStateInput['sigma']>, 'yaw' | 'gyroBias' | 'accelBias'>;
};

const SettingsSchema = closed(
  {
    window: Type.Optional(
      positive({
        default: 1,
        minimum: 0.1,
        maximum: 10,
        description: 'Seconds of clones kept: how late a packet may be.',
      }),
    ),
    trackWindow: Type.Optional(
      positive({
        default: 3,
        minimum: 0.1,
        maximum: 10,
        description:
          'Seconds of clones kept in a rig with cameras, if longer than window: the longest track that is used in one piece.',
      }),
    ),
    landmarks: Type.Optional(
      Type.Integer({ default: 30, minimum: 0, maximum: 200, description: 'Landmarks kept in the state.' }),
    ),
    cloneRate: Type.Optional(
      Type.Union([Type.Literal('dynamic'), Type.Number({ minimum: 1, maximum: 100 })], {
        default: 'dynamic',
        description:
          'Clones a second. dynamic picks the lowest rate that keeps the interpolation error under cloneThreshold.',
      }),
    ),
    cloneThreshold: Type.Optional(
      closed(
        { rotation: setting(5e-4, 'Radians.'), position: setting(1e-3, 'Metres.') },
        { default: {}, description: 'The interpolation error that dynamic cloning allows.' },
      ),
    ),
    interpolationOrder: Type.Optional(
      Type.Integer({ default: 3, minimum: 1, maximum: 9, description: 'Degree of the polynomial through the clones.' }),
    ),
    interpolation: Type.Optional(
      Type.Enum(['inertial', 'polynomial'], {
        default: 'inertial',
        description: 'inertial adds the motion that the IMU saw between the clones to the polynomial.',
      }),
    ),
    holdAtRest: Type.Optional(
      Type.Boolean({ default: true, description: 'Hold the robot in place while it is found to stand still.' }),
    ),
    autoCalibrate: Type.Optional(
      Type.Boolean({
        default: true,
        description: "Estimate the scales of wheels and IMU once the filter's corrections show that one is wrong.",
      }),
    ),
    interpolationError: Type.Optional(
      Type.Boolean({ default: true, description: 'Count the error of interpolation as measurement noise.' }),
    ),
    headingSigma: Type.Optional(
      positive({
        default: 0.05,
        maximum: 0.5,
        description: 'How well the heading must be known before the frame becomes enu, radians.',
      }),
    ),
    maxHeadingScale: Type.Optional(
      Type.Number({
        default: 3,
        minimum: 1,
        maximum: 10,
        description: 'A heading that has stopped improving may be this many times as unsure as headingSigma.',
      }),
    ),
    recoverAfter: setting(
      7,
      'The longest wait in seconds before a sensor is believed against a filter that nothing backs. Wheels wait three times as long.',
    ),
    lostSigma: setting(25, 'Position uncertainty gathered without aiding at which the status becomes lost, metres.'),
  },
  { default: {}, description: 'Settings of the filter.' },
);
export type Settings = Filled<Static<typeof SettingsSchema>>;

const outlineFields = {
  gravity: Type.Optional(positive({ default: 9.81, maximum: 30, description: 'm/s².' })),
  origin: Type.Optional(GeodeticSchema),
  map: Type.Optional(MapNameSchema),
  T_imu_body: Type.Optional(
    transform("The frame that poses are reported for: a 4x4 matrix that maps its points into the IMU's."),
  ),
  initialState: Type.Optional(InitialStateSchema),
  estimator: Type.Optional(SettingsSchema),
};

const SENSORS_DESCRIPTION = 'Sensors by name: exactly one imu, and any number of the rest.';

export const RigSchema = closed(
  {
    ...outlineFields,
    sensors: Type.Record(Type.String({ pattern: NAME_PATTERN }), SensorSchema, { description: SENSORS_DESCRIPTION }),
  },
  { description: 'One robot: its sensors, their mounts and noises, and settings of the filter.' },
);

/** A rig as a user writes it. */
export type RigInput = Static<typeof RigSchema>;

/** A checked rig with its defaults filled in. It is a valid RigInput too. */
export interface Rig extends Pick<RigInput, 'origin' | 'map' | 'T_imu_body'> {
  gravity: number;
  sensors: Record<string, SensorConfig>;
  initialState?: InitialState;
  estimator: Settings;
}

// Each sensor is checked against its own type's schema, so that an error never lists the other types' keys.
const OutlineSchema = closed({ ...outlineFields, sensors: Type.Object({}, { description: SENSORS_DESCRIPTION }) });
const checkOutline = checker(OutlineSchema, 'bad_rig');
const checkType = checker(Type.Object({ type: Type.Enum(Object.keys(SENSOR_PROTOCOLS)) }), 'bad_rig');
const sensorCheckers = new Map(
  Object.entries(SENSOR_PROTOCOLS).map(([type, { config }]) => [type, checker(config, 'bad_rig')]),
);

export function parseSensor(name: string, value: unknown): SensorConfig {
  const path = childPath('sensors', name);
  if (!new RegExp(NAME_PATTERN).test(name)) {
    const fix =
      'Use up to 64 letters, digits, _ and -, starting with a letter or digit. A ROS topic goes in its topic key.';
    throw new InputError('bad_rig', path, 'is not a valid name', fix);
  }
  const type = checkType(value, path).type as SensorType;
  sensorCheckers.get(type)?.(value, path);
  const config = withDefaults(SENSOR_PROTOCOLS[type].config, value) as SensorConfig;
  config.topic ??= name;
  if (config.type !== 'imu') checkTransform(config.T_imu_sensor, `${path}.T_imu_sensor`, 'bad_rig');
  SENSOR_PROTOCOLS[type].complete?.(config, path);
  return config;
}

/** A rig with a map takes states in that map's frame, and only such a rig does. */
export function checkFrame(
  frame: Frame | undefined,
  { map }: Pick<Rig, 'map'>,
  path: string,
  code: InputErrorCode,
): void {
  if (frame === 'map' && map === undefined)
    throw new InputError(code, path, 'is "map", but the rig has no map', 'Give the rig the key map, or use "local".');
  if (frame === 'enu' && map !== undefined)
    throw new InputError(code, path, 'is "enu", but the rig has a map', 'Give the state in the frame "map".');
}

/** Checks a rig and fills in its defaults. Throws an InputError. */
export function parseRig(value: unknown): Rig {
  const outline = checkOutline(value);
  const sensors = Object.entries(outline.sensors).map(([name, sensor]) => [name, parseSensor(name, sensor)] as const);
  const imus = sensors.filter(([, { type }]) => type === 'imu').length;
  if (imus !== 1)
    throw new InputError('bad_rig', 'sensors', `has ${imus} IMUs`, 'Give exactly one sensor the type "imu".');
  if (outline.T_imu_body) checkTransform(outline.T_imu_body, 'T_imu_body', 'bad_rig');
  if (outline.initialState) checkQuaternion(outline.initialState.orientation, 'initialState.orientation', 'bad_rig');
  checkFrame(outline.initialState?.frame, outline, 'initialState.frame', 'bad_rig');
  return { ...(withDefaults(OutlineSchema, outline) as Rig), sensors: Object.fromEntries(sensors) };
}

/** The rig's sensors of one type, as [name, config]. */
export function sensorsOfType<Type extends SensorType>(
  rig: Rig,
  type: Type,
): [string, Extract<SensorConfig, { type: Type }>][] {
  return Object.entries(rig.sensors).filter(
    (entry): entry is [string, Extract<SensorConfig, { type: Type }>] => entry[1].type === type,
  );
}
