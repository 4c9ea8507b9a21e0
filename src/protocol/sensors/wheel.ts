import Type, { type Static } from 'typebox';
import { type Checker, checker } from '../checker.js';
import { bounded, closed, type Filled, numbers, positive, setting } from '../fields.js';
import { InputError } from '../input-error.js';
import { checkSignedNames, signedNames } from '../signed-names.js';
import { aidingFields, packetFields, type SensorProtocol, twistFrameField } from './common.js';
import { SlipSchema } from './nonholonomic.js';

const jointNames = (side: string): Type.TArray<Type.TString> =>
  Type.Array(Type.String({ minLength: 1, maxLength: 256 }), {
    minItems: 1,
    maxItems: 8,
    description: `The joints of the ${side} wheels, which are averaged. A minus before a name turns it around.`,
  });

export const WheelConfigSchema = closed({
  type: Type.Literal('wheel'),
  ...aidingFields,
  input: Type.Optional(
    Type.Enum(['wheelRates', 'wheelSpeeds', 'twist', 'speed'], {
      default: 'wheelRates',
      description: 'What packets hold: left and right in rad/s, left and right in m/s, v and w, or v alone.',
    }),
  ),
  radii: Type.Optional(numbers(2, 'Left and right wheel radius, metres. For wheelRates.', positive())),
  baseline: Type.Optional(
    positive({ description: 'Distance between the wheels, metres. For wheelRates and wheelSpeeds.' }),
  ),
  joints: Type.Optional(
    closed(
      { left: jointNames('left'), right: jointNames('right') },
      { description: 'For a ROS JointState topic. The default is the joints that are named as left and right wheels.' },
    ),
  ),
  jointField: Type.Optional(
    Type.Enum(['velocity', 'position'], {
      description: 'For a ROS JointState topic: position, if its velocity is always 0. The default is velocity.',
    }),
  ),
  twistFrame: twistFrameField(),
  readings: signedNames(
    ['left', 'right', 'v', 'w'],
    [1, 2],
    "The packet's fields that hold the readings, if they are swapped or run backwards: [right, left], or [v, -w].",
  ),
  unsigned: Type.Optional(
    Type.Boolean({
      description: 'v is positive in reverse too. For twist and speed; the default is true for speed alone.',
    }),
  ),
  scale: Type.Optional(
    Type.Array(positive(), {
      minItems: 1,
      maxItems: 2,
      description: 'Factors on the readings, one for each. For the inputs without radii.',
    }),
  ),
  noise: Type.Optional(
    Type.Union([positive(), numbers(2, 'One for each reading.', positive())], {
      description: "Standard deviation of one reading, in the reading's unit: one number, or one for each reading.",
    }),
  ),
  model: Type.Optional(
    Type.Enum(['3d', '2d'], {
      default: '3d',
      description: '3d follows ground that pitches and rolls; 2d assumes flat ground.',
    }),
  ),
  slip: Type.Optional(SlipSchema),
  planar: Type.Optional(Type.Boolean({ default: false, description: 'The robot stays on one level floor.' })),
  planarSigma: Type.Optional(
    closed(
      { tilt: setting(0.01, 'Radians.'), climb: setting(0.001, 'Height gained in one second, metres.') },
      { default: {}, description: 'How uneven that floor is, as standard deviations.' },
    ),
  ),
});
export type WheelConfig = Filled<
  Static<typeof WheelConfigSchema>,
  'radii' | 'baseline' | 'scale' | 'joints' | 'jointField' | 'twistFrame' | 'readings' | 'unsigned'
>;
export type WheelInput = WheelConfig['input'];

const reading = (description: string): Type.TNumber => bounded(1e5, description);

const WheelPairPacketSchema = Type.Object({
  ...packetFields,
  left: reading('rad/s for wheelRates, m/s for wheelSpeeds.'),
  right: reading('rad/s for wheelRates, m/s for wheelSpeeds.'),
});
const SpeedPacketSchema = Type.Object({ ...packetFields, v: reading('Forward speed, m/s.') });
const TwistPacketSchema = Type.Object({
  ...SpeedPacketSchema.properties,
  w: reading('Turn rate, rad/s, positive to the left.'),
});
export type WheelPacket =
  Static<typeof WheelPairPacketSchema> | Static<typeof TwistPacketSchema> | Static<typeof SpeedPacketSchema>;

interface InputForm {
  /** The packet's fields, in order. */
  readings: string[];
  /** The keys that the rig must give. */
  geometry: ('radii' | 'baseline')[];
  noise: number | number[];
  check: Checker<WheelPacket>;
}

const checkPair = checker(WheelPairPacketSchema, 'bad_packet');

export const WHEEL_INPUTS: Record<WheelInput, InputForm> = {
  wheelRates: { readings: ['left', 'right'], geometry: ['radii', 'baseline'], noise: 0.2, check: checkPair },
  wheelSpeeds: { readings: ['left', 'right'], geometry: ['baseline'], noise: 0.1, check: checkPair },
  twist: { readings: ['v', 'w'], geometry: [], noise: [0.05, 0.1], check: checker(TwistPacketSchema, 'bad_packet') },
  speed: { readings: ['v'], geometry: [], noise: 0.1, check: checker(SpeedPacketSchema, 'bad_packet') },
};

function complete(config: WheelConfig, path: string): void {
  const { readings, geometry, noise } = WHEEL_INPUTS[config.input];
  const refuse = (key: string, problem: string, fix: string): never => {
    throw new InputError('bad_rig', `${path}.${key}`, problem, fix);
  };
  const allowed: string[] = config.input === 'wheelRates' ? geometry : [...geometry, 'scale'];
  for (const key of ['radii', 'baseline', 'scale'] as const) {
    if (config[key] !== undefined && !allowed.includes(key)) {
      refuse(key, `has no meaning for the input ${config.input}`, 'Remove it, or set input to what the packets hold.');
    }
  }
  for (const key of geometry) {
    const fix = `Give ${key === 'radii' ? '[left, right]' : 'the distance between the wheels'} in metres, which the input ${config.input} needs.`;
    if (config[key] === undefined) refuse(key, 'is missing', fix);
  }
  config.noise ??= structuredClone(noise);
  if (allowed.includes('scale')) config.scale ??= readings.map(() => 1);
  for (const key of ['noise', 'scale'] as const) {
    const value = config[key];
    if (Array.isArray(value) && value.length !== readings.length) {
      refuse(key, `is a list of ${value.length}`, `Give one number for each of ${readings.join(', ')}.`);
    }
  }
  checkSignedNames(config.readings, readings, `${path}.readings`);
  if (config.unsigned && geometry.length > 0)
    refuse('unsigned', `has no meaning for the input ${config.input}`, 'Remove it, or send the mean speed as speed.');
  if (config.model === '2d' && config.input === 'speed') {
    refuse('model', 'is "2d", which needs a turn rate from the wheels', 'Use "3d" with the input speed.');
  }
}

export const wheelProtocol: SensorProtocol<WheelConfig, WheelPacket> = {
  config: WheelConfigSchema,
  stateSize: ({ input }) => ({ intrinsics: input === 'twist' ? 4 : 3 }),
  packets: { 'wheel-pair': WheelPairPacketSchema, 'wheel-twist': TwistPacketSchema, 'wheel-speed': SpeedPacketSchema },
  complete,
  packetChecker: ({ input }) => WHEEL_INPUTS[input].check,
};
