import { padded } from './jpeg-padding.js';
import { bytesAt, type Heap, type ImageFormat, Sandbox, wordsAt } from './sandbox.js';

interface TurboJpeg extends Heap {
  tjInitDecompress(): number;
  tjDecompressHeader3(handle: number, file: number, bytes: number, ...results: number[]): number;
  tjDecompress2(handle: number, file: number, bytes: number, pixels: number, ...layout: number[]): number;
  tjDestroy(handle: number): number;
}

const TJPF_GRAY = 6;
const TJFLAG_ACCURATEDCT = 4096;
/** Pixels along a block's side. */
const BLOCK = 8;
const START_OF_SCAN = Buffer.from([0xff, 0xda]);
/** Each scan of a progressive file costs a pass over the image. Encoders write about ten. */
const MOST_SCANS = 100;

const turbo = new Sandbox<TurboJpeg>('@cwasm/jpeg-turbo/jpeg-turbo.wasm');

/** Runs `job` with a decompressor, the file's address, and the address of `resultBytes` to write to. */
function withFile<Result>(
  file: Buffer,
  resultBytes: number,
  job: (library: TurboJpeg, handle: number, input: number, output: number) => Result | undefined,
): Result | undefined {
  return turbo.run((library, reserve) => {
    const [input, output] = [reserve(file.length), reserve(resultBytes)];
    bytesAt(library, input, file.length).set(file);
    const handle = library.tjInitDecompress();
    const result = job(library, handle, input, output);
    library.tjDestroy(handle);
    return result;
  });
}

function hasTooManyScans(file: Buffer): boolean {
  let scans = 0;
  for (let at = file.indexOf(START_OF_SCAN); at >= 0 && scans <= MOST_SCANS; scans++)
    at = file.indexOf(START_OF_SCAN, at + 2);
  return scans > MOST_SCANS;
}

/** An error ends the library's run, and gives undefined. `blank` is the value of pixels that it does not write. */
function decompress(
  file: Buffer,
  width: number,
  height: number,
  blank: number,
): { grey: Uint8Array; hasWarned: boolean } | undefined {
  return withFile(file, width * height, (library, handle, input, output) => {
    bytesAt(library, output, width * height).fill(blank);
    const layout = [width, width, height, TJPF_GRAY, TJFLAG_ACCURATEDCT];
    const status = library.tjDecompress2(handle, input, file.length, output, ...layout);
    return { grey: bytesAt(library, output, width * height).slice(), hasWarned: status !== 0 };
  });
}

export const jpeg: ImageFormat = {
  name: 'JPEG',
  signature: [0xff, 0xd8, 0xff],
  measure: (file) =>
    withFile(file, 16, (library, handle, input, output) => {
      wordsAt(library, output, 2).fill(0);
      library.tjDecompressHeader3(handle, input, file.length, output, output + 4, output + 8, output + 12);
      const size = [...wordsAt(library, output, 2)];
      return size.includes(0) ? undefined : size;
    }),
  decode(file, width, height) {
    const first = hasTooManyScans(file) ? undefined : decompress(file, width, height, 0);
    if (!first?.hasWarned) return first?.grey;
    const longer = padded(file, Math.ceil(width / BLOCK) * Math.ceil(height / BLOCK));
    const second = longer && decompress(longer, width, height, 255);
    return second && Buffer.compare(first.grey, second.grey) === 0 ? first.grey : undefined;
  },
};
