import fs from 'node:fs';
import path from 'node:path';
import { compose, invert, transformOf } from '../../math/se3.js';
import { toQuaternion } from '../../math/so3.js';
import { checkQuaternion } from '../../protocol/fields.js';
import type { StampedPose } from '../../protocol/messages.js';
import type { Rig } from '../../protocol/rig.js';
import { fileError, isFolder, isInside, namesIn } from '../files.js';
import {
  type Content,
  type FolderReader,
  imageFile,
  missingData,
  type RigSensor,
  type Source,
  sourceOf,
  type StampedFile,
  topicPath,
} from '../source.js';
import { bodyMount, eurocRig, isCalibrated } from './calibration.js';
import { LAYOUTS, readRows } from './tables.js';

const TRUTH = 'state_groundtruth_estimate0';
const IMU = 'imu0';
const POSES = LAYOUTS.filter(({ type }) => type === 'pose');

/** The folder mav0, if `folder` is it or holds it. */
export function findEuroc(folder: string): string | undefined {
  if (isFolder(path.join(folder, 'mav0'))) return path.join(folder, 'mav0');
  return path.basename(path.resolve(folder)) === 'mav0' ? folder : undefined;
}

/** EuRoC's ASL layout: a folder for each sensor, with data.csv and sensor.yaml. */
export class EurocReader implements FolderReader {
  readonly #mav: string;
  readonly #warnings = new Set<string>();
  readonly #warn = (warning: string): void => void this.#warnings.add(warning);

  constructor(mav: string) {
    this.#mav = mav;
  }

  names(): string[] {
    return namesIn(this.#mav).filter((name) => fs.existsSync(path.join(this.#mav, name, 'data.csv')));
  }

  describe(name: string): Content {
    // A laser tracker gives positions alone, which no sensor type reads.
    if (name.startsWith('leica')) return {};
    const { type, rows } = readRows(this.#path(name), LAYOUTS, ({ t }) => t, this.#warn);
    return { kind: name === TRUTH ? 'truth' : type, stamps: rows };
  }

  nameOf({ sensor, config }: RigSensor): string {
    return topicPath(sensor, config.topic);
  }

  read(reader: RigSensor): Source {
    const { sensor, config, check } = reader;
    const folder = this.#path(this.nameOf(reader));
    const layouts = LAYOUTS.filter(({ type }) => type === config.type);
    if (layouts.length === 0)
      throw fileError(this.#mav, `holds no ${config.type} data for the sensor ${sensor}`, 'Remove it from the rig.');
    if (!isFolder(folder)) throw missingData(folder, sensor, this.names());
    const toItem = config.type === 'camera' ? (row: object) => imageFile(row as StampedFile) : check;
    return sourceOf(readRows(folder, layouts, (row) => toItem({ sensor, ...row }), this.#warn).rows);
  }

  holds(file: string): boolean {
    return this.names().some((name) => isInside(this.#path(name), file));
  }

  rig(): Rig | undefined {
    const names = this.names();
    const isInRig = (name: string): boolean => /^(imu|cam)\d+$/.test(name);
    return names.some((name) => isInRig(name) && isCalibrated(this.#path(name)))
      ? eurocRig(this.#mav, names.filter(isInRig))
      : undefined;
  }

  truth(): StampedPose[] | undefined {
    if (!this.names().includes(TRUTH)) return undefined;
    const T_reference_imu = compose(invert(bodyMount(this.#path(TRUTH))), bodyMount(this.#path(IMU)));
    return readRows(
      this.#path(TRUTH),
      POSES,
      (row): StampedPose => {
        const { t, position, orientation } = row as StampedPose;
        checkQuaternion(orientation, 'the orientation', 'bad_packet');
        const { R, p } = compose(transformOf({ position, orientation }), T_reference_imu);
        return { t, position: p, orientation: toQuaternion(R) };
      },
      this.#warn,
    ).rows;
  }

  warnings(): string[] {
    return [...this.#warnings];
  }

  #path(name: string): string {
    return path.join(this.#mav, name);
  }
}
