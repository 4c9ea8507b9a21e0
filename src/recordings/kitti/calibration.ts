// A rig from KITTI's calib_*.txt files.
import path from 'node:path';
import { compose, fromRows, invert, toRows, type Transform } from '../../math/se3.js';
import { checkTransform } from '../../protocol/fields.js';
import { parseRig, type Rig } from '../../protocol/rig.js';
import { fileError, readLines, within } from '../files.js';
import { withoutComment } from '../table/cells.js';
import { NumberReader } from '../table/numbers.js';
import { OXTS, VELODYNE } from './drive.js';

export const CALIBRATION_FILES = ['calib_imu_to_velo.txt', 'calib_velo_to_cam.txt', 'calib_cam_to_cam.txt'];

/** Far above the unit's data sheet: synced drives keep one sample in ten, so vibration aliases into them. */
const IMU = { type: 'imu', topic: OXTS, gyroNoise: 3e-3, gyroWalk: 5e-5, accelNoise: 0.08, accelWalk: 3e-3 };

const LIDAR = { type: 'lidar', topic: VELODYNE, noise: 0.03 };

/** Lines of `key: numbers`. */
class CalibrationFile {
  readonly #file: string;
  readonly #lines: string[][];

  constructor(file: string) {
    this.#file = file;
    this.#lines = readLines(file).map((line) =>
      withoutComment(line)
        .split(/[:\s]+/)
        .filter(Boolean),
    );
  }

  numbers(key: string, count: number): number[] {
    const [index, last] = [
      this.#lines.findIndex(([name]) => name === key),
      this.#lines.findLastIndex(([name]) => name === key),
    ];
    if (index < 0) throw fileError(this.#file, `has no line ${key}`, "Restore KITTI's file, or name a rig with --rig.");
    if (last > index) throw fileError(this.#file, `repeats ${key}`, 'Give each key once.', last + 1);
    const [, ...cells] = this.#lines[index];
    if (cells.length !== count)
      throw fileError(
        this.#file,
        `has ${cells.length} values for ${key}`,
        `Give ${count}, separated by spaces.`,
        index + 1,
      );
    const reader = new NumberReader(this.#file);
    return cells.map((cell) => reader.read(cell, index + 1, key, false));
  }

  transform(rotation: string, p: number[]): Transform {
    const R = this.numbers(rotation, 9);
    const rows = [...p.map((shift, i) => [...R.slice(3 * i, 3 * i + 3), shift]), [0, 0, 0, 1]];
    within(this.#file, () => checkTransform(rows, rotation, 'bad_recording'));
    return fromRows(rows);
  }
}

interface Camera {
  /** The reference is camera 00 before rectification. */
  T_camera_reference: Transform;
  resolution: number[];
  intrinsics: number[];
  distortion?: number[];
}

/** All rectified cameras are turned like camera 00, and P = K [I | shift]. */
function rectifiedCamera(file: CalibrationFile, id: string): Camera {
  const [fx, , cx, x, , fy, cy, y, , , , z] = file.numbers(`P_rect_${id}`, 12);
  return {
    T_camera_reference: file.transform('R_rect_00', [(x - cx * z) / fx, (y - cy * z) / fy, z]),
    resolution: file.numbers(`S_rect_${id}`, 2),
    intrinsics: [fx, fy, cx, cy],
  };
}

function rawCamera(file: CalibrationFile, id: string): Camera {
  const [fx, , cx, , fy, cy] = file.numbers(`K_${id}`, 9);
  return {
    T_camera_reference: file.transform(`R_${id}`, file.numbers(`T_${id}`, 3)),
    resolution: file.numbers(`S_${id}`, 2),
    intrinsics: [fx, fy, cx, cy],
    distortion: file.numbers(`D_${id}`, 5),
  };
}

/** The IMU, the scanner and the cameras of the given streams, such as image_00. `folder` holds the calibration files. */
export function kittiRig(
  folder: string,
  streams: string[],
  { rectified, scanner }: { rectified: boolean; scanner: boolean },
): Rig {
  const [toScanner, toReference, cameras] = CALIBRATION_FILES.map(
    (name) => new CalibrationFile(path.join(folder, name)),
  );
  const step = (file: CalibrationFile): Transform => file.transform('R', file.numbers('T', 3));
  const T_scanner_imu = step(toScanner);
  const T_reference_imu = compose(step(toReference), T_scanner_imu);
  const sensors = streams.map((topic) => {
    const id = topic.slice(-2);
    const { T_camera_reference, ...lens } = (rectified ? rectifiedCamera : rawCamera)(cameras, id);
    const T_imu_sensor = toRows(invert(compose(T_camera_reference, T_reference_imu)));
    return [`cam${Number(id)}`, { type: 'camera', topic, ...lens, T_imu_sensor }] as const;
  });
  const lidar0 = { ...LIDAR, T_imu_sensor: toRows(invert(T_scanner_imu)) };
  const rig = { sensors: { imu: IMU, ...Object.fromEntries(sensors), ...(scanner && { lidar0 }) } };
  return within(`the rig from the calib_*.txt files in ${folder}`, () => parseRig(rig));
}
