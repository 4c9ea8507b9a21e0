import fc from 'fast-check';
import t from 'tap';
import { writeCloud } from '#src/maps/formats/cloud-writer.js';
import { hashMap, loadMap, optionsOf, readMapFile } from '#src/maps/formats/index.js';
import { expandLzf } from '#src/maps/formats/lzf.js';
import { InputError } from '#src/protocol/input-error.js';
import { LIMITS } from '#src/protocol/limits.js';

const cloud = (...parts) => ({ type: 'cloud', bytes: Buffer.concat(parts.map((part) => Buffer.from(part))) });
function pointsOf(file) {
  const { points, offset } = readMapFile(file);
  return Array.from(points, (value, at) => value + offset[at % 3]);
}

const POINTS = [
  [1.5, -2, 3],
  [4, 5.25, -6],
  [7, 8, 9],
];
const WRITERS = { F4: 'Float', F8: 'Double', I2: 'Int16', U2: 'UInt16', I4: 'Int32' };
function binary(type, value, order = 'LE') {
  const bytes = Buffer.alloc(Number(type[1]), value);
  if (bytes.length > 1) bytes[`write${WRITERS[type]}${order}`](value);
  return bytes;
}

/** Greedy and slow, with short, long and overlapping copies. */
function lzf(data) {
  const out = [];
  for (let at = 0; at < data.length;) {
    let [length, distance] = [0, 0];
    for (let back = 1; back <= Math.min(at, 600); back++) {
      let same = 0;
      while (same < 264 && at + same < data.length && data[at + same] === data[at + same - back]) same++;
      if (same > length) [length, distance] = [same, back - 1];
    }
    if (length < 3) out.push(0, data[at]);
    else
      out.push((Math.min(length - 2, 7) << 5) | (distance >> 8), ...(length > 8 ? [length - 9] : []), distance & 255);
    at += length < 3 ? 1 : length;
  }
  return Buffer.from(out);
}
const compressed = (data) => Buffer.concat([binary('I4', lzf(data).length), binary('I4', data.length), lzf(data)]);

const XYZ = [
  ['x', 'F4', 1],
  ['y', 'F4', 1],
  ['z', 'F4', 1],
];
const MIXED = [
  ['ring', 'U2', 1],
  ['z', 'I2', 1],
  ['_', 'U1', 3],
  ['x', 'F8', 1],
  ['normal', 'F4', 3],
  ['y', 'F4', 1],
];

function pcdHeader(fields, count, data, height = 1) {
  const row = (pick) => fields.map(pick).join(' ');
  return `# .PCD v0.7\nVERSION 0.7\nFIELDS ${row(([name]) => name)}\nSIZE ${row(([, type]) => type[1])}
TYPE ${row(([, type]) => type[0])}\nCOUNT ${row(([, , values]) => values)}\nWIDTH ${count / height}\nHEIGHT ${height}
VIEWPOINT 9 9 9 1 0 0 0\nPOINTS ${count}\nDATA ${data}\n`;
}

function pcd(fields, points, data, { height, packed = fields } = {}) {
  const values = (point, [name, , count]) => Array(count).fill(point['xyz'.indexOf(name)] ?? 7);
  const bytes = (point, field) => Buffer.concat(values(point, field).map((value) => binary(field[1], value)));
  const body = {
    ascii: () => points.map((point) => `${fields.flatMap((field) => values(point, field)).join(' ')}\n`).join(''),
    binary: () => Buffer.concat(points.flatMap((point) => fields.map((field) => bytes(point, field)))),
    binary_compressed: () =>
      compressed(Buffer.concat(packed.flatMap((field) => points.map((point) => bytes(point, field))))),
  }[data]();
  return cloud(pcdHeader(fields, points.length, data, height), body);
}

function ply(format) {
  const list = (values) => [['U1', values.length], ...values.map((value) => ['I4', value])];
  const rows = [
    [...list([1, 2]), ['F4', 0.5]],
    [...list([]), ['F4', 0.5]],
    ...POINTS.map(([x, y, z], i) => [['U1', 9], ['F8', y], ...list(Array(i).fill(3)), ['F4', x], ['I2', z]]),
    list([0, 1, 2]),
  ];
  const header = `ply\nformat ${format} 1.0\ncomment by a test\nelement nothing 999999999999\nelement camera 2
property list uchar int ids\nproperty float focal\nelement vertex 3\nproperty uchar red\nproperty double y
property list uint8 int32 views\nproperty float32 x\nproperty short z\nelement face 1
property list uchar int vertex_indices\nend_header\n`;
  if (format === 'ascii') return cloud(header, rows.map((row) => row.map(([, value]) => value).join(' ')).join('\n'));
  return cloud(
    header,
    ...rows.flat().map(([type, value]) => binary(type, value, format.includes('big') ? 'BE' : 'LE')),
  );
}

const ENCODINGS = ['ascii', 'binary', 'binary_compressed'];
const SAMPLES = [
  ...ENCODINGS.map((data) => pcd(MIXED, POINTS, data)),
  ...['ascii', 'binary_little_endian', 'binary_big_endian'].map(ply),
];
const edited = ({ bytes }, ...change) => cloud(Buffer.from(bytes.toString('latin1').replace(...change), 'latin1'));

t.test('every encoding gives the same points, whatever else the file holds', async (t) => {
  for (const sample of SAMPLES) t.same(pointsOf(sample), POINTS.flat());
  const packed = MIXED.filter(([name]) => name !== '_');
  t.same(pointsOf(pcd(MIXED, POINTS, 'binary_compressed', { packed })), POINTS.flat(), 'padding left out');
  t.same(pointsOf(cloud(SAMPLES[1].bytes, Buffer.alloc(4096))), POINTS.flat(), 'filled up to a page');
  t.same(pointsOf(cloud('COLUMNS x y z\nPOINTS 1\nDATA ascii\n1 2 3')), [1, 2, 3], 'an old header');
  for (const text of [SAMPLES[0], SAMPLES[3]])
    t.same(
      pointsOf(cloud('\uFEFF', edited(edited(text, /\n/g, ' \r\n'), / /g, '\t ').bytes, '\r\n\r\n')),
      POINTS.flat(),
    );
});

t.test('an organised cloud loses its invalid points, and UTM coordinates keep their millimetres', async (t) => {
  const far = [
    [NaN, NaN, NaN],
    [691_234.567, 5_334_567.891, 520.123],
    [1, Infinity, 1],
    [691_834.568, 5_334_067.892, 522.124],
  ];
  const doubles = XYZ.map(([name]) => [name, 'F8', 1]);
  const files = ENCODINGS.map((data) => pcd(doubles, far, data, { height: 2 }));
  const written = ['pcd', 'ply'].map((format) => cloud(writeCloud(readMapFile(files[1]), format)));
  for (const file of [...files, edited(files[0], 'NaN NaN', 'nan -nan(ind)'), ...written]) {
    const errors = pointsOf(file).map((value, at) => Math.abs(value - [...far[1], ...far[3]][at]));
    t.ok(errors.length === 6 && Math.max(...errors) < 1e-4);
  }
});

t.test('LZF expands what was compressed, and nothing of another size', async (t) => {
  const runs = fc.array(fc.tuple(fc.nat(3), fc.nat(300)), { maxLength: 8 });
  const property = fc.property(runs, (parts) => {
    const data = Buffer.concat(parts.map(([byte, length]) => Buffer.alloc(length, byte)));
    return data.equals(expandLzf(lzf(data), data.length)) && !expandLzf(lzf(data), data.length + 1);
  });
  t.equal(fc.check(property, { seed: 1, numRuns: 40 }).failed, false);
  t.equal(expandLzf(Uint8Array.of(0, 1, 0x20, 5), 4), undefined, 'a copy from before the start');
  t.equal(expandLzf(Uint8Array.of(3, 1), 4), undefined, 'a literal past the end');
});

t.test('a bad cloud is refused with its cause', async (t) => {
  const [text, plain, packed, plyText, plyBinary] = SAMPLES;
  const cut = ({ bytes }, count) => cloud(bytes.subarray(0, -count));
  const wide = [...XYZ, ['histogram', 'F4', 300]];
  const claim = (fields, count, size) =>
    cloud(pcdHeader(fields, count, 'binary_compressed'), binary('I4', 2), binary('I4', size), [0, 0]);
  const degrees = Array.from({ length: 100 }, (_, i) => [11 + i * 1e-5, 48, i / 10]);
  for (const [file, message] of [
    [cloud(''), /is empty/],
    [cloud('P5\n1 1\n255\n0'), /is an image.*YAML/],
    [cloud('image: map.pgm\n'), /keys of a grid/],
    [cloud('LASF'), /neither a PCD nor a PLY/],
    [cloud('ply\nformat ascii 1.0\n'), /cut short.*end_header/],
    [cloud('ply\n', 'comment\n'.repeat(9000)), /limit mapHeaderBytes/],
    [cut(plain, 1), /promises 3 points, and it holds 2/],
    [cut(packed, 1), /cut short/],
    [cut(text, 3), /line 14 .*fewer values/],
    [cut(plyBinary, 14), /promises 3 of the element "vertex", and it holds 2/],
    [edited(text, /(WIDTH|POINTS) 3/g, '$1 4'), /promises 4 points, and it holds 3/],
    [edited(text, /(WIDTH|POINTS) 3/g, '$1 2'), /line 14 .*beyond the 2 points/],
    [edited(text, 'WIDTH 3', 'WIDTH 2'), /POINTS 3, but WIDTH 2/],
    [edited(text, '1.5', '1,5'), /line 12 .*"1,5".*decimal point/],
    [edited(text, '1.5', '1 5'), /more values/],
    [edited(text, ' x ', ' u '), /fields x, y and z/],
    [edited(text, 'SIZE 2 ', 'SIZE '), /5 values for 6 FIELDS/],
    [edited(text, 'ascii', 'zip'), /DATA "zip"/],
    [edited(plain, 'SIZE 2 2 1 8', 'SIZE 2 2 1 2'), /"F2" in the field x/],
    [edited(plyText, 'short', 'half'), /type "half"/],
    [edited(plyText, '\n2 1 2', '\n-2 1 2'), /list of -2/],
    [edited(plyBinary, 'camera 2', 'camera 999999999999'), /cut short/],
    [cloud(pcdHeader(XYZ, LIMITS.mapPoints + 1, 'binary')), /limit mapPoints/],
    [claim(XYZ, 3, 2e9), /expands to 2000000000 bytes/],
    [claim(XYZ, 1e6, 12e6), /corrupt compressed/],
    [claim(wide, 1e6, 1212e6), /limit mapExpandedBytes/],
    [pcd(XYZ, [], 'binary'), /has no point/],
    [pcd(XYZ, [[NaN, 0, 0]], 'binary'), /no finite point/],
    [
      pcd(
        XYZ,
        [
          [0, 0, 0],
          [40_000, 0, 0],
        ],
        'ascii',
      ),
      /at most 30000 m.*millimetres/,
    ],
    [
      pcd(
        XYZ,
        [
          [0, 0, 0],
          [9000, 6000, 2500],
        ],
        'ascii',
      ),
      /too tall.*millimetres/,
    ],
    [pcd(XYZ, degrees, 'ascii'), /degrees.*UTM/],
  ])
    t.throws(() => readMapFile(file), { code: 'bad_map', message }, String(message));
});

t.test('a damaged cloud gives finite points or an InputError', async (t) => {
  const edits = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1, maxLength: 3 });
  const property = fc.property(fc.constantFrom(...SAMPLES), edits, fc.nat(20), (sample, changes, lost) => {
    const bytes = Buffer.from(sample.bytes.subarray(0, sample.bytes.length - Math.max(lost - 15, 0)));
    for (const [at, byte] of changes) bytes[at % bytes.length] = byte;
    try {
      return pointsOf(cloud(bytes)).every(Number.isFinite);
    } catch (error) {
      return error instanceof InputError;
    }
  });
  t.equal(fc.check(property, { seed: 2, numRuns: 2000 }).counterexample, null);
});

t.test('the hash names the content and the settings, wherever those come from', async (t) => {
  const options = { anchor: { lat: 48, lon: 11.5, alt: 520, yaw: -0.5 }, sigma: 0.1 };
  for (const [bare, mark, last] of [
    [SAMPLES[2], '#', 'DATA'],
    [SAMPLES[5], 'comment', 'end_header'],
  ]) {
    const carrying = edited(bare, last, `${mark} mins anchor 48, 11.5, 520, -0.5\n${mark} mins sigma 0.1\n${last}`);
    t.same(optionsOf(carrying), options);
    t.same(optionsOf(carrying, { sigma: 0.2, anchor: undefined }), { ...options, sigma: 0.2 });
    t.match(loadMap(carrying), { ...options, hash: hashMap(bare, options) });
    t.throws(() => optionsOf(edited(carrying, '48,', '98,')), { path: 'anchor.lat' });
  }
  const settings = [{}, { sigma: 0.1 }, options, { ...options, anchor: { ...options.anchor, yaw: 0 } }];
  t.equal(new Set(SAMPLES.flatMap((file) => settings.map((each) => hashMap(file, each)))).size, 24);
});
