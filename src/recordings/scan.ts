// Scan files as KITTI has them: little-endian float32 x, y, z and intensity for each point.
import fs from 'node:fs';
import type { Scan } from '../protocol/sensors/lidar.js';
import { accessing, fileError, readBytes } from './files.js';

const POINT_BYTES = 16;

export const isScan = (name: string): boolean => /\.bin$/i.test(name);

/** x, y and z of each point. */
export function readPoints(file: string): Float32Array {
  const bytes = readBytes(file);
  if (bytes.length === 0 || bytes.length % POINT_BYTES !== 0) {
    const problem = bytes.length ? `has ${bytes.length} bytes, which is no multiple of ${POINT_BYTES}` : 'is empty';
    throw fileError(file, problem, 'Give x, y, z and intensity as float32 for each point.');
  }
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
  const points = new Float32Array((3 * bytes.length) / POINT_BYTES);
  for (let at = 0, k = 0; at < bytes.length; at += POINT_BYTES)
    for (let axis = 0; axis < 3; axis++) points[k++] = view.getFloat32(at + 4 * axis, true);
  return points;
}

/** Into a new file, with intensities of 0. */
export function writePoints(file: string, points: Scan['points']): void {
  const bytes = Buffer.alloc((POINT_BYTES * points.length) / 3);
  points.forEach((value, k) => bytes.writeFloatLE(value, POINT_BYTES * Math.floor(k / 3) + 4 * (k % 3)));
  accessing(file, 'written', () => fs.writeFileSync(file, bytes, { flag: 'wx' }));
}
