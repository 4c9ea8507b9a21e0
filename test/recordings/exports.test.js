import path from 'node:path';
import t from 'tap';
import { EnuFrame } from '#src/math/geodesy.js';
import { distance } from '#src/math/vec3.js';
import { parseRig } from '#src/protocol/rig.js';
import { formatOf, TRACK_FORMATS, writeTrack } from '#src/recordings/exports/formats.js';
import { withMarks } from '#src/recordings/exports/marks.js';
import { isMark } from '#src/recordings/exports/track.js';
import { openRecording, readTum } from '#src/recordings/index.js';
import { GEO_PARSERS, linesIn, parseCsv, parseXml } from '../support/exports.js';

const ORIGIN = { lat: 48.1, lon: 11.5, alt: 560, yaw: 0 };
const ENU = { frame: 'enu', anchor: ORIGIN };
const LOCAL = { frame: 'local' };
const EPOCH = 1.7e9;
const HOSTILE = 'a <b>&"\']]>\n1 2 3 4 0 0 0 1\u2028\0\uD800 é';
const diagonal = (x, y, z) => [x, 0, 0, 0, y, 0, 0, 0, z];

/** Poses at 100 Hz along `at`, a function of the seconds since `from`. */
function drive(world, from, seconds, at) {
  return Array.from({ length: 100 * seconds }, (_, k) => ({
    t: from + k / 100,
    position: at(k / 100),
    orientation: [0, 0, 0.6, 0.8],
    velocity: at(k / 100 + 0.01).map((value, i) => 100 * (value - at(k / 100)[i])),
    status: 'tracking',
    positionCovariance: diagonal(0.01, 0.04, 0.09),
    rotationCovariance: diagonal(1e-6, 4e-6, 1e-4),
    ...world,
  }));
}
const eastFrom = (x) => (s) => [x + 2 * s, 0, 0];
const reset = (message = 'A gap.') => ({ t: 0, code: 'reset', reason: 'imu_gap', message });
const textOf = (format, items, options = {}) =>
  [...TRACK_FORMATS[format].lines(withMarks(items), options)].map((line) => `${line}\n`).join('');
const enuOf = ([lon, lat, alt], origin = ORIGIN) => new EnuFrame(origin).toEnu({ lat, lon, alt });

/** A drive, a jump of 100 m that no event tells of, a reset into a local frame, and a return to the Earth. */
const BROKEN = [
  ...drive(ENU, EPOCH, 2, eastFrom(0)),
  ...drive(ENU, EPOCH + 2, 2, eastFrom(104)),
  reset(HOSTILE),
  { t: 0, code: 'started', message: 'Started.' },
  ...drive(LOCAL, EPOCH + 5, 1, eastFrom(0)),
  ...drive(ENU, EPOCH + 6, 2, eastFrom(300)),
];
const POSES = BROKEN.filter(({ code }) => !code);

t.test('the ending chooses the format', async (t) => {
  const files = ['a.txt', 'a', 'a.json', 'a.csv.tum', 'kml', 'a.constructor', 'a.CSV', 'a.geojson', 'b/a.Gpx', 'a.kml'];
  t.equal(files.map((file) => formatOf(file).title).join(' '), 'TUM TUM TUM TUM TUM TUM CSV GeoJSON GPX KML');
});

t.test('marks', async (t) => {
  const marksOf = (items) => [...withMarks(items)].filter(isMark);
  const brief = ({ mark, reason, metres, from, to }) => [mark, reason, +metres.toFixed(2), from.frame, to.frame];
  t.same(marksOf(BROKEN).map(brief), [
    ['jump', 'correction', 100, 'enu', 'enu'],
    ['reset', 'imu_gap', 107.98, 'enu', 'local'],
    ['frame', 'replaced', 298.02, 'local', 'enu'],
  ]);
  const stepOf = (metres, sigma, ...events) => {
    const positionCovariance = diagonal(sigma ** 2, 0, 0);
    const after = drive({ ...ENU, positionCovariance }, 1, 1, eastFrom(2 + metres));
    return marksOf([...drive(ENU, 0, 1, eastFrom(0)), ...events, ...after]).map(({ mark }) => mark);
  };
  t.same([stepOf(0.9, 0.01), stepOf(2.9, 1), stepOf(4.9, 50)].flat(), [], 'a usual correction is none');
  t.same([stepOf(1.1, 0.01), stepOf(3.1, 1), stepOf(5.1, 50)].flat(), ['jump', 'jump', 'jump']);
  t.same(stepOf(0.4, 1, { code: 'recovered', reason: 'map' }), ['jump'], 'an announced jump of any size');
  t.same(stepOf(0, 1, { code: 'aligned' }, { code: 'status' }), [], 'an alignment that has been followed');
  t.same(stepOf(0, 1, { code: 'aligned', T_new_old: [] }), ['frame'], 'and one that has not');
  const fast = drive(ENU, 0, 2, (s) => [300 * s, 0, 0]);
  t.same(marksOf([reset(), fast[0], fast[90], reset()]), [], 'speed, and events outside the poses');
  const moved = drive({ frame: 'enu', anchor: { ...ORIGIN, lat: 1 } }, 1, 1, eastFrom(2));
  t.match(marksOf([...drive(ENU, 0, 1, eastFrom(0)), ...moved]), [{ mark: 'frame' }], 'another origin');
});

t.test('TUM names each frame and mark in a comment', async (t) => {
  const lines = textOf('tum', BROKEN, { name: 't y x z qx qy qz qw' })
    .trimEnd()
    .split(/\r|\n|\u2028/);
  const comments = lines.filter((line) => line.startsWith('#'));
  const enu = '# frame: enu, origin: lat 48.1 lon 11.5 alt 560';
  t.equal(comments.length, 8);
  t.match(comments, [
    '# t x y z qx qy qz qw',
    enu,
    '# jump at t 1700000002 (correction): 100.000 m and 0.0 deg, from enu to enu.',
    enu,
    /^# reset at t 1700000005 \(imu_gap\): 107.980 m.* from enu to local. a <b>.* é$/,
    '# frame: local, origin: unknown',
    /^# change of frame at t 1700000006 /,
    enu,
  ]);
  t.equal(lines.length - comments.length, POSES.length);
  t.equal(lines[2], '1700000000 0.000000 0.000000 0.000000 0.000000000 0.000000000 0.600000000 0.800000000');
});

t.test('CSV has places, sigmas and marks', async (t) => {
  const rows = parseCsv(textOf('csv', BROKEN));
  t.equal(rows.length, POSES.length);
  t.has(rows[0], { vx: '2.0000', sigma_x: '0.1', sigma_z: '0.3', sigma_ry: '0.002', status: 'tracking', mark: '' });
  const off = rows.map(({ lon, lat, alt }, i) => lat && distance(enuOf([+lon, +lat, +alt]), POSES[i].position));
  t.ok(Math.max(...off) < 2e-4);
  t.same(
    rows.filter(({ mark }) => mark).map((row) => [row.mark, row.reason, row.jump_m, row.part, row.frame, !row.lat]),
    [
      ['jump', 'correction', '100.000', '2', 'enu', false],
      ['reset', 'imu_gap', '107.980', '3', 'local', true],
      ['frame', 'replaced', '298.020', '4', 'enu', false],
    ],
  );
});

t.test("a map's anchor places and turns its poses", async (t) => {
  const poses = drive({ frame: 'map', anchor: { ...ORIGIN, yaw: Math.PI / 2 } }, 0, 1, () => [10, 0, 1]);
  const [{ lat, lon, alt }] = parseCsv(textOf('csv', poses));
  t.ok(distance(enuOf([+lon, +lat, +alt]), [0, 10, 1]) < 2e-4);
  t.match(textOf('tum', poses), /^# frame: map, origin: lat 48.1 lon 11.5 alt 560 yaw 1.57\d+$/m);
});

t.test('our readers take our TUM and CSV as a truth, and the CSV as a pose sensor', async (t) => {
  const bare = POSES.map(({ t, position, orientation }) => ({ t, position, orientation, ...LOCAL }));
  const rig = parseRig({ sensors: { imu: { type: 'imu' }, slam: { type: 'pose' } } });
  const expected = POSES.map(({ t, position, orientation }) => [t, position, orientation]);
  for (const items of [BROKEN, bare]) {
    const folder = t.testdir({ 'imu.csv': `t,wx,wy,wz,ax,ay,az\n${EPOCH},0,0,0,0,0,9.81\n` });
    for (const name of ['truth.txt', 'slam.csv']) {
      writeTrack(path.join(folder, name), withMarks(items), { everyDigit: true });
      const read = readTum(path.join(folder, name)).map(({ t, position, orientation }) => [t, position, orientation]);
      t.equal(JSON.stringify(read), JSON.stringify(expected), name);
    }
    const packets = [...openRecording(folder).packets(rig)].map(({ packet }) => packet);
    const sent = packets.filter(({ sensor }) => sensor === 'slam').map((p) => [p.t, p.position, p.orientation]);
    t.equal(JSON.stringify(sent), JSON.stringify(expected));
  }
});

for (const [format, parse] of Object.entries(GEO_PARSERS)) {
  const linesOf = (items) => linesIn(parse(textOf(format, items)));

  t.test(`${format} cuts its lines at each mark, and names the marks`, async (t) => {
    const ends = linesOf(BROKEN).map((line) => [line[0], line.at(-1)].map((end) => Math.round(enuOf(end)[0])));
    t.same(ends, [
      [0, 4],
      [104, 108],
      [300, 304],
    ]);
    t.match(textOf(format, BROKEN), /jump[^]*correction[^]*reset[^]*imu_gap[^]*107\.98[^]*frame[^]*298\.02/);
    t.match(textOf(format, BROKEN), '2023-11-14T22:13:20.000Z');
    t.notMatch(textOf(format, drive(ENU, 5000, 2, eastFrom(0))), /\d-\d\d-\d/, 'no dates from a count since power-on');
  });

  t.test(`${format} cuts at the antimeridian`, async (t) => {
    for (const side of [1, -1]) {
      const anchor = { lat: -17, lon: side * 179.9999, alt: 0, yaw: 0 };
      const lines = linesOf(drive({ frame: 'enu', anchor }, 0, 10, (s) => [side * 2 * s, s, 0]));
      t.same(
        lines.map((line) => [...new Set(line.map(([lon]) => Math.sign(lon)))]),
        [[side], [-side]],
      );
      const [end, start] = [lines[0].at(-1), lines[1][0]];
      t.ok(distance(enuOf(end, anchor), enuOf(start, anchor)) < 0.02 && Math.abs(end[0]) > 179.9999998);
      if (format === 'gpx') t.ok(lines.flat().every(([lon]) => lon < 180));
    }
  });

  t.test(`${format} is well formed with no pose, one pose or no place`, async (t) => {
    const [one] = POSES;
    for (const items of [[], [one], [one, reset(), one], drive(LOCAL, 0, 1, eastFrom(0))])
      t.same(
        linesOf(items).filter((line) => line.length > 0),
        [],
      );
  });
}

t.test('thinning keeps each pose within 5 cm at its time, through turns, a stop and a climb', async (t) => {
  const at = (s) =>
    s < 10 ? [Math.sin(3 * s), Math.cos(3 * s), 0] : [Math.sin(30), Math.cos(30), Math.max(s - 14.5, 0) ** 2];
  const poses = drive(ENU, 100, 20, at);
  const [{ geometry, properties }] = GEO_PARSERS.geojson(textOf('geojson', poses)).features;
  const [kept, { stamps }] = [geometry.coordinates.map((each) => enuOf(each)), properties.coordinateProperties];
  t.ok(kept.length < poses.length / 15, `${kept.length} points`);
  t.ok(stamps.every((stamp, i) => i === 0 || stamp - stamps[i - 1] <= 1));
  const errors = poses.map(({ t, position }) => {
    const i = Math.max(
      stamps.findIndex((stamp) => stamp >= t),
      1,
    );
    const share = (t - stamps[i - 1]) / (stamps[i] - stamps[i - 1]);
    return distance(
      position,
      kept[i - 1].map((value, j) => value + share * (kept[i][j] - value)),
    );
  });
  t.ok(Math.max(...errors) < 0.06, 'with the rounding of the degrees');
});

t.test('every writer gives lines before it has read much of an endless track', async (t) => {
  for (const [name, { lines }] of Object.entries(TRACK_FORMATS)) {
    let [read, written] = [0, 0];
    function* endless() {
      for (; read < 1e5; read++) yield { ...POSES[0], t: read, position: [read / 10, 0, 0] };
    }
    for (const line of lines(endless(), {})) if ((written += line.length) > 1e4) break;
    t.ok(read < 41_000, name);
  }
});

t.test('a long part goes on in a line that starts where the last ended', async (t) => {
  const poses = Array.from({ length: 20_010 }, (_, k) => ({ ...POSES[0], t: k, position: [2 * k, 0, 0] }));
  const lines = linesIn(JSON.parse(textOf('geojson', poses)));
  t.same([lines.map(({ length }) => length), lines[1][0]], [[20_000, 11], lines[0].at(-1)]);
});

t.test("users' text stays text", async (t) => {
  const shown = 'a <b>&"\']]> 1 2 3 4 0 0 0 1    é';
  const textsOf = (format, tag) =>
    Array.from(parseXml(textOf(format, BROKEN, { name: HOSTILE })).getElementsByTagName(tag), (e) => e.textContent);
  t.same([textsOf('gpx', 'name')[0], textsOf('kml', 'name')[0]], [shown, shown]);
  t.ok(textsOf('gpx', 'desc')[2].endsWith(shown));
  t.ok(parseXml(`<p>${textsOf('kml', 'description')[2]}</p>`).documentElement.textContent.endsWith(shown), 'in HTML');
  const { name, features } = JSON.parse(textOf('geojson', BROKEN, { name: HOSTILE }));
  t.same([name, features.find(({ properties }) => properties.mark === 'reset').properties.message], [HOSTILE, HOSTILE]);
  t.notMatch(textOf('csv', BROKEN, { name: HOSTILE }), '<b>');
});
