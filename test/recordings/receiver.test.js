import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { parseRig } from '#src/protocol/rig.js';
import { draftRig } from '#src/recordings/draft/index.js';
import { openRecording } from '#src/recordings/index.js';

const root = t.testdir();
let folders = 0;
function folderOf(files) {
  const folder = path.join(root, String(folders++));
  fs.mkdirSync(folder);
  const all = { 'imu.csv': 't,wx,wy,wz,ax,ay,az\n1,0,0,0.1,0,0,9.8\n', ...files };
  for (const [name, content] of Object.entries(all)) fs.writeFileSync(path.join(folder, name), content);
  return folder;
}

const rounded = (value) =>
  JSON.parse(JSON.stringify(value, (_, x) => (typeof x === 'number' ? Number(x.toFixed(5)) : x)));

function read(name, content, config = { type: 'gnss' }) {
  const recording = openRecording(folderOf({ [name]: content }));
  const all = [...recording.packets(parseRig({ sensors: { imu: { type: 'imu' }, gnss: config } }))];
  const packets = all.flatMap(({ packet: { sensor, ...fields } }) => (sensor === 'gnss' ? rounded(fields) : []));
  return { packets, stamps: packets.map(({ t }) => t), warnings: recording.warnings().join('\n') };
}

const utc = (text) => Date.parse(`${text}Z`) / 1000;
const sentence = (body) =>
  `$${body}*${[...Buffer.from(body)]
    .reduce((a, b) => a ^ b)
    .toString(16)
    .padStart(2, '0')}\r\n`;
const PLACE = '4807.500,S,01130.000,W';
const gga = (time, quality = 1, heights = '545.4,M,46.9,M') =>
  sentence(`GNGGA,${time},${PLACE},${quality},08,0.9,${heights},,`);
const rmc = (time, date, status = 'A') => sentence(`GPRMC,${time},${status},${PLACE},10.0,30.0,${date},,,A`);
const nmea = (...lines) => read('gnss.nmea', lines.join(''));
const SOUTH_WEST = { lat: -48.125, lon: -11.5 };

function ubx(payload) {
  const body = Buffer.concat([Buffer.of(2, 0x15, payload.length % 256, payload.length >> 8), payload]);
  const [a, b] = body.reduce(([a, b], byte) => [(a + byte) % 256, (b + a + byte) % 256], [0, 0]);
  return Buffer.concat([Buffer.of(0xb5, 0x62), body, Buffer.of(a, b)]);
}

t.test("an epoch's sentences give a fix above the ellipsoid, a velocity and a heading", async (t) => {
  const text = [
    gga('120000.25', 4),
    rmc('120000.25', '280825'),
    sentence('GPHDT,120.0,T'),
    gga('120001.00'),
    sentence('GNGST,120000.25,1,2,1,0,0.02,0.01,0.03'),
  ].join('');
  const [at, fix] = [utc('2025-08-28T12:00:00.25'), { ...SOUTH_WEST, alt: 592.3 }];
  t.same(nmea(text).packets, [
    { t: at, ...fix, fix: 'rtkFixed', sigma: [0.01, 0.02, 0.03] },
    { t: at + 0.75, ...fix, fix: '3d' },
  ]);
  t.same(read('gnss.nmea', text, { type: 'velocity', frame: 'world' }).packets, [
    { t: at, velocity: [2.57222, 4.45522, null] },
  ]);
  t.same(read('gnss.nmea', text, { type: 'heading' }).packets, [{ t: at, yaw: -0.5236 }]);
  t.throws(() => read('gnss.nmea', text, { type: 'velocity' }), /frame: world/);
  t.throws(() => read('gnss.nmea', gga('120000'), { type: 'heading' }), /has no heading/);
  t.same(nmea(rmc('120000', '280825')).packets, [{ t: at - 0.25, ...SOUTH_WEST, fix: '2d' }]);
  t.match(nmea(sentence(`GNGNS,120000,${PLACE},AFN,12,0.8,545.4,46.9,,`)).packets, [{ ...fix, fix: 'rtkFloat' }]);
  t.same(
    nmea(...[1, 2, 5, 6, 0].map((quality, i) => gga(`12000${i}`, quality))).packets.map(({ fix }) => fix),
    ['3d', 'dgps', 'rtkFloat', 'none', 'none'],
  );
  t.match(nmea(gga('120000', 1, '545.4,M,,M')), { packets: [{ alt: 545.4 }], warnings: /without a geoid separation/ });
});

t.test('dates come from RMC or ZDA, across midnight and pauses', async (t) => {
  const midnight = utc('2025-01-01T00:00:00');
  t.same(nmea(gga('235959'), gga('000000'), rmc('000001', '010125')).stamps, [midnight - 1, midnight, midnight + 1]);
  t.same(nmea(gga('235959'), sentence('GPZDA,235959,31,12,2024,00,00'), gga('000001')).stamps, [
    midnight - 1,
    midnight + 1,
  ]);
  t.same(
    nmea(rmc('000000', '010125'), gga('010000'), rmc('010001', '030125')).stamps,
    [0, 176_400, 176_401].map((s) => midnight + s),
  );
  t.same(
    nmea(rmc('131313', '060180', 'V'), rmc('000001', '010125')).stamps,
    [midnight + 1],
    'no time before the first fix',
  );
  t.match(nmea(gga('235959'), rmc('000001', '')), { stamps: [86_399, 86_401], warnings: /has no date/ });
});

t.test('sentences are found among other bytes, and damaged ones are counted', async (t) => {
  const lines = [
    rmc('120000', '280825'),
    gga('120001').replace('545', '546'),
    gga('120002').slice(0, 30),
    gga('120003'),
  ];
  const stamps = [0, 3].map((s) => utc('2025-08-28T12:00:00') + s);
  t.match(nmea(...lines), { stamps, warnings: /Skipped 2 .* has a wrong checksum/ });
  const mixed = Buffer.concat(lines.flatMap((line) => [ubx(Buffer.from('\0$\n\xff*', 'latin1')), Buffer.from(line)]));
  t.match(read('gnss.ubx', mixed), { stamps, warnings: /only the NMEA sentences/ });
  t.same(
    read('gps.txt', Buffer.from(`\uFEFF${lines.join('[12:00] ')}`, 'utf16le'), { type: 'gnss', topic: 'gps.txt' })
      .stamps,
    stamps,
  );
  t.same(nmea(' '.repeat(2 ** 20 - 20), ...lines).stamps, stamps, 'one that lies in two chunks');
  t.throws(() => nmea(gga('120000').replace(/\*../, '')), /has no checksum/);
  t.throws(() => nmea(gga('120000', 0)), /no NMEA sentence with a fix/);
});

const LLH = 'latitude(deg) longitude(deg) height(m) Q ns sdn(m) sde(m) sdu(m) sdne(m) sdeu(m) sdun(m) age(s) ratio';
const ROW = '-48.125 -11.5 592.3 1 9 0.02 0.01 0.03 0 0 0 1.0 9.9';
const pos = (...lines) => read('gnss.pos', `${lines.join('\n')}\n`);

t.test("RTKLIB's time systems", async (t) => {
  const fix = {
    t: utc('2025-08-28T17:30:21.5'),
    ...SOUTH_WEST,
    alt: 592.3,
    fix: 'rtkFixed',
    sigma: [0.01, 0.02, 0.03],
  };
  for (const [system, time] of [
    ['GPST', '2025/08/28 17:30:39.500'],
    ['GPST', '2381 408639.500'],
    ['UTC', '2025/08/28 17:30:21.5'],
    ['JST', '2025/08/29 02:30:21.5'],
  ]) {
    t.same(pos('% program : RTKPOST', `%  ${system}  ${LLH}`, `${time} ${ROW}`).packets, [fix]);
    t.same(pos(...[`% ${system} ${LLH}`, `${time} ${ROW}`].map((line) => line.replace(/(?<!%) /g, ', '))).packets, [
      fix,
    ]);
  }
  t.match(pos(`2025/08/28 17:30:39.500 ${ROW}`), { packets: [fix], warnings: /no header/ });
  const leap = utc('2017-01-01T00:00:00');
  t.same(
    pos(`% GPST ${LLH}`, `2017/01/01 00:00:18 ${ROW}`, `2017/01/01 00:00:16 ${ROW}`).stamps,
    [leap - 1, leap],
    'backwards, over a leap second',
  );
});

t.test("RTKLIB's forms of position", async (t) => {
  const dms = `% UTC latitude(d'") longitude(d'") height(m) Q ns`;
  t.match(pos(dms, '2000 0 -0 30 00.0 11 07 30.0 5 2 9').packets, [
    { lat: -0.5, lon: 11.125, alt: 5, fix: 'rtkFloat' },
  ]);
  t.match(pos(dms, '2000 0 -0 30 00.0 11 07 30.0 5 6 9').packets, [{ fix: 'dgps' }], 'PPP is as good as DGPS');
  // At 45° east on the equator, an error along x = y is one of height.
  const ecef = [
    '% UTC x-ecef(m) y-ecef(m) z-ecef(m) Q ns sdx(m) sdy(m) sdz(m) sdxy(m) sdyz(m) sdzx(m) vx(m/s) vy(m/s) vz(m/s)',
    `2000 0 ${`${6_378_147 * Math.SQRT1_2} `.repeat(2)} 0 5 9 ${`${Math.sqrt(5)} `.repeat(2)} 2 2 0 0 -1 1 3`,
  ];
  t.match(pos(...ecef).packets, [{ lat: 0, lon: 45, alt: 10, sigma: [1, 2, 3] }]);
  t.match(read('gnss.pos', ecef.join('\n'), { type: 'velocity', frame: 'world' }).packets, [
    { velocity: [1.41421, 3, 0] },
  ]);
  const baseline = [
    '% UTC e-baseline(m) n-baseline(m) u-baseline(m) Q ns sde(m) sdn(m) sdu(m)',
    '2000 0 0 11.0574 2 1 9 1 2 3',
  ];
  t.match(pos('% ref pos   : 0.0 45.0 10.0', ...baseline).packets, [
    { lat: 0.0001, lon: 45, alt: 12.00001, sigma: [1, 2, 3] },
  ]);
  t.match(pos(...baseline), { packets: [{ enu: [0, 11.0574, 2] }], warnings: /where its base is/ });
});

t.test('what is wrong with a solution is named', async (t) => {
  const [header, row] = [`% GPST ${LLH}`, `2381 1 ${ROW}`];
  t.match(pos(header, row, row.slice(0, 30)), { packets: { length: 1 }, warnings: /last line/ });
  t.match(pos('% (lat/lon/height=WGS84/geodetic,Q=1:fix)', header, row).warnings, /above the geoid/);
  for (const [lines, message] of [
    [[header, row.slice(0, 30), row], /line 2 has only/],
    [[header, `28.08.2025 12:00:00 ${ROW}`], /line 2 starts with/],
    [[header, row.replace('-11.5', 'west')], /line 2 has no position/],
    [[header, row.replace('-48', '-98')], /gnss.pos at .*lat/],
    [['% (lat/lon/height=Tokyo/ellipsoidal)', header, row], /Tokyo/],
    [[header.replace('GPST', 'BDT'), row], /time system "BDT"/],
    [[header], /holds no solution/],
  ])
    t.throws(() => pos(...lines), message);
});

t.test("a receiver's file is drafted in a folder, and listed alone", async (t) => {
  const folder = folderOf({ 'walk.log': rmc('120000', '280825') + gga('120001'), 'notes.txt': 'It rained.' });
  const file = path.join(folder, 'walk.log');
  t.match((await draftRig(folder, [])).rig.sensors.gnss0, { topic: 'walk.log' });
  t.ok(openRecording(folder).holds(file));
  t.match([...openRecording(file).entries()], [{ kind: 'gnss', stamps: { length: 2 } }]);
  await t.rejects(draftRig(file, []), /only a receiver's fixes/);
  const both = openRecording(folderOf({ 'gnss.nmea': gga('120000'), 'gnss.pos': '' }));
  t.throws(
    () => [...both.packets(parseRig({ sensors: { imu: { type: 'imu' }, gnss: { type: 'gnss' } } }))],
    /gnss.nmea and gnss.pos/,
  );
});

t.test('other logs are known by their bytes, alone and in a folder', async (t) => {
  const frame = (magic, rest) =>
    Buffer.concat([Buffer.from('00060000aabbccdd', 'hex'), Buffer.of(magic, 9), Buffer.alloc(9 + rest)]);
  for (const [bytes, message] of [
    [Buffer.from('\xa3\x95\x80\x80YFMT\0', 'latin1'), /ArduPilot DataFlash.*mavlogdump/],
    ['FMT, 128, 89, FMT, BBnNZ, Type,Length\n', /ArduPilot DataFlash/],
    [Buffer.concat([frame(0xfe, 6), frame(0xfd, 10)]), /telemetry log.*mavlogdump/],
    [Buffer.concat([frame(0xfd, 10), frame(0xfd, 10)]), /telemetry log/],
    [Buffer.concat([Buffer.of(1, 0xb5, 0x62, 3), ubx(Buffer.alloc(40, 7))]), /UBX log.*convbin/],
    ['ULogEnc\x01', /encrypted/],
  ]) {
    const folder = folderOf({ data: bytes });
    t.throws(() => openRecording(path.join(folder, 'data')), message);
    t.match([...openRecording(folder).entries()][0].problem, message);
  }
});
