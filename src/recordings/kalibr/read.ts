// Kalibr's camera chain and IMU files, told apart by what they hold.
import Type from 'typebox';
import { checker } from '../../protocol/checker.js';
import { parseDocument } from '../../protocol/document.js';
import { isRecord } from '../../protocol/input-error.js';
import { fileError, readBytes, within } from '../files.js';
import { type KalibrCamera, readCameraChain } from './camera-chain.js';
import { type ImuNoises, ImuNoisesSchema, noisesOf } from './imu-noises.js';
import { withUsualKeys } from './keys.js';

export interface KalibrImu {
  topic?: string;
  noises: ImuNoises;
  /** Whether Kalibr also estimated its scales and misalignment. */
  hasIntrinsics: boolean;
}

export interface Kalibr {
  cameras: KalibrCamera[];
  /** The one that T_cam_imu refers to. */
  imu?: KalibrImu;
}

const checkImu = checker(
  Type.Object({
    ...ImuNoisesSchema.properties,
    rostopic: Type.Optional(Type.String()),
    model: Type.Optional(Type.String()),
  }),
  'bad_rig',
);

/** The file that Kalibr takes is flat. The one that it writes has imu0, and further IMUs placed against that. */
function readImu(document: Record<string, unknown>): KalibrImu | undefined {
  const isFlat = Object.keys(document).some((key) => /^(gyroscope|accelerometer)_/.test(key));
  if (!isFlat && document.imu0 === undefined) return undefined;
  const imu = isFlat ? checkImu(document) : checkImu(document.imu0, 'imu0');
  return {
    topic: imu.rostopic?.trim(),
    noises: noisesOf(imu),
    hasIntrinsics: imu.model?.startsWith('scale-misalignment') ?? false,
  };
}

const readSensors = (document: Record<string, unknown>): Kalibr => ({
  cameras: readCameraChain(document),
  imu: readImu(document),
});

function readFile(file: string): Kalibr {
  const fix = "Name Kalibr's camchain-imucam.yaml, camchain.yaml or imu.yaml.";
  if (/\.(txt|pdf)$/i.test(file)) throw fileError(file, 'is a report, and no YAML file', fix);
  const document = parseDocument(readBytes(file), file, 'bad_rig');
  const found = isRecord(document) && within(file, () => readSensors(withUsualKeys(document)));
  if (found && (found.imu || found.cameras.length > 0)) return found;
  throw fileError(file, 'holds no cam0, no imu0 and no gyroscope_noise_density', fix);
}

/** All that the files hold together. Throws an InputError. */
export function readKalibr(files: string[]): Kalibr {
  const all: Kalibr = { cameras: [] };
  for (const file of files) {
    const { cameras, imu } = readFile(file);
    if (imu && all.imu) throw fileError(file, 'is a second IMU file', 'Give only that of the IMU to use.');
    if (cameras.length > 0 && all.cameras.length > 0)
      throw fileError(file, 'is a second camera chain', 'Give one: camchain-imucam.yaml holds all of camchain.yaml.');
    if (cameras.length > 0 && cameras.every(({ optics }) => typeof optics === 'string'))
      throw fileError(file, `has no usable camera. The first is ${cameras[0].name}`, cameras[0].optics as string);
    all.cameras.push(...cameras);
    all.imu ??= imu;
  }
  return all;
}
