import t from 'tap';
import { openRecording, writeRecording } from '#src/recordings/index.js';

const RIG = 'sensors: {imu: {type: imu}, gnss: {type: gnss}}';
const NO_SAMPLES = 't,wx,wy,wz,ax,ay,az\n';

function read(t, content) {
  const recording = openRecording(t.testdir({ 'rig.yaml': RIG, 'imu.csv': NO_SAMPLES, 'gnss.csv': content }));
  return [...recording.packets(recording.rig())].map(({ packet }) => packet);
}

const [HEADER, FIRST, SECOND] = ['t,lat,lon,alt', '1.5,48.25,-11.5,500', '2.5,48.5,-11.75,1e-3'];
const CLEAN = `${HEADER}\n${FIRST}\n${SECOND}\n`;
const FIXES = [
  { sensor: 'gnss', t: 1.5, lat: 48.25, lon: -11.5, alt: 500 },
  { sensor: 'gnss', t: 2.5, lat: 48.5, lon: -11.75, alt: 0.001 },
];

const SAVED = {
  clean: CLEAN,
  'a byte-order mark and CRLF': `\uFEFF${CLEAN.replaceAll('\n', '\r\n')}`,
  'UTF-16 with tabs': Buffer.from(`\uFEFF${CLEAN.replaceAll(',', '\t')}`, 'utf16le'),
  'semicolons and decimal commas': `sep=;\n${CLEAN.replaceAll(',', ';').replaceAll('.', ',')}`,
  'quoted decimal commas': CLEAN.replace(/[^,\n]+/g, (cell) => `"${cell.replace('.', ',')}"`),
  'aligned by spaces': CLEAN.replaceAll(',', '   '),
  'padding and trailing commas': CLEAN.replaceAll(',', ' , ').replaceAll('\n', ',\n'),
  'another case and order, and a text column': 'Lon,Note,T,ALT,Lat\n-11.5,"a, #1",1.5,500,48.25\n-11.75,,2.5,.001,48.5',
  'a title in a code page': Buffer.from(`Fahrt "3, München\n\n${CLEAN}`, 'latin1'),
  'blank rows and comments': `# t,lat,lon,alt\n${HEADER}\n\n${FIRST} # start, slowly\n,,,\n  # it's 5" off\n${SECOND}`,
  'a header in a comment': `# ${CLEAN}`,
  'unsorted rows from joined files': `${HEADER}\n${SECOND}\n\uFEFF${HEADER}\n${FIRST}\n`,
};
for (const [name, content] of Object.entries(SAVED)) {
  t.test(`reads ${name}`, async (t) => t.strictSame(read(t, content), FIXES));
}

t.test('a row without a place is no fix, and one without sigmas leaves them to the rig', async (t) => {
  t.strictSame(read(t, 't,east,north,up,sigma_east,sigma_north,sigma_up\n1,NaN,,,,,\n2,1,2,3,,,\n3,1,2,3,4,5,6'), [
    { sensor: 'gnss', t: 1, fix: false },
    { sensor: 'gnss', t: 2, enu: [1, 2, 3] },
    { sensor: 'gnss', t: 3, enu: [1, 2, 3], sigma: [4, 5, 6] },
  ]);
});

t.test('a row without a height is a fix in two dimensions', async (t) => {
  const fixes = [1, 2, 3].map((time) => ({ sensor: 'gnss', t: time, lat: 48, lon: 11 }));
  t.strictSame(read(t, `${HEADER}\n1,48,11,NaN\n2,48,11,\n3,48,11,null`), fixes);
  t.strictSame(read(t, 't,east,north,up\n1,2,3,'), [{ sensor: 'gnss', t: 1, enu: [2, 3, 0], fix: '2d' }]);
});

const REFUSED = [
  ['', /gnss.csv has no header row/],
  [`Title\nt,lat,lon\n1,2,3`, /gnss.csv line 2 has no column alt/],
  [`${HEADER},sigma_up\n`, /line 1 has no column sigma_east, sigma_north/],
  [`${HEADER},LAT\n`, /line 1 has two columns named lat/],
  [`${CLEAN}\n3.5,48\n${FIRST}`, /line 5 has 2 cells for 4 columns/],
  [`${HEADER}\n1,5,48,25,11,5,500`, /line 2 has 7 cells for 4 columns.*decimal commas/],
  [`${CLEAN}3.5,48 N,11,0`, /line 4 has "48 N" in column lat/],
  [`${CLEAN}#VALUE!,48,11,0`, /line 4 has "#VALUE!" in column t/],
  [`${CLEAN},48,11,0`, /line 4 has nothing in column t/],
  ['t;lat;lon;alt\n1,5;48;11;1.200', /line 2 has "1.200" in column alt, but line 2 has "1,5"/],
  [`${CLEAN}"3.5,48,11,0\n${FIRST}`, /line 4 opens a quote/],
  [`${CLEAN}0.5,4825.1,11,0`, /line 4 is not valid: gnss.lat is 4825.1/],
];
for (const [content, message] of REFUSED) {
  t.test(`says ${message}`, async (t) => t.throws(() => read(t, content), { name: 'InputError', message }));
}

const AIDS = {
  imu: { type: 'imu' },
  dvl: { type: 'velocity' },
  odom: { type: 'odometry' },
  baro: { type: 'barometer' },
  air: { type: 'barometer' },
  mag: { type: 'magnetometer' },
  yaw: { type: 'heading' },
  uwb: { type: 'range', anchors: { '007': [0, 0, 0], 7: [1, 0, 0] } },
};
const packetsIn = (recording) => [...recording.packets(recording.rig())].map(({ packet }) => packet);

function readAid(t, sensor, content) {
  const rig = JSON.stringify({ sensors: { imu: AIDS.imu, [sensor]: AIDS[sensor] } });
  return packetsIn(openRecording(t.testdir({ 'rig.json': rig, 'imu.csv': NO_SAMPLES, [`${sensor}.csv`]: content })));
}

t.test('what is written of velocities, odometry, heights, fields, headings and ranges is read again', async (t) => {
  const packets = [
    { sensor: 'dvl', t: 1, velocity: [0.1, null, -3e-7] },
    { sensor: 'dvl', t: 2, velocity: [1, 2, 3], sigma: [0.1, 0.2, null] },
    { sensor: 'odom', t: 3, position: [1, 2, null], orientation: [0, 0, 0.6, 0.8] },
    { sensor: 'baro', t: 4, altitude: -12.5 },
    { sensor: 'air', t: 5, pressure: null },
    { sensor: 'air', t: 6, pressure: 101_325 },
    { sensor: 'mag', t: 7, field: [2e-5, 0, -4e-5] },
    { sensor: 'yaw', t: 8, yaw: -1, sigma: 0.01 },
    { sensor: 'yaw', t: 9, yaw: null },
    ...['007', '7', '1e3', 'a, "b" #2', '007'].map((anchor, k) => ({ sensor: 'uwb', t: 10, anchor, range: k || null })),
  ];
  const folder = t.testdir();
  writeRecording(folder, { rig: { sensors: AIDS }, packets });
  t.strictSame(packetsIn(openRecording(folder)), packets);
});

t.test('a velocity may lack its z and any sigma', async (t) => {
  t.strictSame(readAid(t, 'dvl', 'vy,t,vx,sigma_y\n2,0,1,\nvy,t,vx,sigma_y\nNaN,1,3,4'), [
    { sensor: 'dvl', t: 0, velocity: [1, 2, null] },
    { sensor: 'dvl', t: 1, velocity: [3, null, null], sigma: [null, 4, null] },
  ]);
});

for (const [sensor, content, message] of [
  ['air', 't,pressure\n1,1013.2', /line 2 .*air.pressure is 1013.2.*hPa times 100/],
  ['mag', 't,mx,my,mz\n1,0.2,0,0.4', /line 2 .*divide gauss/],
  ['uwb', 't,anchor,range\n1,,2', /line 2 .*anchor is empty/],
])
  t.test(`says ${message}`, async (t) => t.throws(() => readAid(t, sensor, content), { name: 'InputError', message }));

t.test('a table of fixes with a misnamed column is no barometer', async (t) => {
  const files = { 'a.csv': 't,lat,lgt,altitude\n1,2,3,4', 'b.csv': 't,altitude,celsius\n1,2,3' };
  t.match([...openRecording(t.testdir(files)).entries()], [{ problem: /has no column lon\./ }, { kind: 'barometer' }]);
});
