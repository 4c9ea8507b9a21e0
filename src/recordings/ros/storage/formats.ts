// Which files make up a bag, and of what kind each is. Nothing heavy is loaded here.
import fs from 'node:fs';
import path from 'node:path';
import type { InputError } from '../../../protocol/input-error.js';
import { byteFile } from '../../byte-file.js';
import { fileError, isFolder, namesIn } from '../../files.js';
import { otherLog } from '../../other-logs.js';

const MAGICS = {
  ros1: '#ROSBAG V',
  mcap: '\x89MCAP0\r\n',
  sqlite: 'SQLite format 3\0',
  ulog: 'ULog\x01\x125',
  zstd: '\x28\xb5\x2f\xfd',
};
export type Format = keyof typeof MAGICS;

export const METADATA_FILE = 'metadata.yaml';

const CDR_START = '00010000';
const BAG_ENDING = /\.(bag(\.active)?|ulg|(mcap|db3)(\.zstd?)?)$/i;

/** By its content, whatever it is called. */
export function formatOf(file: string): Format | undefined {
  const start = byteFile(file).read(0, 16).toString('latin1');
  return (Object.keys(MAGICS) as Format[]).find((format) => start.startsWith(MAGICS[format]));
}

/** In the order of their numbers. A recorder that is killed while it compresses leaves a file twice. */
export function bagFilesIn(folder: string): string[] {
  const names = namesIn(folder).filter((name) => BAG_ENDING.test(name));
  return names
    .filter((name) => !/\.zstd?$/.test(name) || !names.includes(name.replace(/\.zstd?$/, '')))
    .sort(new Intl.Collator('en', { numeric: true }).compare);
}

export function hasMetadata(folder: string): boolean {
  const file = path.join(folder, METADATA_FILE);
  return fs.existsSync(file) && !isFolder(file) && byteFile(file).read(0, 4096).includes('rosbag2_bagfile_information');
}

/** A recorder that was killed writes no metadata, and ROS 1 never does: then the parts differ only in their numbers. */
function holdsOnlyParts(folder: string): boolean {
  const stems = new Set(bagFilesIn(folder).map((name) => name.replace(BAG_ENDING, '').replace(/\d+/g, '')));
  return stems.size === 1 && !namesIn(folder).some((name) => /\.csv$/i.test(name) || isFolder(path.join(folder, name)));
}

/** Whether `place` is an MCAP file, a ROS 1 bag, a .db3 file, a ULog, or a folder of the parts of one recording. */
export function isBag(place: string): boolean {
  if (!fs.existsSync(place)) return false;
  if (isFolder(place)) return hasMetadata(place) || holdsOnlyParts(place);
  return fs.statSync(place).isFile() && (BAG_ENDING.test(place) || formatOf(place) !== undefined);
}

/** The error for a file that has only the name of a bag. */
export const noKnownStart = (file: string, name = file): InputError =>
  otherLog(file) ??
  fileError(name, 'does not start as an MCAP file, a ROS 1 bag, a .db3 file or a ULog does', 'Copy it again.');

/** The error for a file that is no recording. */
export function notABag(file: string): InputError {
  const start = fs.statSync(file).isFile() ? byteFile(file).read(0, 4).toString('hex') : '';
  if (start === CDR_START) {
    const problem = 'looks like one bare ROS 2 message (CDR), without a topic or a type, so it holds nothing usable';
    return fileError(file, problem, 'Record the topics with ros2 bag record.');
  }
  return fileError(
    file,
    'is not a folder or a bag',
    "Name a .mcap, .bag, .db3 or .ulg file, or the folder that holds each sensor's data.",
  );
}
