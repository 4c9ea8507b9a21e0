import { toBytes } from '../../protocol/bytes.js';
import { InputError } from '../../protocol/input-error.js';
import { LIMITS, overLimit } from '../../protocol/limits.js';
import type { CameraConfig, PicturePacket } from '../../protocol/sensors/camera.js';
import { asBuffer } from '../../system/byte-views.js';
import type { GreyImage } from '../types.js';
import { type BitDepth, toEightBits } from './depth.js';
import { jpeg } from './jpeg.js';
import { png } from './png.js';
import type { ImageFormat } from './sandbox.js';

const FORMATS = [jpeg, png];
const RESIZE = "Send images of the camera's resolution, or correct the resolution and intrinsics in the rig.";

function copyPixels(pixels: Uint8Array, path: string, width: number, height: number): Uint8Array {
  if (pixels.length === width * height) return new Uint8Array(pixels);
  const problem = `has ${pixels.length} bytes, and the camera's ${width}x${height} pixels need ${width * height}`;
  throw new InputError('bad_packet', path, problem, 'Send one byte of grey for each pixel, with no padding.');
}

const formatOf = (file: Uint8Array): ImageFormat | undefined =>
  FORMATS.find(({ signature }) => signature.every((byte, k) => file[k] === byte));

/** The width and height of a JPEG or PNG file, by its header. */
export const measurePicture = (file: Uint8Array): number[] | undefined => formatOf(file)?.measure(asBuffer(file));

function decodeFile(bytes: Uint8Array, path: string, width: number, height: number): Uint8Array | Uint16Array {
  const refuse = (problem: string, fix: string): never => {
    throw new InputError('bad_packet', path, problem, fix);
  };
  const file = asBuffer(bytes);
  const format =
    formatOf(file) ??
    refuse('is neither a JPEG nor a PNG file', 'Send one of those, or send raw 8-bit grey as pixels.');
  const corrupt = (): never =>
    refuse(
      `is a ${format.name} file that is corrupt, cut short or of an unusual kind`,
      'Send the whole file, in grey or RGB.',
    );
  const size = format.measure(file) ?? corrupt();
  if (size[0] !== width || size[1] !== height) refuse(`is ${size.join('x')}, not ${width}x${height}`, RESIZE);
  return format.decode(file, width, height) ?? corrupt();
}

/**
 * The packet's picture, in memory of its own. A 16-bit one is scaled by its camera's `depth`, and may raise that.
 * Throws an InputError if it is corrupt or of the wrong size.
 */
export function decodePicture(
  packet: PicturePacket,
  config: Pick<CameraConfig, 'resolution'>,
  depth: BitDepth = {},
): GreyImage {
  const [width, height] = config.resolution;
  const { image, pixels } = packet as Partial<Record<'image' | 'pixels', unknown>>;
  const path = `${packet.sensor}.${image === undefined ? 'pixels' : 'image'}`;
  if (width * height > LIMITS.imagePixels) {
    const fix = 'Scale the images down, with the resolution and intrinsics in the rig, or send tracks.';
    throw overLimit('imagePixels', { code: 'bad_packet', path, found: `has ${width * height} pixels`, fix });
  }
  const read = image === undefined ? copyPixels : decodeFile;
  const samples = read(toBytes(image ?? pixels, path), path, width, height);
  return { width, height, data: samples instanceof Uint16Array ? toEightBits(samples, depth) : samples };
}
