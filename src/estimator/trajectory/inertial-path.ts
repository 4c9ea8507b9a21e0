// What the IMU alone saw: its samples integrated in a frame of their own, without gravity, and never corrected.
// Over a second it differs from the true motion by a smooth function, which is all that the clones must supply.
import { apply, IDENTITY, type Mat3, mul } from '../../math/mat3.js';
import { exp } from '../../math/so3.js';
import { addScaled, lerp, norm, sub, type Vec3, ZERO } from '../../math/vec3.js';
import { type ImuStep, integratePosition, integrateRate, integrateVelocity } from '../state/propagate.js';
import { countUntil, last } from '../time.js';

export interface PathPoint {
  t: number;
  R: Mat3;
  p: Vec3;
  v: Vec3;
  /** In the body frame. */
  rate: Vec3;
}

/** A point, and the rest of the step that led to it. Forces are in the path's frame. */
interface PathSample extends PathPoint {
  rate0: Vec3;
  force0: Vec3;
  force1: Vec3;
}

export type InertialPath = PathSample[];

export const startPath = (t: number, rate: Vec3): InertialPath => [
  { t, R: IDENTITY, p: ZERO, v: ZERO, rate, rate0: rate, force0: ZERO, force1: ZERO },
];

export function extendPath(path: InertialPath, t: number, step: ImuStep): void {
  const from = last(path);
  const R = mul(from.R, step.turn);
  const force0 = apply(from.R, step.force0);
  const force1 = apply(R, step.force1);
  const p = integratePosition(from.p, from.v, force0, force1, step.dt);
  const v = integrateVelocity(from.v, force0, force1, step.dt);
  path.push({ t, R, p, v, rate: step.rate1, rate0: step.rate0, force0, force1 });
}

/** The path at `t`, held at its ends. */
export function pathAt(path: InertialPath, t: number): PathPoint {
  const index = countUntil(path, t);
  const from = path[Math.max(index - 1, 0)];
  if (index === 0 || index === path.length || from.t === t) return from;
  const to = path[index];
  const dt = t - from.t;
  const share = dt / (to.t - from.t);
  const rate = lerp(to.rate0, to.rate, share);
  const force = lerp(to.force0, to.force1, share);
  return {
    t,
    R: mul(from.R, exp(integrateRate(to.rate0, rate, dt))),
    p: integratePosition(from.p, from.v, to.force0, force, dt),
    v: integrateVelocity(from.v, to.force0, force, dt),
    rate,
  };
}

/** The path at both times and at every sample between them. */
export const pathBetween = (path: InertialPath, from: number, to: number): PathPoint[] => [
  pathAt(path, from),
  ...path.slice(countUntil(path, from), countUntil(path, to)).filter(({ t }) => t < to),
  pathAt(path, to),
];

/** m/s. The path gains 9.8 m/s every second, and would in time lose its precision. */
const FASTEST = 500;

/** Forgets the path before `t`. */
export function trimPath(path: InertialPath, t: number): void {
  path.splice(0, Math.max(countUntil(path, t) - 1, 0));
  const { t: start, p, v } = path[0];
  if (norm(v) < FASTEST) return;
  // Interpolation reproduces a straight line, so taking one away changes nothing.
  for (const sample of path) {
    sample.p = sub(sample.p, addScaled(p, v, sample.t - start));
    sample.v = sub(sample.v, v);
  }
}
