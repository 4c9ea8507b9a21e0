// What lies where in a KITTI raw drive: <date>/<drive>/<stream>/data/<number>.<ending>, with a timestamps.txt a stream.
import fs from 'node:fs';
import path from 'node:path';
import { quote } from '../../protocol/input-error.js';
import { fileError, isFolder, namesIn, readLines } from '../files.js';
import { withoutComment } from '../table/cells.js';

export const STAMPS = 'timestamps.txt';
export const CAMERAS = ['image_00', 'image_01', 'image_02', 'image_03'];
export const OXTS = 'oxts';
export const VELODYNE = 'velodyne_points';

const isDrive = (folder: string): boolean =>
  [OXTS, VELODYNE, ...CAMERAS].some((stream) => fs.existsSync(path.join(folder, stream, STAMPS)));

function drivesIn(folder: string, levels: number): string[] {
  if (isDrive(folder)) return [folder];
  if (levels === 0) return [];
  const dated = namesIn(folder).filter((name) => /^\d{4}_\d\d_\d\d/.test(name) && isFolder(path.join(folder, name)));
  return dated.flatMap((name) => drivesIn(path.join(folder, name), levels - 1));
}

/** The drive that `folder` is, or holds as a date's or the top folder. */
export function findKittiDrive(folder: string): string | undefined {
  const drives = drivesIn(folder, 2);
  if (drives.length <= 1) return drives.at(0);
  throw fileError(folder, `holds ${drives.length} KITTI drives`, `Name one, such as ${drives[0]}.`);
}

const STAMP = /^(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d:\d\d)[.,](\d+)Z?$/;

/** The files name no time zone; all streams are read as UTC. */
export function readStamps(file: string): number[] {
  return readLines(file).flatMap((line, index) => {
    const text = withoutComment(line).trim().replace(/\s+/, ' ');
    if (!text) return [];
    const [, day, time, fraction] = STAMP.exec(text) ?? [];
    const t = Date.parse(`${day}T${time}Z`) / 1000 + Number(`0.${fraction}`);
    if (Number.isFinite(t)) return [t];
    throw fileError(file, `has ${quote(text)}`, 'Give a stamp like 2011-09-26 13:10:51.175862102.', index + 1);
  });
}

/** Each stamp of a stream with its file, which may be missing. */
export function readFrames(stream: string): { t: number; file: string }[] {
  const stamps = readStamps(path.join(stream, STAMPS));
  const data = path.join(stream, 'data');
  const names = namesIn(data).filter((name) => /^\d+\.\w+$/.test(name));
  const byNumber = new Map(names.map((name) => [parseInt(name), name]));
  const numbers = [...byNumber.keys()].sort((a, b) => a - b);
  // A drive that was cut to a part keeps its files' numbers.
  const isPaired = numbers.length === stamps.length;
  if (!isPaired && !(numbers[numbers.length - 1] < stamps.length))
    throw fileError(
      stream,
      `has ${stamps.length} stamps for ${numbers.length} files`,
      `Give ${STAMPS} a line for each.`,
    );
  return stamps.map((t, k) => {
    const name = byNumber.get(isPaired ? numbers[k] : k) ?? String(k).padStart(10, '0') + path.extname(names[0]);
    return { t, file: path.join(data, name) };
  });
}
