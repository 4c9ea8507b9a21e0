import { EnuFrame, type Geodetic } from '../../math/geodesy.js';
import { mul } from '../../math/mat3.js';
import { exp, toQuaternion } from '../../math/so3.js';
import { type Vec3, vec3 } from '../../math/vec3.js';
import type { StampedPose } from '../../protocol/messages.js';
import { fileError, readLines } from '../files.js';
import { withoutComment } from '../table/cells.js';
import { NumberReader } from '../table/numbers.js';
import { readFrames } from './drive.js';

/** One sample of the car's GNSS and inertial unit. */
export interface OxtsSample {
  t: number;
  file: string;
  place: Geodetic;
  /** Roll, pitch and yaw; yaw counts from east. */
  angles: Vec3;
  /** Along the unit's own axes. The file also has both along level ones, which are of no use to a filter. */
  gyro: Vec3;
  accel: Vec3;
}

const COLUMNS = 30;

function readSample(t: number, file: string): OxtsSample {
  const lines = readLines(file).map(withoutComment);
  const cells = lines.join(' ').split(/\s+/).filter(Boolean);
  if (cells.length !== COLUMNS)
    throw fileError(file, `has ${cells.length} values`, `Give the ${COLUMNS} of dataformat.txt, separated by spaces.`);
  const [reader, line] = [new NumberReader(file), lines.findIndex((text) => text.trim()) + 1];
  const values = cells.slice(0, 20).map((cell, k) => reader.read(cell, line, String(k + 1), false));
  const [lat, lon, alt] = values;
  return {
    t,
    file,
    place: { lat, lon, alt },
    angles: vec3(values, 3),
    accel: vec3(values, 11),
    gyro: vec3(values, 17),
  };
}

export const readOxts = (stream: string): OxtsSample[] =>
  readFrames(stream)
    .map(({ t, file }) => readSample(t, file))
    .sort((a, b) => a.t - b.t);

/** The unit's own solution, in the east-north-up frame at its first sample. */
export function oxtsPoses(samples: OxtsSample[]): StampedPose[] {
  if (samples.length === 0) return [];
  const frame = new EnuFrame(samples[0].place);
  return samples.map(({ t, place, angles: [roll, pitch, yaw] }) => ({
    t,
    position: frame.toEnu(place),
    orientation: toQuaternion(mul(exp([0, 0, yaw]), mul(exp([0, pitch, 0]), exp([roll, 0, 0])))),
  }));
}
