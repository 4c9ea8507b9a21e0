// The camera models of ../../lens.ts, with u and v in the two lanes. `k` is the address of the lens's values.
import { get, getPair, plusProduct, setPair } from './pairs';

/** Four pairs: the pixel, and its derivatives by the point's x, y and z. */
export const projection = memory.data(64, 16);

function setProjection(k: usize, distorted: v128, byX: v128, byY: v128, byZ: v128): void {
  const focal = getPair(k, 0);
  setPair(projection, 0, plusProduct(getPair(k, 2), focal, distorted));
  setPair(projection, 2, f64x2.mul(focal, byX));
  setPair(projection, 4, f64x2.mul(focal, byY));
  setPair(projection, 6, f64x2.mul(focal, byZ));
}

export function projectRadtan(k: usize, X: f64, Y: f64, Z: f64): bool {
  if (!(Z > 0)) return false;
  const k1 = get(k, 4);
  const k2 = get(k, 5);
  const p1 = get(k, 6);
  const p2 = get(k, 7);
  const k3 = get(k, 8);
  const inverse = 1 / Z;
  const x = X * inverse;
  const y = Y * inverse;
  const s = x * x + y * y;
  const radial = 1 + s * (k1 + s * (k2 + s * k3));
  const slope = 2 * (k1 + s * (2 * k2 + 3 * s * k3));
  const xx = (radial + slope * x * x + 2 * p1 * y + 6 * p2 * x) * inverse;
  const xy = (slope * x * y + 2 * p1 * x + 2 * p2 * y) * inverse;
  const yy = (radial + slope * y * y + 6 * p1 * y + 2 * p2 * x) * inverse;
  setProjection(
    k,
    f64x2(x * radial + 2 * p1 * x * y + p2 * (s + 2 * x * x), y * radial + p1 * (s + 2 * y * y) + 2 * p2 * x * y),
    f64x2(xx, xy),
    f64x2(xy, yy),
    f64x2(-(xx * x + xy * y), -(xy * x + yy * y)),
  );
  // Far outside the view the polynomial folds back into the image.
  return radial > 0 && radial + slope * s > 0;
}

export function projectFisheye(k: usize, X: f64, Y: f64, Z: f64): bool {
  const r = Math.sqrt(X * X + Y * Y);
  const isOnAxis = r < 1e-9 * Z;
  if (!isOnAxis && r == 0) return false;
  const cos: f64 = isOnAxis ? 1 : X / r;
  const sin: f64 = isOnAxis ? 0 : Y / r;
  const angle = Math.atan2(r, Z);
  const s = angle * angle;
  const radius = angle * (1 + s * (get(k, 4) + s * (get(k, 5) + s * (get(k, 6) + s * get(k, 7)))));
  const slope = 1 + s * (3 * get(k, 4) + s * (5 * get(k, 5) + s * (7 * get(k, 6) + 9 * s * get(k, 7))));
  const across = isOnAxis ? 1 / Z : radius / r;
  const outward = (slope * Z) / (r * r + Z * Z);
  const byDepth = (-slope * r) / (r * r + Z * Z);
  const xy = (outward - across) * cos * sin;
  setProjection(
    k,
    f64x2(radius * cos, radius * sin),
    f64x2(outward * cos * cos + across * sin * sin, xy),
    f64x2(xy, outward * sin * sin + across * cos * cos),
    f64x2(byDepth * cos, byDepth * sin),
  );
  return slope > 0;
}

/** Writes `weight` times the pixel's derivative by each of the lens's `count` values, as pairs. */
export function lensJacobian(
  k: usize,
  isFisheye: bool,
  count: i32,
  X: f64,
  Y: f64,
  Z: f64,
  weight: f64,
  out: usize,
): void {
  const r = Math.sqrt(X * X + Y * Y);
  const perUnit = !isFisheye || r < 1e-9 * Z ? 1 / Z : Math.atan2(r, Z) / r;
  const x = X * perUnit;
  const y = Y * perUnit;
  const s = x * x + y * y;
  const focal = f64x2.mul(getPair(k, 0), f64x2.splat(weight));
  let distorted = f64x2(x, y);
  let power: f64 = 1;
  // Both models are linear in their coefficients.
  for (let j = 4; j < count; j++) {
    let term: v128;
    if (!isFisheye && j == 6) term = f64x2(2 * x * y, s + 2 * y * y);
    else if (!isFisheye && j == 7) term = f64x2(s + 2 * x * x, 2 * x * y);
    else {
      power *= s;
      term = f64x2(x * power, y * power);
    }
    distorted = plusProduct(distorted, f64x2.splat(get(k, j)), term);
    setPair(out, 2 * j, f64x2.mul(focal, term));
  }
  setPair(out, 0, f64x2.mul(distorted, f64x2(weight, 0)));
  setPair(out, 2, f64x2.mul(distorted, f64x2(0, weight)));
  setPair(out, 4, f64x2(weight, 0));
  setPair(out, 6, f64x2(0, weight));
}
