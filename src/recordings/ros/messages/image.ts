// Images of any common encoding become 8-bit grey.
import { quote } from '../../../protocol/input-error.js';
import type { CameraConfig } from '../../../protocol/sensors/camera.js';
import { type BitDepth, toEightBits } from '../../../vision/decode/depth.js';
import { badMessage, bytesOf, type Data, type Reading } from './common.js';

interface Image {
  width: number;
  height: number;
  encoding: string;
  is_bigendian: number | boolean;
  step: number;
  data: Data;
}

interface Layout {
  /** Of each sample of a pixel in its grey value, out of 256. */
  weights: number[];
  /** Of one sample. */
  bytes: number;
}

const WEIGHTS: [RegExp, number[]][] = [
  [/^(mono(8|16)|(8|16)uc1|bayer_[rgb]{4}(8|16)|nv(12|21|24))$/, [256]],
  [/^rgb(8|16)$/, [77, 150, 29]],
  [/^(bgr(8|16)|(8|16)uc3)$/, [29, 150, 77]],
  [/^rgba(8|16)$/, [77, 150, 29, 0]],
  [/^(bgra(8|16)|(8|16)uc4)$/, [29, 150, 77, 0]],
  [/^(yuv422|uyvy)$/, [0, 256]],
  [/^(yuv422_yuy2|yuyv)$/, [256, 0]],
];

function layoutOf(encoding: string): Layout {
  const weights = WEIGHTS.find(([pattern]) => pattern.test(encoding.toLowerCase()))?.[1];
  if (weights) return { weights, bytes: encoding.includes('16') ? 2 : 1 };
  const fix = 'Publish mono, rgb, bgr, rgba, bgra or bayer with 8 or 16 bits, or yuv422, yuyv, nv12, nv21 or nv24.';
  throw badMessage(`has the encoding ${quote(encoding)}`, fix);
}

function greyOf({ width, height, step, is_bigendian }: Image, data: Uint8Array, layout: Layout): Uint16Array {
  const { weights, bytes } = layout;
  const [high, low] = is_bigendian ? [0, 1] : [1, 0];
  const grey = new Uint16Array(width * height);
  for (let y = 0, k = 0; y < height; y++) {
    for (let x = 0, at = y * step; x < width; x++) {
      let sum = 128;
      for (let c = 0; c < weights.length; c++, at += bytes)
        sum += weights[c] * (bytes === 1 ? data[at] : (data[at + high] << 8) | data[at + low]);
      grey[k++] = sum >> 8;
    }
  }
  return grey;
}

/** A 3x3 binomial kernel gives (R + 2G + B) / 4 at every pixel of any Bayer pattern, and shifts nothing. */
function withoutMosaic(mosaic: Uint16Array, width: number, height: number): Uint16Array {
  const grey = new Uint16Array(mosaic.length);
  const column = (above: number, row: number, below: number, x: number): number =>
    mosaic[above + x] + 2 * mosaic[row + x] + mosaic[below + x];
  for (let y = 0; y < height; y++) {
    const [above, row, below] = [Math.abs(y - 1), y, y + 1 < height ? y + 1 : y - 1].map((each) => each * width);
    for (let x = 0; x < width; x++) {
      const sides =
        column(above, row, below, Math.abs(x - 1)) + column(above, row, below, x + 1 < width ? x + 1 : x - 1);
      grey[row + x] = (sides + 2 * column(above, row, below, x) + 8) >> 4;
    }
  }
  return grey;
}

export function imageReader({ resolution }: CameraConfig): (message: Image) => Reading {
  const depth: BitDepth = {};
  return (message) => {
    const { width, height, step, encoding } = message;
    if (width !== resolution[0] || height !== resolution[1]) {
      const problem = `is ${width}x${height}, and the rig's resolution is ${resolution.join('x')}`;
      throw badMessage(problem, 'Give the resolution and intrinsics of the images on this topic.');
    }
    const [layout, data] = [layoutOf(encoding), bytesOf(message.data)];
    const row = width * layout.weights.length * layout.bytes;
    if (!(step >= row && data.length >= (height - 1) * step + row))
      throw badMessage(`has ${data.length} bytes in rows of ${step}, too few for its size`, 'Check its driver.');
    const isBayer = /^bayer/i.test(encoding);
    if (step === width && !isBayer) return { pixels: data.subarray(0, width * height) };
    const samples = greyOf(message, data, layout);
    const grey = isBayer ? withoutMosaic(samples, width, height) : samples;
    return { pixels: layout.bytes === 2 ? toEightBits(grey, depth) : new Uint8Array(grey) };
  };
}

export function fromCompressedImage({ format, data }: { format: string; data: Data }): Reading {
  if (/compressedDepth|h26[45]|hevc|theora/i.test(format))
    throw badMessage(`has the format ${quote(format)}`, 'Name a topic of JPEG, PNG or raw images.');
  return { image: bytesOf(data) };
}
