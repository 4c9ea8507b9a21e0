// The continuous pose of REP-105. It integrates the filter's rates, so no correction or reset makes it jump.
import { apply, column, type Mat3, mul, mulTransposed } from '../math/mat3.js';
import { exp } from '../math/so3.js';
import { cross, scale, UNIT_Z, type Vec3, ZERO } from '../math/vec3.js';
import { integrateRate, integrateVelocity } from './state/propagate.js';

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
  const turned = mul(odom.R, exp(integrateRate(odom.rate, rate, dt)));
  const R_odom_world = mulTransposed(turned, motion.R);
  const levelling = scale(cross(column(R_odom_world, 2), UNIT_Z), dt / (LEVELLING_SECONDS + dt));
  const v = apply(R_odom_world, motion.v);
  return { R: mul(exp(levelling), turned), p: integrateVelocity(odom.p, odom.v, v, dt), t, rate, v };
}
