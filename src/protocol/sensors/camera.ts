import Type, { type Static } from 'typebox';
import { type Lens, unproject } from '../../math/lens.js';
import { bytes, toBytes } from '../bytes.js';
import { type Checker, checker } from '../checker.js';
import { bounded, closed, type Filled, numbers, positive, setting } from '../fields.js';
import { childPath, InputError, isRecord } from '../input-error.js';
import { LIMITS, overLimit } from '../limits.js';
import {
  aidingFields,
  CalibrationGroupSchema,
  packetFields,
  priorSigmaFields,
  priorSigmaOf,
  type SensorProtocol,
} from './common.js';

const LARGEST_SIDE = 8192;
export const MOST_TRACKS = LIMITS.tracks;
export const FARTHEST_PIXEL = 1e6;
/** Seconds: twice the frame of a slow camera, and far below a value in milliseconds. */
const LONGEST_READOUT = 0.2;
const READOUT_SIGMA = 0.02;

export const CameraConfigSchema = closed({
  type: Type.Literal('camera'),
  ...aidingFields,
  calibrate: Type.Optional(
    Type.Array(Type.Enum([...CalibrationGroupSchema.enum, 'readoutTime']), {
      default: [],
      maxItems: 4,
      description: 'What to estimate online.',
    }),
  ),
  priorSigma: priorSigmaOf({
    ...priorSigmaFields,
    centre: setting(5, 'Of the principal point, pixels.'),
    distortion: setting(0.02, 'Of the radial coefficients; the tangential ones get a tenth.'),
    readoutTime: Type.Optional(positive({ description: `Seconds. The default is ${READOUT_SIGMA}.` })),
  }),
  model: Type.Optional(
    Type.Enum(['radtan', 'fisheye'], {
      default: 'radtan',
      description: "OpenCV's pinhole or fisheye (equidistant) model.",
    }),
  ),
  resolution: Type.Array(Type.Integer({ minimum: 32, maximum: LARGEST_SIDE }), {
    minItems: 2,
    maxItems: 2,
    description: 'Width and height, pixels.',
  }),
  intrinsics: numbers(4, 'fx, fy, cx, cy in pixels.', bounded(1e6)),
  distortion: Type.Optional(
    Type.Array(bounded(1e3), {
      minItems: 4,
      maxItems: 5,
      default: [0, 0, 0, 0],
      description: 'radtan: k1, k2, p1, p2 and perhaps k3. fisheye: k1 to k4.',
    }),
  ),
  readoutTime: Type.Optional(
    Type.Number({
      minimum: -LONGEST_READOUT,
      maximum: LONGEST_READOUT,
      description:
        "A rolling shutter's seconds from the first row to the last; negative from the bottom up. A stamp is the middle row's. The default is 0.",
    }),
  ),
  noise: setting(1, 'Standard deviation of one coordinate of a track, pixels.'),
  features: Type.Optional(
    Type.Integer({ default: 200, minimum: 10, maximum: 2000, description: 'Corners to track in images.' }),
  ),
  mask: Type.Optional(
    Type.Array(Type.Array(numbers(2, '[u, v]', bounded(1e6)), { minItems: 3, maxItems: 256 }), {
      default: [],
      maxItems: 32,
      description: 'Polygons of [u, v] corners in which images are not tracked, such as a bonnet.',
    }),
  ),
});
type FilledConfig = Filled<Static<typeof CameraConfigSchema>, 'readoutTime'>;
export type CameraConfig = Omit<FilledConfig, 'priorSigma'> & {
  priorSigma: Filled<NonNullable<Static<typeof CameraConfigSchema>['priorSigma']>, 'readoutTime'>;
};

const TracksPacketSchema = Type.Object({
  ...packetFields,
  ids: Type.Array(Type.Integer({ minimum: 0, maximum: Number.MAX_SAFE_INTEGER }), {
    maxItems: MOST_TRACKS,
    description: 'An id names one landmark in all cameras.',
  }),
  uv: Type.Array(bounded(FARTHEST_PIXEL), {
    maxItems: 2 * MOST_TRACKS,
    description: 'u0, v0, u1, v1, ... in raw pixels.',
  }),
});
const ImagePacketSchema = Type.Object({ ...packetFields, image: bytes('A JPEG or PNG file:') });
const PixelsPacketSchema = Type.Object({ ...packetFields, pixels: bytes('8-bit grey, row by row:') });
export type TracksPacket = Static<typeof TracksPacketSchema>;
export type PicturePacket = Static<typeof ImagePacketSchema> | Static<typeof PixelsPacketSchema>;
export type CameraPacket = TracksPacket | PicturePacket;

export const lensOf = ({ model, intrinsics, distortion }: CameraConfig): Lens => ({
  model,
  values: [...intrinsics, ...distortion],
});

function complete(config: CameraConfig, path: string): void {
  const refuse = (key: string, problem: string, fix: string): never => {
    throw new InputError('bad_rig', `${path}.${key}`, problem, fix);
  };
  if (config.calibrate.includes('readoutTime')) {
    config.readoutTime ??= 0;
    config.priorSigma.readoutTime ??= READOUT_SIGMA;
  }
  const [fx, fy, cx, cy] = config.intrinsics;
  const [width, height] = config.resolution;
  if (!(fx > 1 && fy > 1 && cx > 0 && cx < width && cy > 0 && cy < height)) {
    const fix = `Give [fx, fy, cx, cy] in pixels, with the centre inside the ${width}x${height} image.`;
    refuse('intrinsics', `is [${config.intrinsics.join(', ')}]`, fix);
  }
  if (config.model === 'fisheye' && config.distortion.length !== 4)
    refuse('distortion', 'is a list of 5', 'Give k1 to k4 for a fisheye.');
  if (!unproject(lensOf(config), cx / 2, cy / 2)) {
    refuse(
      'distortion',
      'folds the image over',
      `Check that the coefficients are for the model ${config.model}, and in OpenCV's order.`,
    );
  }
}

const checkTracksShape = checker(TracksPacketSchema, 'bad_packet');
const checkImageShape = checker(ImagePacketSchema, 'bad_packet');
const checkPixelsShape = checker(PixelsPacketSchema, 'bad_packet');

function checkTracks(value: unknown, path: string): TracksPacket {
  const given = (value as { ids: unknown }).ids;
  if (Array.isArray(given) && given.length > MOST_TRACKS) {
    const [found, fix] = [`has ${given.length} tracks`, 'Send the longest few hundred.'];
    throw overLimit('tracks', { code: 'bad_packet', path: childPath(path, 'ids'), found, fix });
  }
  const packet = checkTracksShape(value, path);
  const { ids, uv } = packet;
  if (uv.length !== 2 * ids.length) {
    throw new InputError(
      'bad_packet',
      childPath(path, 'uv'),
      `has ${uv.length} numbers for ${ids.length} ids`,
      'Give u and v for each id, in one flat list.',
    );
  }
  const isAscending = ids.every((id, k) => k === 0 || id > ids[k - 1]);
  if (!isAscending && new Set(ids).size < ids.length) {
    const twice = ids.toSorted((a, b) => a - b).find((id, k, sorted) => id === sorted[k + 1]);
    throw new InputError(
      'bad_packet',
      childPath(path, 'ids'),
      `holds ${twice} twice`,
      'Give each landmark once in a packet.',
    );
  }
  return packet;
}

const KINDS = ['ids', 'image', 'pixels'];

/** An image's content is checked when it is decoded. */
const packetChecker =
  (): Checker<CameraPacket> =>
  (value, path = '') => {
    const kinds = KINDS.filter((key) => isRecord(value) && value[key] !== undefined);
    if (kinds.length !== 1) {
      const problem = kinds.length === 0 ? 'holds no tracks and no image' : `holds ${kinds.join(' and ')}`;
      throw new InputError('bad_packet', path, problem, 'Give either ids and uv, or image, or pixels.');
    }
    if (kinds[0] === 'ids') return checkTracks(value, path);
    if (kinds[0] === 'image') {
      const { sensor, t, image } = checkImageShape(value, path);
      return { sensor, t, image: toBytes(image, childPath(path, 'image')) };
    }
    const { sensor, t, pixels } = checkPixelsShape(value, path);
    return { sensor, t, pixels: toBytes(pixels, childPath(path, 'pixels')) };
  };

export const cameraProtocol: SensorProtocol<CameraConfig, CameraPacket> = {
  config: CameraConfigSchema,
  stateSize: ({ intrinsics, distortion }) => ({ intrinsics: intrinsics.length + distortion.length }),
  packets: {
    'camera-tracks': TracksPacketSchema,
    'camera-image': ImagePacketSchema,
    'camera-pixels': PixelsPacketSchema,
  },
  complete,
  packetChecker,
};
