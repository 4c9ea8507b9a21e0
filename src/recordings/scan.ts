// Scan files as KITTI has them: little-endian float32 x, y, z and intensity for each point.
import fs from 'node:fs';
import type { Scan } from '../protocol/sensors/lidar.js';
import { viewOf } from '../system/byte-views.js';
import { fileError, readBytes, writeBytes } from './files.js';

const POINT_BYTES = 16;

export const isScan = (name: string): boolean => /\.bin$/i.test(name);

/** x, y and z of each point. */
export function readPoints(file: string): Float32Array {
  const bytes = readBytes(file);
  if (bytes.length === 0 || bytes.length % POINT_BYTES !== 0) {
    const problem = bytes.length ? `has ${bytes.length} bytes, which is no multiple of ${POINT_BYTES}` : 'is empty';
    throw fileError(file, problem, 'Give x, y, z and intensity as float32 for each point.');
  }
  const view = viewOf(bytes);
  const points = new Float32Array((3 * bytes.length) / POINT_BYTES);
  for (let at = 0, k = 0; at < bytes.length; at += POINT_BYTES)
    for (let axis = 0; axis < 3; axis++) points[k++] = view.getFloat32(at + 4 * axis, true);
  return points;
}

/** Into a new file, with intensities of 0. */
export function writePoints(file: string, points: Scan['points']): void {
  const bytes = Buffer.alloc((POINT_BYTES * points.length) / 3);
  points.forEach((value, k) => bytes.writeFloatLE(value, POINT_BYTES * Math.floor(k / 3) + 4 * (k % 3)));
  writeBytes(file, bytes);
}

const timesFile = (scanFile: string): string => scanFile.replace(/bin$/i, 'times');

/** Beside a scan: a little-endian float32 for each point, seconds after the scan's stamp. */
export function writePointTimes(scanFile: string, times: Float32Array): void {
  const bytes = Buffer.alloc(4 * times.length);
  times.forEach((time, k) => bytes.writeFloatLE(time, 4 * k));
  writeBytes(timesFile(scanFile), bytes);
}

/** The points, and their times if a file of them lies beside the scan. */
export function readScan(file: string): Pick<Scan, 'points' | 'times'> {
  const points = readPoints(file);
  if (!fs.existsSync(timesFile(file))) return { points };
  const [bytes, length] = [Buffer.from(readBytes(timesFile(file))), points.length / 3];
  if (bytes.length !== 4 * length)
    throw fileError(timesFile(file), `has ${bytes.length} bytes for ${length} points`, 'Give a float32 for each.');
  return { points, times: Float32Array.from({ length }, (_, k) => bytes.readFloatLE(4 * k)) };
}
