// A rig from the sensor.yaml files of a EuRoC folder.
import fs from 'node:fs';
import path from 'node:path';
import Type from 'typebox';
import { compose, fromRows, IDENTITY_TRANSFORM, invert, toRows, type Transform } from '../../math/se3.js';
import { checker } from '../../protocol/checker.js';
import { parseDocument } from '../../protocol/document.js';
import { checkTransform, numbers } from '../../protocol/fields.js';
import { parseRig, type Rig } from '../../protocol/rig.js';
import { fileError, readBytes, within } from '../files.js';
import { ImuNoisesSchema, noisesOf } from '../kalibr/imu-noises.js';

const MODELS = { 'radial-tangential': 'radtan', radtan: 'radtan', plumb_bob: 'radtan', equidistant: 'fisheye' };

const checkSensor = checker(
  Type.Object({ T_BS: Type.Object({ data: numbers(16, 'A 4x4 matrix, row by row.') }) }),
  'bad_recording',
);
const checkImu = checker(ImuNoisesSchema, 'bad_recording');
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

function cameraConfig(document: unknown): object {
  const { distortion_model, resolution, intrinsics, distortion_coefficients } = checkCamera(document);
  return {
    type: 'camera',
    model: MODELS[distortion_model],
    resolution,
    intrinsics,
    distortion: distortion_coefficients,
  };
}

const imuConfig = (document: unknown): object => ({ type: 'imu', ...noisesOf(checkImu(document)) });

function readSensorFile(
  folder: string,
  configOf?: (document: unknown) => object,
): { T_body_sensor: Transform; config?: object } {
  const file = path.join(folder, 'sensor.yaml');
  const document = parseDocument(readBytes(file), file, 'bad_recording');
  if (document === null) throw fileError(file, 'is empty', 'Restore it, or name a rig with --rig.');
  return within(file, () => {
    const { data } = checkSensor(document).T_BS;
    const rows = [0, 4, 8, 12].map((at) => data.slice(at, at + 4));
    checkTransform(rows, 'T_BS', 'bad_recording');
    return { T_body_sensor: fromRows(rows), config: configOf?.(document) };
  });
}

export const isCalibrated = (folder: string): boolean => fs.existsSync(path.join(folder, 'sensor.yaml'));

/** A sensor without a sensor.yaml is taken to be the body. */
export const bodyMount = (folder: string): Transform =>
  isCalibrated(folder) ? readSensorFile(folder).T_body_sensor : IDENTITY_TRANSFORM;

/** The first IMU and every camera among the folders `names`. References, such as motion capture, stay out. */
export function eurocRig(mav: string, names: string[]): Rig {
  const imuName = names.find((name) => name.startsWith('imu'));
  if (!imuName) throw fileError(mav, 'has no imu0/data.csv', 'Add it: the filter needs an IMU.');
  const imu = readSensorFile(path.join(mav, imuName), imuConfig);
  const cameras = names
    .filter((name) => name.startsWith('cam'))
    .map((name) => {
      const { config, T_body_sensor } = readSensorFile(path.join(mav, name), cameraConfig);
      return [name, { ...config, T_imu_sensor: toRows(compose(invert(imu.T_body_sensor), T_body_sensor)) }] as const;
    });
  const sensors = { [imuName]: imu.config, ...Object.fromEntries(cameras) };
  return within(`the rig from the sensor.yaml files in ${mav}`, () => parseRig({ sensors }));
}
