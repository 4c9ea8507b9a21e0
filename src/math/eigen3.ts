import { cross, dot, normalize, scale, UNIT_X, UNIT_Z, type Vec3 } from './vec3.js';

export interface Eigen3 {
  /** Ascending. */
  values: Vec3;
  vectors: [Vec3, Vec3, Vec3];
}

/** Of the symmetric matrix with these entries, in closed form. It is accurate when the least eigenvalue stands apart. */
export function eigen3(xx: number, xy: number, xz: number, yy: number, yz: number, zz: number): Eigen3 {
  const mean = (xx + yy + zz) / 3;
  const a = xx - mean;
  const b = yy - mean;
  const c = zz - mean;
  const spread = Math.sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) / 6);
  const determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz);
  const cosine = spread > 0 ? Math.min(Math.max(determinant / (2 * spread * spread * spread), -1), 1) : 0;
  const least = mean + 2 * spread * Math.cos((Math.acos(cosine) + 2 * Math.PI) / 3);

  // Its vector is at right angles to every row of A − least I.
  const rows: Vec3[] = [
    [xx - least, xy, xz],
    [xy, yy - least, yz],
    [xz, yz, zz - least],
  ];
  const longer = (u: Vec3, v: Vec3): Vec3 => (dot(v, v) > dot(u, u) ? v : u);
  const across = (v: Vec3): Vec3 => normalize(cross(v, Math.abs(v[2]) < 0.9 * Math.sqrt(dot(v, v)) ? UNIT_Z : UNIT_X));
  const product = longer(longer(cross(rows[0], rows[1]), cross(rows[1], rows[2])), cross(rows[2], rows[0]));
  const isApart = dot(product, product) > 1e-20 * (spread * spread) ** 2;
  const first = isApart ? normalize(product) : spread > 0 ? across(rows.reduce(longer)) : UNIT_Z;

  // The other two are those of a 2x2 matrix in the plane across it.
  const u = across(first);
  const v = cross(first, u);
  const times = (w: Vec3): Vec3 => [
    xx * w[0] + xy * w[1] + xz * w[2],
    xy * w[0] + yy * w[1] + yz * w[2],
    xz * w[0] + yz * w[1] + zz * w[2],
  ];
  const Av = times(v);
  const uu = dot(u, times(u));
  const uv = dot(u, Av);
  const vv = dot(v, Av);
  const half = (uu - vv) / 2;
  const radius = Math.sqrt(half * half + uv * uv);
  // The larger one's vector, in whichever of two forms does not cancel.
  const alongU = radius === 0 ? 1 : half >= 0 ? radius + half : Math.abs(uv);
  const alongV = half >= 0 ? uv : uv < 0 ? half - radius : radius - half;
  const length = Math.sqrt(alongU * alongU + alongV * alongV);
  const cos = alongU / length;
  const sin = alongV / length;
  const third: Vec3 = [cos * u[0] + sin * v[0], cos * u[1] + sin * v[1], cos * u[2] + sin * v[2]];
  return {
    values: [least, (uu + vv) / 2 - radius, (uu + vv) / 2 + radius],
    vectors: [first, scale(cross(first, third), -1), third],
  };
}
