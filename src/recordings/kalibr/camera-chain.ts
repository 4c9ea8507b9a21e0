// Kalibr's camchain files: cam0, cam1 and so on, each placed against the IMU or against the one before it.
import Type from 'typebox';
import { compose, fromRows, IDENTITY_TRANSFORM, invert, type Transform } from '../../math/se3.js';
import { checker } from '../../protocol/checker.js';
import { checkTransform, numbers, transform } from '../../protocol/fields.js';
import { isRecord, quote } from '../../protocol/input-error.js';
import type { CameraConfig } from '../../protocol/sensors/camera.js';

export type Optics = Pick<CameraConfig, 'model' | 'resolution' | 'intrinsics' | 'distortion'>;

export interface KalibrCamera {
  name: string;
  topic?: string;
  /** Or why the filter has no such lens. */
  optics: Optics | string;
  T_imu_camera?: Transform;
  /** The first camera of the unbroken chain that it is part of, and its place against that one. */
  chain: { first: string; T_first_camera: Transform };
  timeOffset?: number;
}

const MODELS = new Map<string, Optics['model']>([
  ['radtan', 'radtan'],
  ['radial-tangential', 'radtan'],
  ['plumb_bob', 'radtan'],
  ['none', 'radtan'],
  ['equidistant', 'fisheye'],
  ['equi', 'fisheye'],
]);

const checkCamera = checker(
  Type.Object({
    camera_model: Type.String({ description: 'Such as pinhole.' }),
    distortion_model: Type.String({ description: 'Such as radtan or equidistant.' }),
    rostopic: Type.Optional(Type.String()),
    timeshift_cam_imu: Type.Optional(Type.Number({ description: 'Seconds: t_imu = t_cam + shift.' })),
  }),
  'bad_rig',
);
const checkPinhole = checker(
  Type.Object({
    resolution: numbers(2, 'Width and height.'),
    intrinsics: numbers(4, 'fu, fv, pu, pv.'),
    distortion_coeffs: Type.Array(Type.Number()),
  }),
  'bad_rig',
);
const checkRows = checker(transform('A 4x4 matrix, row by row.'), 'bad_rig');

/** From rows, or from OpenCV's flat data. */
function readTransform(value: unknown, path: string): Transform | undefined {
  if (value === undefined) return undefined;
  const data = isRecord(value) ? value.data : undefined;
  const isFlat = Array.isArray(data) && data.length === 16;
  const rows = checkRows(isFlat ? [0, 4, 8, 12].map((at): unknown => data.slice(at, at + 4)) : value, path);
  checkTransform(rows, path, 'bad_rig');
  return fromRows(rows);
}

function readOptics(entry: unknown, name: string): Optics | string {
  const { camera_model, distortion_model } = checkCamera(entry, name);
  const model = MODELS.get(distortion_model.trim().toLowerCase());
  const isPinhole = camera_model.trim().toLowerCase() === 'pinhole';
  if (!model || !isPinhole) {
    const what = isPinhole ? `distortion_model ${quote(distortion_model)}` : `camera_model ${quote(camera_model)}`;
    return `Its ${what} is not supported. Calibrate it again with Kalibr's pinhole-equi or pinhole-radtan.`;
  }
  const { resolution, intrinsics, distortion_coeffs } = checkPinhole(entry, name);
  return {
    model,
    resolution,
    intrinsics,
    distortion: /none/i.test(distortion_model) ? [0, 0, 0, 0] : distortion_coeffs,
  };
}

/** The cameras of a document, in the order of their chain. Throws an InputError. */
export function readCameraChain(document: Record<string, unknown>): KalibrCamera[] {
  const numberOf = (name: string): number => Number(name.slice('cam'.length));
  const names = Object.keys(document).filter((key) => /^cam\d{1,3}$/.test(key));
  const cameras: KalibrCamera[] = [];
  for (const name of names.sort((a, b) => numberOf(a) - numberOf(b))) {
    const { rostopic, timeshift_cam_imu } = checkCamera(document[name], name);
    const entry = document[name] as Record<string, unknown>;
    // T_a_b maps b's points into a. Files that were edited for other estimators have T_imu_cam.
    const [T_cam_imu, T_imu_cam, T_cn_cnm1] = ['T_cam_imu', 'T_imu_cam', 'T_cn_cnm1'].map((key) =>
      readTransform(entry[key], `${name}.${key}`),
    );
    const previous = cameras.find((other) => numberOf(other.name) === numberOf(name) - 1)?.chain;
    cameras.push({
      name,
      topic: rostopic?.trim(),
      optics: readOptics(entry, name),
      T_imu_camera: T_cam_imu ? invert(T_cam_imu) : T_imu_cam,
      chain:
        previous && T_cn_cnm1
          ? { first: previous.first, T_first_camera: compose(previous.T_first_camera, invert(T_cn_cnm1)) }
          : { first: name, T_first_camera: IDENTITY_TRANSFORM },
      timeOffset: timeshift_cam_imu,
    });
  }
  return cameras;
}

/** Where `camera` is, if `other` of the same chain is at T_imu_other. */
export const alongChain = (camera: KalibrCamera, other: KalibrCamera, T_imu_other: Transform): Transform =>
  compose(compose(T_imu_other, invert(other.chain.T_first_camera)), camera.chain.T_first_camera);
