// Webcams leave spare bytes before a JPEG's markers. The decoder warns of those just as it does of data that is missing.

const MARKER = 0xff;
const FIRST_RESTART = 0xd0;
const END_OF_IMAGE = 0xd9;
const START_OF_SCAN = 0xda;
/** Enough to fill the rest of one block of each colour, and then a block of pixels that was blank before. */
const PADDING = Buffer.alloc(256);

/** Where the next marker starts, or -1. 0xff followed by 0 is data, and by 0xff is fill. */
function nextMarker(file: Buffer, from: number): number {
  let at = file.indexOf(MARKER, from);
  while (at >= 0 && (file[at + 1] === 0 || file[at + 1] === MARKER)) at = file.indexOf(MARKER, at + 1);
  return at >= 0 && at + 1 < file.length ? at : -1;
}

function startOfData(file: Buffer): number {
  for (let at = nextMarker(file, 2); at >= 0 && at + 4 <= file.length;) {
    const end = at + 2 + file.readUInt16BE(at + 2);
    if (file[at + 1] === START_OF_SCAN) return end;
    at = nextMarker(file, end);
  }
  return file.length;
}

/**
 * The file with more spare bytes after each run of coded data. It decodes to the same pixels only if no run is short.
 * Undefined unless it is one scan, with its restart markers in order and an end marker.
 */
export function padded(file: Buffer, mostRuns: number): Buffer | undefined {
  const parts: Buffer[] = [];
  for (let run = 0, from = 0, at = nextMarker(file, startOfData(file)); at >= 0 && run < mostRuns; run++) {
    let end = at;
    while (file[end - 1] === MARKER) end--;
    parts.push(file.subarray(from, end), PADDING);
    if (file[at + 1] === END_OF_IMAGE) return Buffer.concat([...parts, file.subarray(at, at + 2)]);
    if (file[at + 1] !== FIRST_RESTART + (run % 8)) break;
    [from, at] = [at, nextMarker(file, at + 2)];
  }
  return undefined;
}
