import { inflateSync } from 'node:zlib';
import { decode } from 'fast-png';
import { bytesAt, type Heap, type ImageFormat, Sandbox, wordsAt } from './sandbox.js';

interface LodePng extends Heap {
  lodepng_decode32(pixels: number, width: number, height: number, file: number, bytes: number): number;
}

const SIGNATURE = [0x89, 0x50, 0x4e, 0x47, 0x0d, 0x0a, 0x1a, 0x0a];
/** A chunk is its length, its type, its content and a checksum. */
const CHUNK_FRAME = 12;
const BIT_DEPTH_AT = 24;
const MOST_CHUNKS = 100_000;

const lodepng = new Sandbox<LodePng>('@cwasm/lodepng/lodepng.wasm');

const typeOf = (chunk: Buffer): string => chunk.toString('latin1', 4, 8);

/** The chunks that pixels depend on. The others may hold compressed data of any size. Throws if the file is cut short. */
function criticalChunks(file: Buffer, kept = /^[A-Z]/): Buffer[] {
  const chunks: Buffer[] = [];
  for (let at = SIGNATURE.length, count = 0; count < MOST_CHUNKS; count++) {
    const chunk = file.subarray(at, (at += CHUNK_FRAME + file.readUInt32BE(at)));
    if (kept.test(typeOf(chunk))) chunks.push(chunk);
    if (typeOf(chunk) === 'IEND' && at <= file.length) return chunks;
  }
  throw new RangeError('The file has too many chunks.');
}

/** LodePNG inflates without limit, so a small file could take gigabytes. Throws for more than any such image holds. */
function inflatedSize(chunks: Buffer[], width: number, height: number): number {
  const data = chunks.filter((chunk) => typeOf(chunk) === 'IDAT').map((chunk) => chunk.subarray(8, -4));
  return inflateSync(Buffer.concat(data), { maxOutputLength: (8 * width + 4) * height, chunkSize: 1 << 18 }).length;
}

/** The weights that JPEG uses. Transparency is ignored. */
function luma<Grey extends Uint8Array | Uint16Array>(samples: ArrayLike<number>, channels: number, grey: Grey): Grey {
  const [green, blue] = channels < 3 ? [0, 0] : [1, 2];
  for (let k = 0, at = 0; k < grey.length; k++, at += channels)
    grey[k] = (77 * samples[at] + 150 * samples[at + green] + 29 * samples[at + blue] + 128) >> 8;
  return grey;
}

/** This build of LodePNG gives only the high bytes, in which a 10-bit camera's picture is nearly black. */
function decodeDeep(file: Buffer, chunks: Buffer[], inflated: number, pixels: number): Uint16Array | undefined {
  // A second header would replace the size that was checked.
  if (chunks.filter((chunk) => typeOf(chunk) === 'IHDR').length > 1) return undefined;
  const { data, channels, height } = decode(file, { checkCrc: true });
  return inflated < data.byteLength + height ? undefined : luma(data, channels, new Uint16Array(pixels));
}

const fileOf = (chunks: Buffer[]): Buffer => Buffer.concat([Buffer.from(SIGNATURE), ...chunks]);

function withRgba<Result>(
  library: LodePng,
  reserve: (bytes: number) => number,
  chunks: Buffer[],
  count: number,
  convert: (rgba: Uint8Array) => Result,
): Result | undefined {
  const bare = fileOf(chunks);
  const [input, output] = [reserve(bare.length), reserve(12)];
  bytesAt(library, input, bare.length).set(bare);
  if (library.lodepng_decode32(output, output + 4, output + 8, input, bare.length) !== 0) return undefined;
  const [pixels] = wordsAt(library, output, 1);
  const result = convert(bytesAt(library, pixels, 4 * count));
  library.free(pixels);
  return result;
}

export const png: ImageFormat = {
  name: 'PNG',
  signature: SIGNATURE,
  measure: (file) =>
    file.length >= 24 && typeOf(file.subarray(8)) === 'IHDR'
      ? [file.readUInt32BE(16), file.readUInt32BE(20)]
      : undefined,
  decode: (file, width, height) =>
    lodepng.run<Uint8Array | Uint16Array>((library, reserve) => {
      const chunks = criticalChunks(file);
      const inflated = inflatedSize(chunks, width, height);
      if (file[BIT_DEPTH_AT] === 16) return decodeDeep(fileOf(chunks), chunks, inflated, width * height);
      return withRgba(library, reserve, chunks, width * height, (rgba) =>
        luma(rgba, 4, new Uint8Array(width * height)),
      );
    }),
};

/** What `convert` makes of the 8-bit RGBA pixels of a file of the measured size. Undefined if the file is corrupt. */
export const decodeRgba = <Result>(
  file: Buffer,
  width: number,
  height: number,
  convert: (rgba: Uint8Array) => Result,
): Result | undefined =>
  lodepng.run((library, reserve) => {
    const chunks = criticalChunks(file, /^([A-Z]|tRNS)/);
    inflatedSize(chunks, width, height);
    return withRgba(library, reserve, chunks, width * height, convert);
  });
