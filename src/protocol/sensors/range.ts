import Type, { type Static } from 'typebox';
import type { Vec3 } from '../../math/vec3.js';
import { bounded, closed, FARTHEST, type Filled, setting, vector } from '../fields.js';
import { childPath, InputError } from '../input-error.js';
import { LIMITS, overLimit } from '../limits.js';
import { aidingFields, packetFields, type SensorProtocol } from './common.js';
import { nullableChecker, orNull } from './unmeasured.js';

/** It takes serial numbers and hardware addresses, and is safe as it is in a CSV cell. */
const ANCHOR_NAME = /^[A-Za-z0-9][A-Za-z0-9_.:-]{0,63}$/;
/** The biases of this many anchors are in the state: of those that were heard last. */
export const MOST_ANCHOR_BIASES = 16;

export const RangeConfigSchema = closed({
  type: Type.Literal('range'),
  ...aidingFields,
  anchors: Type.Unsafe<Record<string, Vec3>>(
    Type.Object(
      {},
      {
        additionalProperties: vector('x, y, z in metres.', bounded(FARTHEST)),
        description: 'Their places by name: in ENU if the rig has GNSS, or else in any frame whose z is up.',
      },
    ),
  ),
  noise: setting(0.1, 'Standard deviation of one range, metres.'),
  biasSigma: setting(0.1, "How large an anchor's steady error may be, metres. Each anchor's is estimated."),
  side: Type.Optional(
    Type.Enum(['below', 'above'], {
      default: 'below',
      description: 'Where the robot is if the anchors lie in one plane, and so cannot show that.',
    }),
  ),
});
export type RangeConfig = Filled<Static<typeof RangeConfigSchema>>;

const RangePacketSchema = Type.Object({
  ...packetFields,
  anchor: Type.Union([Type.String({ maxLength: 64 }), Type.Integer()], { description: 'Its name in the rig.' }),
  range: orNull(bounded(FARTHEST), 'Metres. With null, 0 or less, the anchor did not answer.'),
});
export type RangePacket = Static<typeof RangePacketSchema>;

const checkPacket = nullableChecker(RangePacketSchema, ['range']);

function complete({ anchors }: RangeConfig, sensorPath: string): void {
  const [names, path] = [Object.keys(anchors), `${sensorPath}.anchors`];
  if (names.length === 0) throw new InputError('bad_rig', path, 'is empty', 'Give each anchor as name: [x, y, z].');
  if (names.length > LIMITS.anchors) {
    const fix = 'List only the anchors that this robot can meet.';
    throw overLimit('anchors', { code: 'bad_rig', path, found: `has ${names.length} anchors`, fix });
  }
  const bad = names.find((name) => !ANCHOR_NAME.test(name));
  const fix = 'Use up to 64 letters, digits, _, -, . and :, starting with a letter or digit.';
  if (bad !== undefined) throw new InputError('bad_rig', childPath(path, bad), 'is not a valid name', fix);
}

export const rangeProtocol: SensorProtocol<RangeConfig, RangePacket> = {
  config: RangeConfigSchema,
  stateSize: ({ anchors }) => ({ own: Math.min(Object.keys(anchors).length, MOST_ANCHOR_BIASES) }),
  packets: { range: RangePacketSchema },
  complete,
  packetChecker: () => checkPacket,
};
