import { apply, applyTransposed, IDENTITY, type Mat3, mul } from '../../math/mat3.js';
import { compose, type Transform } from '../../math/se3.js';
import { exp } from '../../math/so3.js';
import { add, addScaled, cross, scale, UNIT_X, UNIT_Y, UNIT_Z, type Vec3, ZERO } from '../../math/vec3.js';

/** A frame's pose in the world, and its derivatives: linear ones in the world, angular ones in the frame. */
export interface Motion {
  R: Mat3;
  p: Vec3;
  velocity: Vec3;
  acceleration: Vec3;
  angularVelocity: Vec3;
  angularAcceleration: Vec3;
}

export interface Trajectory {
  /** Seconds from its start at 0; Infinity for a closed one. */
  duration: number;
  /** Seconds after which a closed one repeats itself. */
  lap?: number;
  /** Whether it is the path of a rig's wheel or nonholonomic frame rather than of its IMU. */
  ground?: boolean;
  /** The typical speed, m/s, which sets the scale of the scenery. The default is the mean of the first minute. */
  speed?: number;
  at(t: number): Motion;
}

/** A quantity, then its first, second and further derivatives in time. */
export type Derivatives = readonly number[];

/** The motion of a frame at x, y, z with R = Rz(yaw) Ry(pitch) Rx(roll). */
export function eulerMotion([x, y, z]: Derivatives[], [roll, pitch, yaw]: Derivatives[]): Motion {
  let [R, angularVelocity, angularAcceleration] = [IDENTITY, ZERO, ZERO];
  const turn = (axis: Vec3, [angle, rate, change]: Derivatives): void => {
    const step = exp(scale(axis, angle));
    const carried = applyTransposed(step, angularVelocity);
    const own = addScaled(scale(axis, change), cross(carried, axis), rate);
    R = mul(R, step);
    angularVelocity = addScaled(carried, axis, rate);
    angularAcceleration = add(applyTransposed(step, angularAcceleration), own);
  };
  turn(UNIT_Z, yaw);
  turn(UNIT_Y, pitch);
  turn(UNIT_X, roll);
  const order = (n: number): Vec3 => [x[n], y[n], z[n]];
  return { R, p: order(0), velocity: order(1), acceleration: order(2), angularVelocity, angularAcceleration };
}

/** The motion of frame b, which is fixed to the moving frame a. */
export function mountedMotion(a: Motion, T_a_b: Transform): Motion {
  const swing = cross(a.angularVelocity, T_a_b.p);
  const swingRate = add(cross(a.angularAcceleration, T_a_b.p), cross(a.angularVelocity, swing));
  const { R, p } = compose(a, T_a_b);
  return {
    R,
    p,
    velocity: add(a.velocity, apply(a.R, swing)),
    acceleration: add(a.acceleration, apply(a.R, swingRate)),
    angularVelocity: applyTransposed(T_a_b.R, a.angularVelocity),
    angularAcceleration: applyTransposed(T_a_b.R, a.angularAcceleration),
  };
}
