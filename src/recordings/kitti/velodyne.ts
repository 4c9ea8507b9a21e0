import fs from 'node:fs';
import path from 'node:path';
import { fileError } from '../files.js';
import { isScan, readPoints } from '../scan.js';
import type { FrameFile } from '../source.js';
import { readFrames, readStamps } from './drive.js';

/** Seconds that one turn takes, from the stamps of the sweeps' starts and ends; undefined without them. */
function sweepOf(stream: string): number | undefined {
  const files = ['timestamps_start.txt', 'timestamps_end.txt'].map((name) => path.join(stream, name));
  if (!files.every((file) => fs.existsSync(file))) return undefined;
  const [starts, ends] = files.map(readStamps);
  const sweeps = starts.map((start, k) => ends[k] - start).sort((a, b) => a - b);
  const median = sweeps[sweeps.length >> 1];
  if (starts.length === ends.length && median > 0 && median < 1) return median;
  throw fileError(files[1], 'does not match timestamps_start.txt', "Restore KITTI's files, or remove both.");
}

/** The scanner turns clockwise, and faces forward at the scan's stamp. */
function timesOf(points: Float32Array, sweep: number): Float32Array {
  const times = new Float32Array(points.length / 3);
  for (let k = 0; k < times.length; k++)
    times[k] = (-sweep * Math.atan2(points[3 * k + 1], points[3 * k])) / (2 * Math.PI) || 0;
  return times;
}

/** Radians. KITTI's beams point this much higher than its scans say (Deschaud's IMLS-SLAM; KISS-ICP uses this value). */
const ELEVATION_ERROR = (0.205 * Math.PI) / 180;

function raiseBeams(points: Float32Array): Float32Array {
  const [cos, sin] = [Math.cos(ELEVATION_ERROR), Math.sin(ELEVATION_ERROR)];
  for (let k = 0; k < points.length; k += 3) {
    const [level, z] = [Math.sqrt(points[k] ** 2 + points[k + 1] ** 2), points[k + 2]];
    if (!(level > 0)) continue;
    points[k] *= cos - (sin * z) / level;
    points[k + 1] *= cos - (sin * z) / level;
    points[k + 2] = cos * z + sin * level;
  }
  return points;
}

export function scanFiles(stream: string, sensor: string): FrameFile[] {
  const frames = readFrames(stream);
  if (!frames.some(({ file }) => isScan(file)))
    throw fileError(stream, 'holds no .bin scans', `Use the synced drive, or remove ${sensor} from the rig.`);
  const sweep = sweepOf(stream);
  return frames.map((frame) => ({
    sensor,
    ...frame,
    read() {
      const points = raiseBeams(readPoints(frame.file));
      return sweep === undefined ? { points } : { points, times: timesOf(points, sweep) };
    },
  }));
}
