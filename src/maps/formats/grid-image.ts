// A grid's image: PGM, PPM or PNG.
import { quote } from '../../protocol/input-error.js';
import { decodeRgba, png } from '../../vision/decode/png.js';
import { checkLimit, cutShort, mapError } from './errors.js';

export interface GridImage {
  width: number;
  height: number;
  /** For each pixel from the top row down, the sum of its colours, or TRANSPARENT. */
  shades: Int32Array;
  white: number;
}

export const TRANSPARENT = -1;
const IMAGE = 'image';
const HASH = 0x23;
const [LF, CR, SPACE, ZERO] = [0x0a, 0x0d, 0x20, 0x30];

function checkSize(width: number, height: number): void {
  const fix = 'Crop it, or save it at a coarser resolution.';
  if (width * height === 0) throw mapError(IMAGE, `is ${width} by ${height} pixels`, 'Check that this is the map.');
  checkLimit('mapSide', Math.max(width, height), IMAGE, 'pixels along a side', fix);
  checkLimit('mapPixels', width * height, IMAGE, 'pixels', fix);
}

/** The whole numbers of a Netpbm file, among which comments may stand anywhere. */
class Numbers {
  /** Just after the last number. */
  at = 2;
  readonly #file: Buffer;

  constructor(file: Buffer) {
    this.#file = file;
  }

  /** Undefined at the end of the file. */
  next(): number | undefined {
    const file = this.#file;
    while (file[this.at] <= SPACE || file[this.at] === HASH) {
      if (file[this.at] === HASH) this.skipComment();
      else this.at++;
    }
    if (this.at >= file.length) return undefined;
    const start = this.at;
    let value = 0;
    for (; file[this.at] >= ZERO && file[this.at] <= ZERO + 9; this.at++) value = 10 * value + file[this.at] - ZERO;
    if (!(file[this.at] > SPACE) || file[this.at] === HASH) return value;
    const found = quote(file.toString('latin1', start, start + 12));
    throw mapError(IMAGE, `has ${found} at byte ${start}, where a whole number belongs`, 'Save it again as PGM.');
  }

  skipComment(): void {
    const file = this.#file;
    if (file[this.at] === HASH) while (this.at < file.length && file[this.at] !== LF && file[this.at] !== CR) this.at++;
  }
}

function readNetpbm(file: Buffer, kind: string): GridImage {
  const numbers = new Numbers(file);
  const [width = 0, height = 0, most] = [numbers.next(), numbers.next(), numbers.next()];
  if (most === undefined) throw mapError(IMAGE, 'is cut short within its header', 'Copy the whole file again.');
  if (most < 1 || most > 0xffff) throw mapError(IMAGE, `has the maximum value ${most}`, 'Give one from 1 to 65535.');
  checkSize(width, height);
  const [channels, size, isText] = ['36'.includes(kind) ? 3 : 1, most > 0xff ? 2 : 1, '23'.includes(kind)];
  numbers.skipComment();
  // One blank ends the header. A Windows line end counts as one only if it leaves just the pixels.
  const hasCrLf = file[numbers.at] === CR && file.length - numbers.at - 2 === width * height * channels * size;
  let at = numbers.at + (hasCrLf && file[numbers.at + 1] === LF ? 2 : 1) - size;
  const nextBinary = (): number | undefined =>
    (at += size) + size > file.length ? undefined : size === 1 ? file[at] : 256 * file[at] + file[at + 1];

  const shades = new Int32Array(width * height);
  for (let pixel = 0; pixel < shades.length; pixel++) {
    for (let channel = 0; channel < channels; channel++) {
      const value = isText ? numbers.next() : nextBinary();
      if (value === undefined) throw cutShort(IMAGE, `${width} by ${height} pixels`, String(pixel));
      if (value > most)
        throw mapError(IMAGE, `has a value of ${value}, above its maximum ${most}`, 'Correct its header.');
      shades[pixel] += value;
    }
  }
  if (isText && numbers.next() !== undefined)
    throw mapError(IMAGE, `holds more than the ${width} by ${height} pixels of its header`, 'Correct its header.');
  return { width, height, shades, white: channels * most };
}

function readPng(file: Buffer): GridImage {
  const [width, height] = png.measure(file) ?? [];
  if (width !== undefined) checkSize(width, height);
  const shades =
    width &&
    decodeRgba(file, width, height, (rgba) => {
      const sums = new Int32Array(width * height);
      for (let pixel = 0, at = 0; pixel < sums.length; pixel++, at += 4)
        sums[pixel] = rgba[at + 3] < 0xff ? TRANSPARENT : rgba[at] + rgba[at + 1] + rgba[at + 2];
      return sums;
    });
  if (shades) return { width, height, shades, white: 3 * 0xff };
  throw mapError(IMAGE, 'is a PNG file that is corrupt or cut short', 'Copy the whole file again, or save it anew.');
}

export const isPng = (file: Uint8Array): boolean => png.signature.every((byte, at) => file[at] === byte);

export function readGridImage(file: Buffer): GridImage {
  if (isPng(file)) return readPng(file);
  const start = file.toString('latin1', 0, 12);
  const kind = /^P([2356])[\s#]/.exec(start)?.[1];
  if (kind) return readNetpbm(file, kind);
  const problem = file.length === 0 ? 'is empty' : `is neither a PGM nor a PNG file: it starts with ${quote(start)}`;
  throw mapError(IMAGE, problem, 'Convert it to one of these.');
}
