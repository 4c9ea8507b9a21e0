// Camera models. The camera looks along z, with x right and y down; the centre of the first pixel is (0, 0).
import type { Vec3 } from './vec3.js';

export type LensModel = 'radtan' | 'fisheye';

export interface Lens {
  readonly model: LensModel;
  /** fx, fy, cx, cy, and then k1, k2, p1, p2 and perhaps k3 (radtan), or k1 to k4 (fisheye). */
  readonly values: readonly number[];
}

/** u, v, then the rows of their derivative by the point: du/dx, du/dy, du/dz, dv/dx, dv/dy, dv/dz. */
export const PROJECTION_SIZE = 8;

function projectRadtan(k: readonly number[], X: number, Y: number, Z: number, out: Float64Array): boolean {
  if (!(Z > 0)) return false;
  const inverse = 1 / Z;
  const x = X * inverse;
  const y = Y * inverse;
  const s = x * x + y * y;
  const k3 = k.length > 8 ? k[8] : 0;
  const radial = 1 + s * (k[4] + s * (k[5] + s * k3));
  const slope = 2 * (k[4] + s * (2 * k[5] + 3 * s * k3));
  const xx = radial + slope * x * x + 2 * k[6] * y + 6 * k[7] * x;
  const xy = slope * x * y + 2 * k[6] * x + 2 * k[7] * y;
  const yy = radial + slope * y * y + 6 * k[6] * y + 2 * k[7] * x;
  out[0] = k[0] * (x * radial + 2 * k[6] * x * y + k[7] * (s + 2 * x * x)) + k[2];
  out[1] = k[1] * (y * radial + k[6] * (s + 2 * y * y) + 2 * k[7] * x * y) + k[3];
  out[2] = k[0] * xx * inverse;
  out[3] = k[0] * xy * inverse;
  out[4] = -(out[2] * x + out[3] * y);
  out[5] = k[1] * xy * inverse;
  out[6] = k[1] * yy * inverse;
  out[7] = -(out[5] * x + out[6] * y);
  // Far outside the view the polynomial folds back into the image.
  return radial > 0 && radial + slope * s > 0;
}

/** Kannala and Brandt: the distance from the centre is a polynomial in the angle from the axis. */
function projectFisheye(k: readonly number[], X: number, Y: number, Z: number, out: Float64Array): boolean {
  const r = Math.sqrt(X * X + Y * Y);
  const isOnAxis = r < 1e-9 * Z;
  if (!isOnAxis && r === 0) return false;
  const cos = isOnAxis ? 1 : X / r;
  const sin = isOnAxis ? 0 : Y / r;
  const θ = Math.atan2(r, Z);
  const s = θ * θ;
  const radius = θ * (1 + s * (k[4] + s * (k[5] + s * (k[6] + s * k[7]))));
  const slope = 1 + s * (3 * k[4] + s * (5 * k[5] + s * (7 * k[6] + 9 * s * k[7])));
  const across = isOnAxis ? 1 / Z : radius / r;
  const outward = (slope * Z) / (r * r + Z * Z);
  const byDepth = (-slope * r) / (r * r + Z * Z);
  out[0] = k[0] * radius * cos + k[2];
  out[1] = k[1] * radius * sin + k[3];
  out[2] = k[0] * (outward * cos * cos + across * sin * sin);
  out[3] = k[0] * (outward - across) * cos * sin;
  out[4] = k[0] * byDepth * cos;
  out[5] = k[1] * (outward - across) * cos * sin;
  out[6] = k[1] * (outward * sin * sin + across * cos * cos);
  out[7] = k[1] * byDepth * sin;
  return slope > 0;
}

/** Writes PROJECTION_SIZE numbers for a point in the camera's frame. False if the lens cannot see it. */
export const projectInto = ({ model, values }: Lens, x: number, y: number, z: number, out: Float64Array): boolean =>
  model === 'radtan' ? projectRadtan(values, x, y, z, out) : projectFisheye(values, x, y, z, out);

const projection = new Float64Array(PROJECTION_SIZE);

/** The pixel of a point in the camera's frame, which may lie outside the image. */
export const project = (lens: Lens, point: Vec3): [number, number] | undefined =>
  projectInto(lens, point[0], point[1], point[2], projection) ? [projection[0], projection[1]] : undefined;

const MOST_ITERATIONS = 20;
const CLOSE_ENOUGH_PIXELS = 1e-6;

/** The unit vector that projects to the pixel, by Newton's method on the sphere. Undefined if there is none. */
export function unproject(lens: Lens, u: number, v: number): Vec3 | undefined {
  const k = lens.values;
  const a = (u - k[2]) / k[0];
  const b = (v - k[3]) / k[1];
  const radius = Math.sqrt(a * a + b * b);
  const depth = lens.model === 'fisheye' && radius > 1e-9 ? radius / Math.tan(Math.min(radius, 3)) : 1;
  let x = a;
  let y = b;
  let z = depth;
  const J = projection;
  for (let iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
    const inverse = 1 / Math.sqrt(x * x + y * y + z * z);
    x *= inverse;
    y *= inverse;
    z *= inverse;
    if (!projectInto(lens, x, y, z, J)) return undefined;
    const du = u - J[0];
    const dv = v - J[1];
    if (Math.abs(du) + Math.abs(dv) < CLOSE_ENOUGH_PIXELS) return [x, y, z];
    // The shortest step that explains the miss: Jᵀ (J Jᵀ)⁻¹ d.
    const uu = J[2] * J[2] + J[3] * J[3] + J[4] * J[4];
    const uv = J[2] * J[5] + J[3] * J[6] + J[4] * J[7];
    const vv = J[5] * J[5] + J[6] * J[6] + J[7] * J[7];
    const p = (vv * du - uv * dv) / (uu * vv - uv * uv);
    const q = (uu * dv - uv * du) / (uu * vv - uv * uv);
    x += J[2] * p + J[5] * q;
    y += J[3] * p + J[6] * q;
    z += J[4] * p + J[7] * q;
  }
  return undefined;
}
