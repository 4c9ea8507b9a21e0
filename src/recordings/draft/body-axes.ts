// How the IMU sits in the robot, where nothing but its data tells.
import { apply, IDENTITY, type Mat3, mul, transpose } from '../../math/mat3.js';
import { levelRotation, yawRotation } from '../../math/so3.js';
import { mean, normalize, type Vec3, vec3 } from '../../math/vec3.js';
import { findForward } from './forward.js';
import type { PlanarSample } from './motion.js';
import type { ImuSample } from './survey.js';

export interface BodyAxes {
  /** The body has x forward, y left and z up. */
  R_imu_body: Mat3;
  /** What that rests on, as a sentence. */
  basis: string;
}

/** The cosine of 15°: a smaller tilt is taken for the ground's. */
const UPRIGHT = 0.966;

function upOf(samples: ImuSample[]): Vec3 | undefined {
  const up = normalize(mean(samples.map(({ accel }) => accel)));
  if (!up.every(Number.isFinite)) return undefined;
  const axis = up.findIndex((part) => Math.abs(part) > UPRIGHT);
  return axis < 0 ? up : vec3(up.map((part, i) => (i === axis ? Math.sign(part) : 0)));
}

/** Such as "-x", or the vector itself. */
function axisName(v: Vec3): string {
  const axis = v.findIndex((part) => Math.abs(part) > 0.999);
  return axis < 0 ? `[${v.map((part) => part.toFixed(2)).join(', ')}]` : `${v[axis] < 0 ? '-' : ''}${'xyz'[axis]}`;
}

export function findBodyAxes(samples: ImuSample[], twists: PlanarSample[]): BodyAxes {
  const up = samples.length > 0 ? upOf(samples) : undefined;
  if (!up) return { R_imu_body: IDENTITY, basis: "The IMU's z is taken to point up, and its x forward." };
  const R_level_imu = levelRotation(up);
  const heading = findForward(R_level_imu, samples, twists);
  const R_imu_body = mul(transpose(R_level_imu), yawRotation(typeof heading === 'number' ? heading : 0));
  const forward = axisName(apply(R_imu_body, [1, 0, 0]));
  const byGravity = `By gravity the IMU's ${axisName(up)} points up`;
  if (typeof heading === 'number')
    return { R_imu_body, basis: `${byGravity}, and by the wheels its ${forward} forward.` };
  const why = {
    unseen: 'The data does not show which way is forward',
    contradictory: "The wheels' motion does not fit the IMU's in any mount, as with a wrong sign or unit",
  }[heading];
  return { R_imu_body, basis: `${byGravity}. ${why}, so its ${forward} is taken for forward.` };
}
