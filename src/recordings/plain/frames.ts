// Folders with a file for each image or scan, named by its stamp.
import path from 'node:path';
import { fileError, isImage, namesIn } from '../files.js';
import { isScan, readScan } from '../scan.js';
import { imageFile, type Source, sourceOf, type StampedFile } from '../source.js';
import { isNumber } from '../table/numbers.js';
import { guessUnit, inSeconds } from '../table/stamps.js';

/** 30,000 years: a larger stamp is not in seconds. */
const LATEST = 1e12;

const KINDS = {
  camera: {
    isFrame: isImage,
    ending: 'png',
    lack: ['holds no images', 'Give PNG or JPEG files, named <t>.png or <t>.jpg.'],
    toItem: imageFile,
  },
  lidar: {
    isFrame: isScan,
    ending: 'bin',
    lack: ['holds no scans', 'Give files of float32 x, y, z and intensity, named <t>.bin.'],
    toItem: (frame: StampedFile) => ({ ...frame, read: () => readScan(frame.file) }),
  },
};

export const isFrame = (name: string): boolean => isImage(name) || isScan(name);

/** The type of sensor whose files a folder holds. */
export const frameKind = (folder: string): keyof typeof KINDS => (namesIn(folder).some(isScan) ? 'lidar' : 'camera');

export function frameFolder(folder: string, sensor: string, kind: keyof typeof KINDS): Source {
  const { isFrame, ending, lack, toItem } = KINDS[kind];
  const files = namesIn(folder)
    .filter(isFrame)
    .map((name) => ({ file: path.join(folder, name), stamp: path.parse(name).name }));
  const unit = guessUnit(
    folder,
    files.filter(({ stamp }) => isNumber(stamp)).map(({ stamp }) => inSeconds(stamp, 's')),
  );
  const frames = files.map(({ file, stamp }) => {
    const t = isNumber(stamp) ? inSeconds(stamp, unit) : NaN;
    if (Math.abs(t) < LATEST) return toItem({ sensor, t, file });
    const fix = `Name it like 1403636584.763556.${ending}, or remove it.`;
    throw fileError(file, 'is not named by its stamp in seconds, or by a Unix time', fix);
  });
  if (frames.length === 0) throw fileError(folder, lack[0], lack[1]);
  return sourceOf(frames);
}
