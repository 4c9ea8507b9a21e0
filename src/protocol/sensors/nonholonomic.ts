import Type, { type Static } from 'typebox';
import { closed, type Filled, setting } from '../fields.js';
import { InputError } from '../input-error.js';
import { aidingFields, type SensorProtocol } from './common.js';

export const SlipSchema = closed(
  {
    speed: setting(0.003, 'At any speed, m/s.'),
    angle: setting(0.003, 'In proportion to the speed, radians.'),
  },
  {
    default: {},
    description: 'How much the frame slides sideways or lifts: standard deviations of the mean over one second.',
  },
);
export type Slip = Required<Static<typeof SlipSchema>>;

export const NonholonomicConfigSchema = closed({
  type: Type.Literal('nonholonomic'),
  ...aidingFields,
  slip: Type.Optional(SlipSchema),
});
export type NonholonomicConfig = Filled<Static<typeof NonholonomicConfigSchema>>;

export const nonholonomicProtocol: SensorProtocol<NonholonomicConfig, never> = {
  config: NonholonomicConfigSchema,
  packets: {},
  packetChecker: () => (_, path) => {
    const fix = 'Send nothing for it, or make it a wheel sensor in the rig.';
    throw new InputError('bad_packet', path ?? '', 'is a nonholonomic constraint, which takes no packets', fix);
  },
};
