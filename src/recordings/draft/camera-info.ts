// A lens from ROS's CameraInfo.
import { Matrix, solve } from 'ml-matrix';
import { IDENTITY, type Mat3 } from '../../math/mat3.js';
import { orthonormalize, rotationDefect } from '../../math/so3.js';
import { isRecord, quote } from '../../protocol/input-error.js';
import type { Optics } from '../kalibr/camera-chain.js';

export interface CameraInfo {
  topic: string;
  resolution: number[];
  model: string;
  D: number[];
  K: number[];
  P: number[];
  /** R_rectified_camera. */
  R: Mat3;
  /** The part of the sensor that is read out: left, top, width and height. */
  window?: number[];
}

/** ROS 1 has the matrices in capitals, ROS 2 in small letters. */
export function toCameraInfo(topic: string, message: Record<string, unknown>): CameraInfo {
  const list = (key: string): number[] =>
    Array.from((message[key] ?? message[key.toLowerCase()] ?? []) as ArrayLike<unknown>, Number);
  const R = list('R') as unknown as Mat3;
  const roi = isRecord(message.roi) ? message.roi : {};
  const window = [roi.x_offset, roi.y_offset, roi.width, roi.height].map(Number);
  return {
    topic,
    resolution: [Number(message.width), Number(message.height)],
    model: String(message.distortion_model),
    D: list('D'),
    K: list('K'),
    P: list('P'),
    R: rotationDefect(R) < 0.01 ? orthonormalize(R) : IDENTITY,
    window: window[2] > 0 && window[3] > 0 ? window : undefined,
  };
}

export const isRectified = (topic: string): boolean => /(^|[/_])(rect|rectified|undistorted)([/_]|$)/.test(topic);

/** Pixels. */
const WORST_FIT = 1;

/** The k1, k2 and k3 that come nearest to the rational model out to the image's corners, and how near in pixels. */
function fitRational({ resolution, intrinsics }: Optics, D: number[]): { distortion: number[]; error: number } {
  const [k1, k2, p1, p2, k3, k4 = 0, k5 = 0, k6 = 0] = D;
  const [fx, fy, cx, cy] = intrinsics;
  const corner = Math.hypot(Math.max(cx, resolution[0] - cx) / fx, Math.max(cy, resolution[1] - cy) / fy);
  const bend = (r: number, s = r * r): number =>
    (r * (1 + s * (k1 + s * (k2 + s * k3)))) / (1 + s * (k4 + s * (k5 + s * k6)));
  const radii = Array.from({ length: 1000 }, (_, i) => (corner * (i + 1)) / 250);
  const end = radii.findIndex((r) => !(bend(r) <= corner));
  const seen = radii.slice(0, end < 0 ? undefined : Math.max(end, 3));
  const powers = new Matrix(seen.map((r) => [r ** 3, r ** 5, r ** 7]));
  const shifts = Matrix.columnVector(seen.map((r) => bend(r) - r));
  if (!Number.isFinite(shifts.sum() + powers.sum())) return { distortion: [], error: Infinity };
  const k = solve(powers, shifts, true);
  const [a, b, c] = k.to1DArray();
  return { distortion: [a, b, p1, p2, c], error: fx * powers.mmul(k).sub(shifts).abs().max() };
}

function withDistortion(plain: Optics, { model, D }: CameraInfo): { optics: Optics; fit?: number } | string {
  const first = (count: number): number[] => Array.from({ length: count }, (_, i) => D[i] ?? 0);
  const endsAt = (count: number): boolean => D.slice(count).every((value) => value === 0);
  if (/^(equidistant|fisheye|kannala_?brandt4?)$/i.test(model) && endsAt(4))
    return { optics: { ...plain, model: 'fisheye', distortion: first(4) } };
  if (endsAt(0)) return { optics: plain };
  if (!/^(plumb_bob|radtan|rational_polynomial)$/i.test(model) || !endsAt(8))
    return `Its distortion model ${quote(model)}, with ${D.length} coefficients, is not supported.`;
  if (endsAt(5)) return { optics: { ...plain, distortion: first(endsAt(4) ? 4 : 5) } };
  const { distortion, error } = fitRational(plain, D);
  if (error <= WORST_FIT) return { optics: { ...plain, distortion }, fit: error };
  return `Its rational distortion is not supported, and radtan would be off by ${error.toFixed(1)} px.`;
}

/** The lens of the raw or the rectified images, or why there is none. `fit` is the error of an approximation, in pixels. */
export function opticsOf(info: CameraInfo, rectified: boolean): { optics: Optics; fit?: number } | string {
  const { K, P, window: [left, top, ...size] = [0, 0, ...info.resolution] } = info;
  const [fx, fy, cx, cy] = rectified && P[0] > 0 ? [P[0], P[5], P[2], P[6]] : [K[0], K[4], K[2], K[5]];
  if (!(fx > 0)) return `${quote(info.topic)} has a K of zeros: the camera was never calibrated.`;
  const intrinsics = [fx, fy, cx - left, cy - top];
  const plain: Optics = { model: 'radtan', resolution: size, intrinsics, distortion: [0, 0, 0, 0] };
  return rectified ? { optics: plain } : withDistortion(plain, info);
}
