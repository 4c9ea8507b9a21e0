import fs from 'node:fs';
import path from 'node:path';
import type { Rig } from '../../protocol/rig.js';
import { fileError, isFolder, isImage, isInside, namesIn, within } from '../files.js';
import {
  type Content,
  type FolderReader,
  missingData,
  type RigSensor,
  type Source,
  sourceOf,
  topicPath,
} from '../source.js';
import type { StampedPose } from '../tum.js';
import { CALIBRATION_FILES, kittiRig } from './calibration.js';
import { CAMERAS, OXTS, readFrames, STAMPS } from './drive.js';
import { oxtsPoses, readOxts } from './oxts.js';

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
    const kind = name === OXTS ? 'imu' : frames.some(({ file }) => isImage(file)) ? 'camera' : undefined;
    return { kind, stamps: frames.map(({ t }) => t).sort((a, b) => a - b) };
  }

  nameOf({ sensor, config }: RigSensor): string {
    return topicPath(sensor, config.topic);
  }

  read(reader: RigSensor): Source {
    const { sensor, config, check } = reader;
    const stream = this.#path(this.nameOf(reader));
    if (!['imu', 'gnss', 'camera'].includes(config.type))
      throw fileError(this.#drive, `holds no ${config.type} data for the sensor ${sensor}`, 'Remove it from the rig.');
    if (!isFolder(stream)) throw missingData(stream, sensor, this.names());
    if (config.type === 'camera') return sourceOf(readFrames(stream).map((frame) => ({ sensor, ...frame })));
    const packets = readOxts(stream).map(({ t, file, place, gyro, accel }) =>
      within(file, () => check({ sensor, t, ...(config.type === 'imu' ? { gyro, accel } : place) })),
    );
    return sourceOf(packets);
  }

  holds(file: string): boolean {
    const isCalibration = CALIBRATION_FILES.includes(path.basename(file));
    return isCalibration || this.names().some((name) => isInside(this.#path(name), file));
  }

  /** With the grey cameras, or the colour ones if the drive has no others. */
  rig(): Rig | undefined {
    const folder = [this.#drive, this.#path('..')].find((place) =>
      CALIBRATION_FILES.some((name) => fs.existsSync(path.join(place, name))),
    );
    if (folder === undefined) return undefined;
    const present = this.names();
    const [grey, colour] = [CAMERAS.slice(0, 2), CAMERAS.slice(2)].map((pair) =>
      pair.filter((name) => present.includes(name)),
    );
    return kittiRig(folder, grey.length > 0 ? grey : colour, {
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
