// A rig from the sensor.yaml files of a EuRoC folder.
import fs from 'node:fs';
import path from 'node:path';
import Type from 'typebox';
import { compose, fromRows, IDENTITY_TRANSFORM, invert, toRows, type Transform } from '../../math/se3.js';
import { checker } from '../../protocol/checker.js';
import { decodeText, parseDocument } from '../../protocol/document.js';
import { checkTransform, numbers, positive } from '../../protocol/fields.js';
import { parseRig, type Rig } from '../../protocol/rig.js';
import { fileError, readBytes, within } from '../files.js';

const MODELS = { 'radial-tangential': 'radtan', radtan: 'radtan', plumb_bob: 'radtan', equidistant: 'fisheye' };

const checkSensor = checker(
  Type.Object({ sensor_type: Type.String(), T_BS: Type.Object({ data: numbers(16, 'A 4x4 matrix, row by row.') }) }),
  'bad_recording',
);
const checkImu = checker(
  Type.Object({
    gyroscope_noise_density: positive(),
    gyroscope_random_walk: positive(),
    accelerometer_noise_density: positive(),
    accelerometer_random_walk: positive(),
  }),
  'bad_recording',
);
const checkCamera = checker(
  Type.Object({
    camera_model: Type.Enum(['pinhole']),
    distortion_model: Type.Enum(Object.keys(MODELS) as (keyof typeof MODELS)[]),
    resolution: numbers(2, 'Width and height.'),
    intrinsics: numbers(4, 'fu, fv, cu, cv.'),
    distortion_coefficients: Type.Array(Type.Number()),
  }),
  'bad_recording',
);

interface SensorFile {
  type: string;
  T_body_sensor: Transform;
  /** Its keys for the rig, if it is an IMU or a camera. */
  config?: object;
}

function configOf(type: string, document: unknown): object | undefined {
  if (type === 'camera') {
    const { distortion_model, resolution, intrinsics, distortion_coefficients } = checkCamera(document);
    return { type, model: MODELS[distortion_model], resolution, intrinsics, distortion: distortion_coefficients };
  }
  if (type !== 'imu') return undefined;
  const imu = checkImu(document);
  return {
    type,
    gyroNoise: imu.gyroscope_noise_density,
    gyroWalk: imu.gyroscope_random_walk,
    accelNoise: imu.accelerometer_noise_density,
    accelWalk: imu.accelerometer_random_walk,
  };
}

function readSensorFile(folder: string): SensorFile {
  const file = path.join(folder, 'sensor.yaml');
  // OpenCV's header and matrix tag are not valid YAML.
  const text = decodeText(readBytes(file), file, 'bad_recording').replace(/^%YAML[: ]1\.0|!!opencv-matrix/gm, '');
  const document = parseDocument(Buffer.from(text), file, 'bad_recording');
  return within(file, () => {
    const { sensor_type: type, T_BS } = checkSensor(document);
    const rows = [0, 4, 8, 12].map((at) => T_BS.data.slice(at, at + 4));
    checkTransform(rows, 'T_BS', 'bad_recording');
    return { type, T_body_sensor: fromRows(rows), config: configOf(type, document) };
  });
}

export const isCalibrated = (folder: string): boolean => fs.existsSync(path.join(folder, 'sensor.yaml'));

/** A sensor without a sensor.yaml is taken to be the body. */
export const bodyMount = (folder: string): Transform =>
  isCalibrated(folder) ? readSensorFile(folder).T_body_sensor : IDENTITY_TRANSFORM;

/** The first IMU and every camera among the folders `names`. References, such as motion capture, stay out. */
export function eurocRig(mav: string, names: string[]): Rig {
  const files = names.map((name) => ({ name, ...readSensorFile(path.join(mav, name)) }));
  const imu = files.find(({ type }) => type === 'imu');
  if (!imu) throw fileError(mav, 'has no IMU with a sensor.yaml', 'Add imu0/sensor.yaml, or name a rig with --rig.');
  const cameras = files
    .filter(({ type }) => type === 'camera')
    .map(({ name, config, T_body_sensor }) => {
      const T_imu_sensor = toRows(compose(invert(imu.T_body_sensor), T_body_sensor));
      return [name, { ...config, T_imu_sensor }] as const;
    });
  const sensors = { [imu.name]: imu.config, ...Object.fromEntries(cameras) };
  return within(`the rig from the sensor.yaml files in ${mav}`, () => parseRig({ sensors }));
}
