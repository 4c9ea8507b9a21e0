import { spawnSync } from 'node:child_process';
import { crc32, deflateSync } from 'node:zlib';
import { encode as encodePng } from 'fast-png';
import jpeg from 'jpeg-js';
import t from 'tap';
import { Random } from '#src/math/random.js';
import { InputError } from '#src/protocol/input-error.js';
import { decodePicture } from '#src/vision/index.js';
import { paint, texture } from '../support/texture.js';

const [width, height] = [67, 45];
const grey = paint(width, height, texture).data;
const decode = (content, resolution = [width, height]) =>
  decodePicture({ sensor: 'cam', t: 0, ...content }, { resolution }).data;
const spread = (values, Kind = Uint8Array) => Kind.from([...grey].flatMap(values));
const pngOf = (data, channels, options) =>
  encodePng({ width, height, data, channels, depth: 8 * data.BYTES_PER_ELEMENT }, options);
const FILES = {
  PNG: Buffer.from(pngOf(grey, 1)),
  'deep PNG': Buffer.from(
    pngOf(
      spread((g) => [4 * g], Uint16Array),
      1,
    ),
  ),
  JPEG: jpeg.encode({ width, height, data: spread((g) => [g, g, g, 255]) }, 98).data,
};
const refusal = (problem, path = 'cam.image') => ({ name: 'InputError', code: 'bad_packet', path, problem });

function chunk(type, content) {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(type), content, Buffer.alloc(4)]);
  bytes.writeUInt32BE(content.length);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
  return bytes;
}

/** A PNG of the usual size, from its bit depth, its colour type and the chunks after its header. */
function buildPng(depth, colourType, ...chunks) {
  const header = chunk('IHDR', Buffer.from([0, 0, 0, width, 0, 0, 0, height, depth, colourType, 0, 0, 0]));
  return Buffer.concat([FILES.PNG.subarray(0, 8), header, ...chunks, chunk('IEND', Buffer.alloc(0))]);
}

t.test('raw pixels are copied, and must fill the image', async (t) => {
  const pixels = Buffer.from(grey);
  const data = decode({ pixels });
  pixels.fill(0);
  t.same(data, grey);
  t.throws(() => decode({ pixels: grey.subarray(1) }), refusal(/has 3014 bytes.*67x45/, 'cam.pixels'));
});

t.test('every kind of PNG gives its grey', async (t) => {
  t.same(decode({ image: FILES.PNG.toString('base64') }), grey, 'grey, in base64');
  t.same(
    decode({
      image: pngOf(
        spread((g) => [g, 9]),
        2,
      ),
    }),
    grey,
    'grey and alpha',
  );
  t.same(
    decode({
      image: pngOf(
        spread((g) => [257 * g], Uint16Array),
        1,
      ),
    }),
    grey,
    '16 bits',
  );
  t.same(
    decode({
      image: pngOf(
        spread((g) => [257 * g, 257 * g, 257 * g, 5], Uint16Array),
        4,
      ),
    }),
    grey,
    '16-bit RGBA',
  );
  t.same(decode({ image: pngOf(grey, 1, { interlace: 'Adam7' }) }), grey, 'interlaced');
  t.equal(
    decode({
      image: pngOf(
        spread(() => [200, 100, 50]),
        3,
      ),
    })[0],
    124,
    'colour',
  );
  const rows = Buffer.from(Array.from({ length: 10 * height }, (_, k) => (k % 10 === 0 ? 0 : 0b01000000)));
  const indexed = buildPng(1, 3, chunk('PLTE', Buffer.from([7, 7, 7, 90, 90, 90])), chunk('IDAT', deflateSync(rows)));
  t.same([...decode({ image: indexed }).subarray(0, 3)], [7, 90, 7], 'a palette of one bit');
});

t.test('a JPEG gives its grey, in memory that the next one leaves alone', async (t) => {
  const data = decode({ image: FILES.JPEG });
  decode({ image: jpeg.encode({ width, height, data: Buffer.alloc(4 * grey.length) }).data });
  t.ok(data.every((value, k) => Math.abs(value - grey[k]) <= 4));
});

t.test('a 16-bit PNG is scaled by the bits that its camera has used so far', async (t) => {
  const decodeDeep = (depth, samples, channels = 1, options = {}) =>
    decodePicture(
      { sensor: 'cam', t: 0, image: pngOf(samples, channels, options) },
      { resolution: [width, height] },
      depth,
    ).data;
  const scaled = (factor) => spread((g) => [factor * g], Uint16Array);
  for (const bits of [8, 10, 12, 14, 16]) t.same(decodeDeep({}, scaled(2 ** (bits - 8))), grey, `${bits} bits`);
  t.same(
    decodeDeep(
      {},
      spread((g) => [16 * g, 16 * g, 16 * g], Uint16Array),
      3,
    ),
    grey,
    'RGB',
  );
  t.same(
    decodeDeep(
      {},
      spread((g) => [4 * g, 65_535], Uint16Array),
      2,
    ),
    grey,
    'opaque',
  );
  t.same(decodeDeep({}, scaled(4), 1, { interlace: 'Adam7' }), grey, 'interlaced');
  t.same(decodeDeep({}, scaled(4).fill(65_535, 0, 2)), grey.slice().fill(255, 0, 2), 'hot pixels');

  const depth = {};
  decodeDeep(depth, scaled(16));
  t.same(
    decodeDeep(depth, scaled(1)),
    grey.map((g) => g >> 4),
    'a dark frame stays dark',
  );

  const rows = chunk('IDAT', deflateSync(Buffer.alloc((2 * width + 1) * height)));
  const huge = chunk('IHDR', Buffer.from([0, 0, 99, 0, 0, 0, 99, 0, 16, 0, 0, 0, 0]));
  t.equal(decode({ image: buildPng(16, 0, rows) }).length, grey.length);
  for (const chunks of [[chunk('IDAT', deflateSync(Buffer.alloc(width * height)))], [huge, rows]])
    t.throws(() => decode({ image: buildPng(16, 0, ...chunks) }), refusal(/corrupt/));
});

t.test("a webcam's JPEG may lack its Huffman tables and have spare bytes, but not lack data", async (t) => {
  const segmentOf = (file, marker) => {
    const at = file.indexOf(Buffer.from([0xff, marker]));
    return [at, at + 2 + file.readUInt16BE(at + 2)];
  };
  const [from, to] = segmentOf(FILES.JPEG, 0xc4);
  const bare = Buffer.concat([FILES.JPEG.subarray(0, from), FILES.JPEG.subarray(to)]);
  t.same(decode({ image: bare }), decode({ image: FILES.JPEG }), 'no tables');

  // Each row of blocks is coded alone, as it is between restart markers.
  const rgba = spread((g) => [g, g, g, 255]);
  const runs = Array.from({ length: 5 }, (_, row) => {
    const strip = jpeg.encode({ width, height: 8, data: rgba.subarray(32 * width * row) }, 98).data;
    return strip.subarray(segmentOf(strip, 0xda)[1], -2);
  });
  const short = jpeg.encode({ width, height: 40, data: rgba }, 98).data;
  const [scan, data] = segmentOf(short, 0xda);
  const marked = runs.map((run, k) => [run, Buffer.from([0xff, k < 4 ? 0xd0 + k : 0xd9])]);
  const read = (parts, spare) => {
    const interval = Buffer.from([0xff, 0xdd, 0, 4, 0, Math.ceil(width / 8)]);
    const head = [short.subarray(0, scan), spare, interval, short.subarray(scan, data)];
    const image = Buffer.concat([...head, ...parts.flatMap(([run, marker]) => [run, spare, marker]), spare]);
    return decode({ image }, [width, 40]);
  };
  for (const spare of [Buffer.alloc(0), Buffer.alloc(3), Buffer.alloc(40, 7)]) {
    t.same(read(marked, spare), decode({ image: short }, [width, 40]), `${spare.length} spare bytes`);
    t.throws(() => read(marked.toSpliced(2, 1), spare), refusal(/corrupt/), 'a lost run');
    t.throws(() => read(marked.with(2, [runs[2].subarray(0, 50), marked[2][1]]), spare), refusal(/corrupt/));
    t.throws(() => read(marked.slice(0, 4), spare), refusal(/corrupt/), 'no end');
  }
});

t.test('other formats, and files that cost far more than their size, are refused', async (t) => {
  for (const image of [Buffer.from('GIF89a'), Buffer.alloc(0)]) t.throws(() => decode({ image }), refusal(/neither/));
  t.throws(() => decode({ image: buildPng(8, 0, chunk('IDAT', deflateSync(Buffer.alloc(1e7)))) }), refusal(/corrupt/));
  const giant = Buffer.from(FILES.PNG);
  giant.writeUInt32BE(2e9, 16);
  t.throws(() => decode({ image: giant }), refusal('is 2000000000x45, not 67x45'));
});

for (const [name, file] of Object.entries(FILES)) {
  t.test(`a bad ${name} is refused, and harms no later file`, async (t) => {
    const good = decode({ image: file });
    t.throws(() => decode({ image: file }, [height, width]), refusal('is 67x45, not 45x67'));
    for (const length of [10, 30, 300, file.length >> 1, file.length - 5])
      t.throws(() => decode({ image: file.subarray(0, length) }), refusal(/cut short/), `cut to ${length} bytes`);
    const random = new Random(1);
    const outcomes = Array.from({ length: 200 }, () => {
      const image = Buffer.from(file);
      for (let k = 0; k < 3; k++) image[Math.floor(random.uniform() ** 3 * file.length)] = 256 * random.uniform();
      try {
        return decode({ image }).length === grey.length;
      } catch (error) {
        return error instanceof InputError && Buffer.compare(decode({ image: file }), good) === 0;
      }
    });
    t.ok(outcomes.every(Boolean));
  });
}

t.test('a corrupt file prints nothing', async (t) => {
  const script = `import { decodePicture } from '#src/vision/index.js';
    for (const image of process.argv.slice(1))
      try { decodePicture({ sensor: 'cam', image }, { resolution: [${width}, ${height}] }); } catch { process.exitCode = 7; }`;
  const cut = Object.values(FILES).map((file) => file.subarray(0, -500).toString('base64'));
  const run = spawnSync(process.execPath, ['--input-type=module', '-e', script, ...cut], { encoding: 'utf8' });
  t.same([run.status, run.stdout, run.stderr], [7, '', '']);
});
