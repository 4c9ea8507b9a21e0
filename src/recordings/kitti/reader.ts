import fs from 'node:fs';
import path from 'node:path';
import type { StampedPose } from '../../protocol/messages.js';
import type { Rig } from '../../protocol/rig.js';
import { fileError, isFolder, isImage, isInside, namesIn, within } from '../files.js';
import { isScan } from '../scan.js';
import {
  type Content,
  type FolderReader,
  imageFile,
  missingData,
  type RigSensor,
  type Source,
  sourceOf,
  topicPath,
} from '../source.js';
import { CALIBRATION_FILES, kittiRig } from './calibration.js';
import { CAMERAS, OXTS, readFrames, STAMPS, VELODYNE } from './drive.js';
import { oxtsPoses, readOxts } from './oxts.js';
import { scanFiles } from './velodyne.js';

function kindOf(files: string[]): string | undefined {
  if (files.some(isImage)) return 'camera';
  return files.some(isScan) ? 'lidar' : undefined;
}

/** One drive of KITTI's raw data. */
export class KittiReader implements FolderReader {
  readonly #drive: string;

  constructor(drive: string) {
    this.#drive = drive;
  }

  names(): string[] {
    return namesIn(this.#drive).filter((name) => fs.existsSync(path.join(this.#drive, name, STAMPS)));
  }

  describe(name: string): Content {
    const frames = name === OXTS ? readOxts(this.#path(name)) : readFrames(this.#path(name));
    const kind = name === OXTS ? 'imu' : kindOf(frames.map(({ file }) => file));
    return { kind, stamps: frames.map(({ t }) => t).sort((a, b) => a - b) };
  }

  nameOf({ sensor, config }: RigSensor): string {
    return topicPath(sensor, config.topic);
  }

  read(reader: RigSensor): Source {
    const { sensor, config, check } = reader;
    const stream = this.#path(this.nameOf(reader));
    if (!['imu', 'gnss', 'camera', 'lidar'].includes(config.type))
      throw fileError(this.#drive, `holds no ${config.type} data for the sensor ${sensor}`, 'Remove it from the rig.');
    if (!isFolder(stream)) throw missingData(stream, sensor, this.names());
    if (config.type === 'camera') return sourceOf(readFrames(stream).map((frame) => imageFile({ sensor, ...frame })));
    if (config.type === 'lidar') return sourceOf(scanFiles(stream, sensor));
    const packets = readOxts(stream).map(({ t, file, place, gyro, accel }) =>
      within(file, () => check({ sensor, t, ...(config.type === 'imu' ? { gyro, accel } : place) })),
    );
    return sourceOf(packets);
  }

  holds(file: string): boolean {
    const isCalibration = CALIBRATION_FILES.includes(path.basename(file));
    return isCalibration || this.names().some((name) => isInside(this.#path(name), file));
  }

  /** With the scanner, and the grey cameras, or the colour ones if the drive has no others. */
  rig(): Rig | undefined {
    const folder = [this.#drive, this.#path('..')].find((place) =>
      CALIBRATION_FILES.some((name) => fs.existsSync(path.join(place, name))),
    );
    if (folder === undefined) return undefined;
    const present = this.names();
    const [grey, colour] = [CAMERAS.slice(0, 2), CAMERAS.slice(2)].map((pair) =>
      pair.filter((name) => present.includes(name)),
    );
    const scans = this.#path(path.join(VELODYNE, 'data'));
    return kittiRig(folder, grey.length > 0 ? grey : colour, {
      scanner: present.includes(VELODYNE) && isFolder(scans) && namesIn(scans).some(isScan),
      rectified: !path.resolve(this.#drive).endsWith('_extract'),
    });
  }

  truth(): StampedPose[] | undefined {
    return this.names().includes(OXTS) ? oxtsPoses(readOxts(this.#path(OXTS))) : undefined;
  }

  #path(name: string): string {
    return path.join(this.#drive, name);
  }
}
