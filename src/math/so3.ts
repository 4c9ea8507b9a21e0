import { column, fromColumns, type Mat3, transpose, transposedMul } from './mat3.js';
import { cross, dot, norm, normalize, scale, UNIT_X, UNIT_Y, type Vec3 } from './vec3.js';

/** Hamilton, [x, y, z, w]. */
export type Quaternion = readonly [number, number, number, number];

/** Below this squared angle, series replace the closed forms, which cancel. */
const SMALL_ANGLE_SQUARED = 1e-4;

/** I + a [v]× + b [v]×² */
function skewPolynomial(v: Vec3, a: number, b: number): Mat3 {
  const x = v[0];
  const y = v[1];
  const z = v[2];
  // prettier-ignore
  return [
    1 - b * (y * y + z * z), b * x * y - a * z, b * x * z + a * y,
    b * x * y + a * z, 1 - b * (x * x + z * z), b * y * z - a * x,
    b * x * z - a * y, b * y * z + a * x, 1 - b * (x * x + y * y),
  ];
}

export function exp(v: Vec3): Mat3 {
  const s = dot(v, v);
  if (s < SMALL_ANGLE_SQUARED) return skewPolynomial(v, 1 - s / 6 + (s * s) / 120, 0.5 - s / 24 + (s * s) / 720);
  const angle = Math.sqrt(s);
  return skewPolynomial(v, Math.sin(angle) / angle, (1 - Math.cos(angle)) / s);
}

export function log(R: Mat3): Vec3 {
  const q = toQuaternion(R);
  const sine = Math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2]);
  const k = sine < 1e-9 ? 2 : (2 * Math.atan2(sine, q[3])) / sine;
  return [k * q[0], k * q[1], k * q[2]];
}

/** exp(v + d) ≈ exp(leftJacobian(v) d) exp(v). The right Jacobian is its transpose. */
export function leftJacobian(v: Vec3): Mat3 {
  const s = dot(v, v);
  if (s < SMALL_ANGLE_SQUARED) return skewPolynomial(v, 0.5 - s / 24 + (s * s) / 720, 1 / 6 - s / 120);
  const angle = Math.sqrt(s);
  return skewPolynomial(v, (1 - Math.cos(angle)) / s, (angle - Math.sin(angle)) / (s * angle));
}

export function leftJacobianInverse(v: Vec3): Mat3 {
  const s = dot(v, v);
  if (s < SMALL_ANGLE_SQUARED) return skewPolynomial(v, -0.5, 1 / 12 + s / 720);
  const half = Math.sqrt(s) / 2;
  return skewPolynomial(v, -0.5, (1 - half / Math.tan(half)) / s);
}

/** `q` need not have unit length. */
export function fromQuaternion(q: ArrayLike<number>): Mat3 {
  const k = 2 / (q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
  return skewPolynomial([q[0], q[1], q[2]], k * q[3], k);
}

/** A multiple of the quaternion, built around its largest component so that nothing cancels. */
function unscaledQuaternion(R: Mat3): Quaternion {
  const trace = R[0] + R[4] + R[8];
  if (trace > 0) return [R[7] - R[5], R[2] - R[6], R[3] - R[1], 1 + trace];
  if (R[0] >= R[4] && R[0] >= R[8]) return [1 + 2 * R[0] - trace, R[1] + R[3], R[2] + R[6], R[7] - R[5]];
  if (R[4] >= R[8]) return [R[1] + R[3], 1 + 2 * R[4] - trace, R[5] + R[7], R[2] - R[6]];
  return [R[2] + R[6], R[5] + R[7], 1 + 2 * R[8] - trace, R[3] - R[1]];
}

/** The unit quaternion with w ≥ 0. */
export function toQuaternion(R: Mat3): Quaternion {
  const q = unscaledQuaternion(R);
  const k = (q[3] < 0 ? -1 : 1) / Math.sqrt(q[0] * q[0] + q[1] * q[1] + q[2] * q[2] + q[3] * q[3]);
  return [k * q[0], k * q[1], k * q[2], k * q[3]];
}

/** An exact rotation beside one whose entries were rounded. */
export const orthonormalize = (R: Mat3): Mat3 => fromQuaternion(toQuaternion(R));

/** The same angle within ±π. */
export const wrapAngle = (radians: number): number => radians - 2 * Math.PI * Math.round(radians / (2 * Math.PI));

export const yawRotation = (yaw: number): Mat3 => exp([0, 0, yaw]);

/** The angle of the turn about z that is nearest to R. */
export const yawOf = (R: Mat3): number => Math.atan2(R[3] - R[1], R[0] + R[4]);

/** R_world_body that sends `up`, given in the body, to z, with the body's x axis over the world's if it can be. */
export function levelRotation(up: Vec3): Mat3 {
  const z = normalize(up);
  const y = normalize(Math.abs(z[0]) < 0.95 ? cross(z, UNIT_X) : cross(cross(z, UNIT_Y), z));
  return transpose(fromColumns(cross(y, z), y, z));
}

/** How far R is from a rotation: 0 for one, about 2 for a reflection. */
export function rotationDefect(R: Mat3): number {
  const [x, y, z] = [column(R, 0), column(R, 1), column(R, 2)];
  const products = [dot(x, x) - 1, dot(y, y) - 1, dot(z, z) - 1, dot(x, y), dot(y, z), dot(z, x)];
  return Math.max(...products.map(Math.abs), Math.abs(dot(cross(x, y), z) - 1));
}

/** The rotation a share `k` of the way along `turn`, a rotation vector. */
export const partialTurn = (turn: Vec3, k: number): Mat3 => exp(scale(turn, k));

/** The angle in radians of the rotation that takes one orientation into the other. */
export const radiansBetween = (a: Mat3, b: Mat3): number => norm(log(transposedMul(a, b)));
