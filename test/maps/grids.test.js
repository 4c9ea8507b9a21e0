import { deflateSync } from 'node:zlib';
import { encode } from 'fast-png';
import t from 'tap';
import { CELL, hashMap, packGrid, readMapFile, writeGrid } from '#src/maps/index.js';

const KEYS = { resolution: 0.05, origin: [-1, 2, 0.5], negate: 0, occupied_thresh: 0.65, free_thresh: 0.196 };
const grid = (image, keys) => packGrid({ image: Buffer.from(image, 'latin1'), keys: { ...KEYS, ...keys } });
const cellsOf = (...args) => [...readMapFile(grid(...args)).cells];
const binary = (header, values) => header + Buffer.from(values).toString('latin1');
const png = (channels, data, more) => encode({ width: 3, height: 2, channels, data: Uint8Array.from(data), ...more });

const { unknown, free, occupied } = CELL;
/** Its first bytes are blanks, which a reader must not take for part of the header. */
const GREYS = [10, 32, 254, 205, 255, 128];
const CELLS = [unknown, free, unknown, occupied, occupied, free];
const PGM = binary('P5\n3 2\n255\n', GREYS);

t.test("every kind of image gives the same cells, from the image's last row up", async (t) => {
  t.same(readMapFile(grid(PGM)), {
    kind: 'grid',
    width: 3,
    height: 2,
    resolution: 0.05,
    origin: KEYS.origin,
    cells: Uint8Array.from(CELLS),
  });
  const colours = GREYS.flatMap((grey) => (grey === 128 ? [0, 129, 255] : [grey, grey, grey]));
  for (const [name, image] of Object.entries({
    comments: binary('P5 # CREATOR: 5 5\n3# wide\n\t2\n#\n255\n', GREYS),
    windows: binary('P5\r\n3 2\r\n255\r\n', GREYS),
    deep: binary(
      'P5 3 2 65535\n',
      GREYS.flatMap((grey) => [grey, grey]),
    ),
    text: `P2\n# a map\n3 2\n1020\n${GREYS.map((grey) => 4 * grey).join(' # 7\r\n')}`,
    ppm: binary('P6 3 2 255\n', colours),
    grey: png(1, GREYS),
    rgb: png(3, colours),
    opaque: png(
      2,
      GREYS.flatMap((grey) => [grey, 255]),
    ),
    transparent: png(
      4,
      GREYS.flatMap((grey) => (grey === 205 ? [0, 0, 0, 0] : [grey, grey, grey, 255])),
    ),
    palette: png(1, [0, 1, 2, 3, 4, 5], { palette: GREYS.map((grey) => [grey, grey, grey]) }),
    deepPng: png(1, [], { depth: 16, data: Uint16Array.from(GREYS, (grey) => 257 * grey) }),
  }))
    t.same(cellsOf(image), CELLS, name);
});

t.test('negate, the thresholds and the mode decide what a grey means', async (t) => {
  const inverse = binary(
    'P5 3 2 255\n',
    GREYS.map((grey) => 255 - grey),
  );
  for (const negate of [1, true]) t.same(cellsOf(inverse, { negate }), CELLS);
  t.same(cellsOf(PGM, { negate: false, mode: 'Scale', vendor: 'any' }), CELLS);
  t.same(cellsOf(PGM, { negate: undefined, occupied_thresh: undefined, free_thresh: undefined }), CELLS);
  t.same(cellsOf(PGM, { occupied_thresh: 0.4, free_thresh: 0.25 }).slice(0, 3), [free, free, occupied]);
  t.same(cellsOf('P2 6 1 255 0 19 50 66 100 255', { mode: 'raw' }), [free, free, unknown, occupied, occupied, unknown]);
});

t.test('a grid is written as it was read, and its hash does not depend on the JSON', async (t) => {
  const content = readMapFile(grid(PGM));
  t.same(readMapFile(packGrid(writeGrid(content))), content);
  const json = JSON.stringify({ image: btoa(PGM), mode: 'trinary', ...KEYS, negate: false }, null, 2);
  t.equal(hashMap({ type: 'grid', bytes: Buffer.from(json) }), hashMap(grid(PGM)));
  const others = [
    grid(PGM),
    grid(PGM, { resolution: 0.1 }),
    grid(PGM, { negate: 1 }),
    grid(PGM.replace('\xfe', '\xfd')),
  ];
  t.equal(new Set(others.map((file) => hashMap(file))).size, 4);
});

t.test('a bad grid is refused with its cause', async (t) => {
  const json = (text) => ({ type: 'grid', bytes: Buffer.from(text) });
  const small = Buffer.from(png(1, GREYS));
  const huge = Buffer.from(small).fill(0x20, 18, 20).fill(0x20, 22, 24);
  const zeros = deflateSync(Buffer.alloc(1e7));
  const length = Buffer.from(zeros.length.toString(16).padStart(8, '0'), 'hex');
  const bomb = Buffer.concat([
    small.subarray(0, 33),
    length,
    Buffer.from('IDAT'),
    zeros,
    Buffer.alloc(4),
    small.subarray(-12),
  ]);
  for (const [file, message] of [
    [json('{"image": "UDU'), /not JSON, or is cut short/],
    [json('[]'), /is a list of 0/],
    [json(`{"more": [${'0,'.repeat(40_000)}0]}`), /limit mapHeaderBytes/],
    [json(JSON.stringify({ ...KEYS, image: 'map.pgm' })), /image is "map.pgm".*base64/],
    [json(JSON.stringify({ ...KEYS, image: 'data:image/png;base64,AA' })), /data URL/],
    [json(JSON.stringify(KEYS)), /image is missing/],
    [grid(PGM, { resolution: undefined }), /^resolution/],
    [grid(PGM, { resolution: 50 }), /^resolution is 50/],
    [grid(PGM, { origin: [0, 0] }), /^origin/],
    [grid(PGM, { negate: 2 }), /^negate is 2/],
    [grid(PGM, { mode: 'binary' }), /^mode/],
    [grid(PGM, { occupied_thresh: 65 }), /^occupied_thresh is 65/],
    [grid(PGM, { free_thresh: 0.9 }), /above occupied_thresh/],
    [grid(''), /is empty/],
    [grid('BM'), /neither a PGM nor a PNG/],
    [grid('P5 3'), /within its header/],
    [grid('P5 0 0 255\n'), /0 by 0/],
    [grid('P5 1 1 0\n0'), /maximum value 0/],
    [grid(PGM.slice(0, -1)), /promises 3 by 2 pixels, and it holds 5/],
    [grid('P2 1 1 255 0 0'), /holds more/],
    [grid('P2 2 1 255 0 0.5'), /"0.5"/],
    [grid('P2 2 1 100 0 101'), /above its maximum/],
    [grid('P2 2 1 255 254 205'), /no occupied cell.*negate/],
    [grid('P5 40000 1 255\n'), /limit mapSide/],
    [grid(huge), /limit mapPixels/],
    [grid(small.subarray(0, -20)), /corrupt or cut short/],
    [grid(bomb), /corrupt or cut short/],
  ])
    t.throws(() => readMapFile(file), { code: 'bad_map', message }, String(message));
});
