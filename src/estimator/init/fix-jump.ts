// The gate on fixes while the heading is unknown: whatever it is, a fix must lie as far from the last as the robot has moved.
import { distance, norm, type Vec3 } from '../../math/vec3.js';
import type { Fix } from '../sensors/gnss/fix.js';
import type { Keyframe } from './keyframes.js';

const LEAST_JUMP = { metres: 5, sigmas: 8 };
/** A filter whose speed is wrong misses every fix. A jump is this many times what its last miss leads to expect. */
const SUDDENNESS = 4;

const mismatch = ({ enu, point }: Keyframe, fixed: Vec3, local: Vec3): number =>
  Math.abs(distance(fixed, enu) - distance(local, point.p));

/**
 * The least distance by which the fix has jumped, if it has.
 * @param keyframes of its receiver
 * @param local where the filter has the antenna
 */
export function jumpOfFix(keyframes: Keyframe[], { enu, sigma }: Fix, local: Vec3): number | undefined {
  if (keyframes.length < 2) return undefined;
  const [before, last] = keyframes.slice(-2);
  const noise = Math.sqrt(norm(sigma) ** 2 + last.variance[0] + last.variance[1] + last.variance[2]);
  const expected = mismatch(before, last.enu, last.point.p);
  const metres = mismatch(last, enu, local);
  return metres > Math.max(LEAST_JUMP.metres, LEAST_JUMP.sigmas * noise, SUDDENNESS * expected) ? metres : undefined;
}
