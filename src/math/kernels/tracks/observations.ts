// A camera at p sees a ray of direction m and inverse depth ρ along h = m + ρ b, where b = origin − p.
import {
  OBSERVED_BY_OWN,
  OBSERVED_BY_RAY,
  OBSERVED_PIXEL,
  OBSERVED_RESIDUAL,
  OBSERVED_SIZE,
  OBSERVED_SQUARE,
  RAY_DIRECTION,
  RAY_FIRST,
  RAY_INVERSE_DEPTH,
  RAY_ORIGIN,
  RAY_SECOND,
  SHUTTER_LAST_ROW,
  VIEW_INTRINSICS,
  VIEW_IS_FISHEYE,
  VIEW_LENS,
  VIEW_MORE_OWN,
  VIEW_P,
  VIEW_PARALLAX_VARIANCE,
  VIEW_R,
  VIEW_R_DENOISING,
  VIEW_SHUTTER,
  VIEW_VARIANCE,
} from '../../track-layout';
import { at } from '../rows';
import { lensJacobian, projectFisheye, projection, projectRadtan } from './lens';
import { get, getPair, getTwice, plusProduct, setPair, total, totals } from './pairs';
import { getInteger, POSE_SIZE, viewOf } from './records';
import { poseOfRow, writeByShutter } from './shutter';

/** a b − c d */
function minor(a: v128, b: f64, c: v128, d: f64): v128 {
  return f64x2.sub(f64x2.mul(a, f64x2.splat(b)), f64x2.mul(c, f64x2.splat(d)));
}

/** The dot product of three pairs with the vector at `v`. */
function dotPairs(x: v128, y: v128, z: v128, v: usize): v128 {
  return plusProduct(plusProduct(f64x2.mul(x, getTwice(v, 0)), y, getTwice(v, 1)), z, getTwice(v, 2));
}

/** The derivatives by the intrinsics, at the point (x, y, z) of the camera's frame less the gyro's latest noise. */
function writeByIntrinsics(view: usize, x: f64, y: f64, z: f64, weight: f64, out: usize): void {
  const R = at(view, VIEW_R_DENOISING);
  lensJacobian(
    at(view, VIEW_LENS),
    get(view, VIEW_IS_FISHEYE) != 0,
    getInteger(view, VIEW_INTRINSICS),
    get(R, 0) * x + get(R, 1) * y + get(R, 2) * z,
    get(R, 3) * x + get(R, 4) * y + get(R, 5) * z,
    get(R, 6) * x + get(R, 7) * y + get(R, 8) * z,
    weight,
    out,
  );
}

function linearizeObservation(ray: usize, observation: usize, withOwn: bool): bool {
  const view = viewOf(observation);
  const shutter = at(view, VIEW_SHUTTER);
  const row = get(observation, OBSERVED_PIXEL + 1);
  const pose = get(shutter, SHUTTER_LAST_ROW) == 0 ? view : poseOfRow(view, shutter, row);
  const R = at(pose, VIEW_R);
  const inverseDepth = get(ray, RAY_INVERSE_DEPTH);
  const bx = get(ray, RAY_ORIGIN) - get(pose, VIEW_P);
  const by = get(ray, RAY_ORIGIN + 1) - get(pose, VIEW_P + 1);
  const bz = get(ray, RAY_ORIGIN + 2) - get(pose, VIEW_P + 2);
  const hx = get(ray, RAY_DIRECTION) + inverseDepth * bx;
  const hy = get(ray, RAY_DIRECTION + 1) + inverseDepth * by;
  const hz = get(ray, RAY_DIRECTION + 2) + inverseDepth * bz;
  const x = get(R, 0) * hx + get(R, 3) * hy + get(R, 6) * hz;
  const y = get(R, 1) * hx + get(R, 4) * hy + get(R, 7) * hz;
  const z = get(R, 2) * hx + get(R, 5) * hy + get(R, 8) * hz;
  const weight =
    1 / Math.sqrt(get(view, VIEW_VARIANCE) + get(view, VIEW_PARALLAX_VARIANCE) * inverseDepth * inverseDepth);
  const lens = at(view, VIEW_LENS);
  if (!(get(view, VIEW_IS_FISHEYE) != 0 ? projectFisheye(lens, x, y, z) : inline.always(projectRadtan(lens, x, y, z))))
    return false;

  const weights = f64x2.splat(weight);
  const miss = f64x2.sub(getPair(observation, OBSERVED_PIXEL), getPair(projection, 0));
  setPair(observation, OBSERVED_RESIDUAL, f64x2.mul(weights, miss));
  const byX = f64x2.mul(weights, getPair(projection, 2));
  const byY = f64x2.mul(weights, getPair(projection, 4));
  const byZ = f64x2.mul(weights, getPair(projection, 6));
  // The derivative by h, in the world.
  const ax = dotPairs(byX, byY, byZ, R);
  const ay = dotPairs(byX, byY, byZ, at(R, 3));
  const az = dotPairs(byX, byY, byZ, at(R, 6));
  setPair(observation, OBSERVED_BY_RAY, dotPairs(ax, ay, az, at(ray, RAY_FIRST)));
  setPair(observation, OBSERVED_BY_RAY + 2, dotPairs(ax, ay, az, at(ray, RAY_SECOND)));
  setPair(
    observation,
    OBSERVED_BY_RAY + 4,
    plusProduct(plusProduct(f64x2.mul(ax, f64x2.splat(bx)), ay, f64x2.splat(by)), az, f64x2.splat(bz)),
  );
  if (!withOwn) return true;

  const own = at(observation, OBSERVED_BY_OWN);
  const byShift = f64x2.splat(-inverseDepth);
  setPair(own, 0, minor(ay, hz, az, hy));
  setPair(own, 2, minor(az, hx, ax, hz));
  setPair(own, 4, minor(ax, hy, ay, hx));
  setPair(own, 6, f64x2.mul(byShift, ax));
  setPair(own, 8, f64x2.mul(byShift, ay));
  setPair(own, 10, f64x2.mul(byShift, az));
  if (get(view, VIEW_MORE_OWN) == 0) return true;

  const intrinsics = getInteger(view, VIEW_INTRINSICS);
  const ofShutter = getInteger(view, VIEW_MORE_OWN) - intrinsics;
  if (intrinsics > 0) writeByIntrinsics(view, x, y, z, weight, at(own, 2 * POSE_SIZE));
  if (ofShutter > 0)
    writeByShutter(shutter, row, get(projection, 1), own, ofShutter > POSE_SIZE, at(own, 2 * (POSE_SIZE + intrinsics)));
  return true;
}

function sumRayEquations(observations: usize, count: i32, sums: usize): void {
  const zero = f64x2.splat(0);
  // prettier-ignore
  let aa = zero, ba = zero, bb = zero, ca = zero, cb = zero, cc = zero, ar = zero, br = zero, cr = zero, rr = zero;
  for (let k = 0; k < count; k++) {
    const observation = at(observations, k * OBSERVED_SIZE);
    const a = getPair(observation, OBSERVED_BY_RAY);
    const b = getPair(observation, OBSERVED_BY_RAY + 2);
    const c = getPair(observation, OBSERVED_BY_RAY + 4);
    const r = getPair(observation, OBSERVED_RESIDUAL);
    aa = plusProduct(aa, a, a);
    ba = plusProduct(ba, b, a);
    bb = plusProduct(bb, b, b);
    ca = plusProduct(ca, c, a);
    cb = plusProduct(cb, c, b);
    cc = plusProduct(cc, c, c);
    ar = plusProduct(ar, a, r);
    br = plusProduct(br, b, r);
    cr = plusProduct(cr, c, r);
    rr = plusProduct(rr, r, r);
    store<f64>(at(observation, OBSERVED_SQUARE), total(f64x2.mul(r, r)));
  }
  setPair(sums, 0, totals(aa, ba));
  setPair(sums, 2, totals(bb, ca));
  setPair(sums, 4, totals(cb, cc));
  setPair(sums, 6, totals(ar, br));
  setPair(sums, 8, totals(cr, rr));
}

/**
 * Fills in the observations' residuals and derivatives, those by the views' own variables only if `withOwn`, and writes
 * the ray's normal equations. False if the ray is out of some view.
 */
export function linearizeObservations(ray: usize, observations: usize, count: i32, withOwn: bool, sums: usize): bool {
  for (let k = 0; k < count; k++)
    if (!linearizeObservation(ray, at(observations, k * OBSERVED_SIZE), withOwn)) return false;
  sumRayEquations(observations, count, sums);
  return true;
}
