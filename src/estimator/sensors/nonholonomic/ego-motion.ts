import { UNIT_X } from '../../../math/vec3.js';
import type { NonholonomicConfig } from '../../../protocol/sensors/nonholonomic.js';
import type { EgoMotionSource } from '../ego-motion.js';

/** Radians by which tyres slip in an ordinary turn. */
const SLIP_ANGLE = 0.01;

export const nonholonomicEgoMotion: EgoMotionSource<NonholonomicConfig, never> = {
  always: { kind: 'direction', vector: UNIT_X, sigma: SLIP_ANGLE, isUnsigned: true, isRolling: true },
};
