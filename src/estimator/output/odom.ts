// The continuous pose of REP-105. It integrates the filter's rates, so no correction or reset makes it jump.
import { apply, applyTransposed, type Mat3, mul, row } from '../../math/mat3.js';
import { exp } from '../../math/so3.js';
import { add, addScaled, cross, type Vec3, ZERO } from '../../math/vec3.js';
import { integrateRate, integrateVelocity } from '../state/propagate.js';

export interface Odom {
  R: Mat3;
  p: Vec3;
  /** At the last sample: the time, the body's turn rate, and the velocity in the odom frame. */
  t: number;
  rate: Vec3;
  v: Vec3;
}

/** Seconds in which roll and pitch follow the filter's, so that the frame stays level. */
const LEVELLING_SECONDS = 1;

/** @param motion the filter's orientation and world velocity, and the body's turn rate, at time t */
export function followOdom(odom: Odom | undefined, motion: Omit<Odom, 'p'>, isContinued: boolean): Odom {
  const { t, rate } = motion;
  if (!odom) return { R: motion.R, p: ZERO, t, rate, v: motion.v };
  const dt = isContinued ? t - odom.t : 0;
  const turn = integrateRate(odom.rate, rate, dt);
  // The vertical in the body's axes: as odom has it after the turn, to first order, and as the filter has it.
  const before = row(odom.R, 2);
  const levelling = cross(row(motion.R, 2), add(before, cross(before, turn)));
  const R = mul(odom.R, exp(addScaled(turn, levelling, dt / (LEVELLING_SECONDS + dt))));
  const v = apply(R, applyTransposed(motion.R, motion.v));
  return { R, p: integrateVelocity(odom.p, odom.v, v, dt), t, rate, v };
}
