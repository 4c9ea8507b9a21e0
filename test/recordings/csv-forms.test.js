// Tables as loggers and other programs write them.
import t from 'tap';
import { draftRig } from '#src/recordings/draft/index.js';
import { openRecording, writeRecording } from '#src/recordings/index.js';

const IMU = 't,wx,wy,wz,ax,ay,az';
const DEGREE = Math.PI / 180;

/** The packets and the warnings of `sensors`, which all read log.csv. */
function readAll(t, sensors, content) {
  const reading = Object.entries(sensors).map(([name, config]) => [name, { topic: 'log', ...config }]);
  const rig = JSON.stringify({ sensors: { imu: { type: 'imu' }, ...Object.fromEntries(reading) } });
  const recording = openRecording(t.testdir({ 'rig.json': rig, 'imu.csv': IMU, 'log.csv': content }));
  const packets = [...recording.packets(recording.rig())].map(({ packet }) => packet);
  return { packets, warnings: recording.warnings() };
}

const read = (t, config, content) => readAll(t, { [config.type]: config }, content);
const table = (header, count, row) => `${[header, ...Array.from({ length: count }, (_, k) => row(k))].join('\n')}\n`;
const rounded = (value) =>
  JSON.parse(JSON.stringify(value, (_, x) => (typeof x === 'number' ? Number(x.toPrecision(12)) : x)));
const stampsOf = ({ packets }) => packets.map((packet) => packet.t);

const [imu, gnss, twist, speed] = [
  { type: 'imu' },
  { type: 'gnss' },
  { type: 'wheel', input: 'twist' },
  { type: 'wheel', input: 'speed' },
];
const rates = { type: 'wheel', radii: [1, 1], baseline: 1 };

t.test('a stamp is the same number however it is written', async (t) => {
  for (const [header, cells] of [
    ['t', '1700000000123.456'],
    ['time', '1700000000123456'],
    ['Timestamp', '1700000000123456000'],
    ['#timestamp [ns]', '1.700000000123456e+18'],
    ['time_us', '1700000000123456'],
    ['Time (UTC)', '2023-11-14T22:13:20.123456Z'],
    ['datetime', '2023-11-14 23:43:20.123456+01:30'],
    ['t', '"2023-11-14T17:13:20,123456-0500"'],
    ['Date,Time', '2023/11/14,22:13:20.123456Z'],
    ['Time,header.stamp.secs,header.stamp.nsecs', '5,1700000000,123456000'],
    ['sec,nanosec', '1700000000,123456000'],
  ]) {
    const { packets, warnings } = read(t, speed, `${header},v\n${cells},2\n`);
    t.strictSame([packets, warnings], [[{ sensor: 'wheel', t: 1700000000.123456, v: 2 }], []], `${header}: ${cells}`);
  }
  t.match(read(t, speed, 't,v\n1970-01-01 00:01:00,2\n'), { packets: [{ t: 60 }], warnings: [/read as UTC/] });
});

t.test('stamps from power-on show their unit by their rate, which is told', async (t) => {
  const at = (config, header, start, step, cells) =>
    read(
      t,
      config,
      table(header, 20, (k) => `${start + k * step},${cells}`),
    );
  // The last two would pass for Unix times in a larger unit.
  for (const [start, step, unit, second] of [
    [500, 10, 'ms', 0.51],
    [0, 1e4, 'us', 0.01],
    [2e9, 1e4, 'us', 2000.01],
    [2e12, 1e7, 'ns', 2000.01],
  ])
    t.match(at(imu, IMU, start, step, '0,0,0,0,0,9'), {
      packets: [{}, { t: second }],
      warnings: [`100 Hz in ${unit}. They are read as ${unit}`],
    });
  t.strictSame(at(gnss, 't,lat,lon,alt', 0, 5, '1,2,3').warnings, []);
  t.throws(() => at(imu, IMU, 0, 400, '0,0,0,0,0,9'), /without a unit.* 2.5 Hz in ms or 2500 Hz in us. State the unit/);
  t.equal(stampsOf(at({ ...imu, columns: { t: { unit: 'us' } } }, IMU, 0, 400, '0,0,0,0,0,9'))[1], 0.0004);
  t.throws(
    () =>
      read(
        t,
        speed,
        table('t,v', 20, () => '1.7E+18,1'),
      ),
    /a spreadsheet has rounded/,
  );
});

t.test('other names, and units wherever they are stated', async (t) => {
  const sample = { gyro: [DEGREE, 0, 0], accel: [0, 0, 9.80665] };
  const values = '1,0,0,0,0,1';
  for (const [config, content, fields] of [
    [
      imu,
      `Time (s),${[...'XYZ'].map((a) => `Gyroscope ${a} (°/s)`)},${[...'XYZ'].map((a) => `Accelerometer ${a} (g)`)}\n2,${values}`,
      sample,
    ],
    [imu, `time_ms,gx_dps,gy_dps,gz_dps,accX_g,accY_g,accZ_g,T (°C)\n2000,${values},20`, sample],
    [imu, `${IMU}\nms,deg/s,deg/s,deg/s,g,g,g\n2000,${values}`, sample],
    [speed, 't ,Speed (km/h) ,note\n2,36,a', { v: 10 }],
    [speed, 't,speed\n,km/h\n2,36', { v: 10 }],
    [twist, 't [s] speed [km h^-1] yaw_rate [deg/s]\n2 36 1', { v: 10, w: DEGREE }],
    [speed, 'Time and speed of rover 2\ntime,speed,v\n2,5,3', { v: 3 }],
    [rates, 'stamp,left_wheel_rpm,right_wheel_rpm\n2,30,60', { left: Math.PI, right: 2 * Math.PI }],
    [
      { type: 'wheel', input: 'wheelSpeeds', baseline: 1 },
      't,v_left [mm/s],v_right [mm/s]\n2,30,60',
      { left: 0.03, right: 0.06 },
    ],
    [
      gnss,
      't,Latitude [degE7],lng,altitude (ft),sde,sdn,sdu\n2,481000000,11,10,1,2,3',
      { lat: 48.1, lon: 11, alt: 3.048, sigma: [1, 2, 3] },
    ],
    [
      { type: 'pose' },
      't,pos.x [mm],pos.y,pos.z,rot.w,rot.x,rot.y,rot.z\n2,1,2,3,0.8,0,0,0.6',
      { position: [0.001, 2, 3], orientation: [0, 0, 0.6, 0.8] },
    ],
    [{ type: 'velocity' }, 't,vel_x (cm/s),vel_y\n2,1,2', { velocity: [0.01, 2, null] }],
    [{ type: 'barometer' }, 't,pressure_hPa\n2,1000', { pressure: 1e5 }],
    [{ type: 'magnetometer' }, 't,x [µT],y [gauss],z [nT]\n2,20,0.1,40000', { field: [2e-5, 1e-5, 4e-5] }],
    [{ type: 'heading' }, 't,yaw_deg\n2,180', { yaw: Math.PI }],
    [{ type: 'range', anchors: { a: [0, 0, 0] } }, 't,anchor_id,distance_mm\n2,a,1500', { anchor: 'a', range: 1.5 }],
    [
      { ...twist, columns: { t: 'clock', v: { name: 'A', unit: 'km/h' }, w: 'B' } },
      'clock,v,A,B [deg/s]\n2,7,36,1',
      { v: 10, w: DEGREE },
    ],
    [{ ...twist, columns: { t: 1, v: 3, w: 2 } }, '2,4,5', { v: 5, w: 4 }],
    [{ ...twist, columns: { t: 1, v: 3, w: 2 } }, 'Log 7, rover\na,b,c\n2,4,5', { v: 5, w: 4 }],
  ]) {
    const { packets, warnings } = read(t, config, content);
    t.strictSame(rounded([packets, warnings]), rounded([[{ sensor: config.type, t: 2, ...fields }], []]), content);
  }
});

t.test("a header's unit and the rig's are not both applied", async (t) => {
  const gyroOf = (unit, keys) => {
    const { packets, warnings } = read(t, { ...imu, ...keys }, `t,wx [${unit}],wy,wz,ax,ay,az\n1,3,0,0,0,0,9\n`);
    return [rounded(packets[0].gyro[0]), ...warnings];
  };
  const gyroUnit = 'deg/s';
  t.strictSame(gyroOf('deg/s', { gyroUnit }), [3]);
  t.strictSame(gyroOf('rpm', { gyroUnit }), [18]);
  t.match(gyroOf('rad/s', { gyroUnit }), [3, /says rad\/s, but is read in deg\/s/]);
  t.strictSame(gyroOf('deg/s', { gyroUnit, columns: { wx: { unit: 'rad/s' } } }), [rounded(3 / DEGREE)]);
});

t.test('what would need a guess is refused', async (t) => {
  for (const [config, content, message] of [
    [speed, 't,v [furlongs]\n1,2', /line 1 has the unit "furlongs" for the column v. State one of m\/s/],
    [rates, 't,left [m/s],right [m/s]\n1,2,3', /has the unit "m\/s" for the column left/],
    [speed, 't,speed,velocity\n1,2,3', /"speed" and "velocity", and either may be v/],
    [{ type: 'heading' }, 't,heading\n1,2', /has no column yaw.*key columns/],
    [speed, 't,v\n01/02/2024 12:00:00,2', /line 2 has the stamp "01\/02\/2024 12:00:00".*year first/],
    [speed, 't,v\n2023-02-30T12:00:00Z,2', /line 2 has the stamp/],
    [speed, 't,v\n2023-02-03T12:00:00Z,2\n5,2', /line 3 has both dates and numbers/],
    [{ ...speed, columns: { vv: 'a' } }, 't,a\n1,2', /sensors.wheel.columns.vv is no column.*Did you mean/],
    [{ ...speed, columns: { v: 'b' } }, 't,v\n1,2', /has no column "b", which the rig names as v/],
    [imu, `${IMU}\n1,0,0,0,,,\n2,,,,0,0,9\n`, /line 2 is the first of 2 rows without a value.*accelTopic/],
    [gnss, 't,sensor,lat,lon,alt\n1,gps1,1,2,3\n2,gps2,1,2,3', /has rows of "gps1", "gps2". Choose.*rows: "gps1"/],
    [{ ...gnss, rows: 'gps3' }, 't,sensor,lat,lon,alt\n1,gps1,1,2,3', /has no rows of "gps3".*one of "gps1"/],
    [{ type: 'magnetometer' }, 't,sensor,x,y,z\n1,gyro,0,0,0', /has rows of "gyro"/],
    [gnss, 't,lat,lon,alt,v,w\n1,,,,1,2', /has no row with values for the sensor gnss/],
    [gnss, 't,lat,lon,alt,fix [nmea]\n1,1,2,3,-1', /"-1".*the code nmea does not have/],
  ])
    t.throws(() => read(t, config, content), { name: 'InputError', message }, content);
});

t.test('rows without values, and a last row that is cut short anywhere, are skipped and told', async (t) => {
  const whole = table('t,v,w', 8, (k) => `${k},1.5,${k}.257e-2`);
  const clean = read(t, twist, whole).packets;
  t.strictSame(read(t, twist, whole.trimEnd()), { packets: clean, warnings: [] }, 'no last line end');
  t.strictSame(read(t, speed, `${table('t,v', 8, (k) => `${k},1.25`)}8,1.5`).warnings, [], 'a last 0 is not written');
  t.match(read(t, speed, `${table('t,v', 40, (k) => `${k},1.25`)}40,1.5`).warnings, [/line 42 is cut short/]);
  const next = '8,1.5,-8.257e-2';
  for (let length = 1; length < next.length; length++) {
    const { packets, warnings } = read(t, twist, whole + next.slice(0, length));
    t.strictSame(packets, clean, next.slice(0, length));
    t.match(warnings, [/line 10/]);
  }
  t.match(read(t, twist, `${whole}"8","1.`).warnings, [/line 10 is cut short/]);
  const { packets, warnings } = read(t, twist, `${whole}NaN,NaN,NaN\nNaN,1,1\n9,nan,0\n10,,\n11,inf,0\n`);
  t.strictSame(packets, clean);
  t.match(warnings, [/skipped 5 rows without a value for each of t, v, w, the first at line 10/]);
});

t.test('a fix column has words or the numbers of a code, and a guess is told', async (t) => {
  for (const [name, cells, fixes, warning, config = gnss] of [
    ['fix', 'No Fix,2D,3d,RTK_FLOAT,rtkFixed,TRUE,', ['none', '2d', '3d', 'rtkFloat', 'rtkFixed', '3d', undefined]],
    ['status', '-1,0,2', ['none', '3d', 'rtkFixed']],
    ['fix_quality', '0,1,2', ['none', '3d', 'dgps']],
    ['fix', '0,4.0,5', ['none', 'rtkFixed', 'rtkFloat']],
    ['fix_type', '1,2,3', ['none', '2d', '3d']],
    [
      'fix',
      '0,1',
      ['none', '3d'],
      /has 0 in its column "fix", which is no fix in nmea and a fix in navSatStatus. It is read as nmea/,
    ],
    ['fix', '0,1', ['3d', 'dgps'], undefined, { ...gnss, columns: { fix: { unit: 'navSatStatus' } } }],
    ['status', 'moving,none', [undefined, 'none'], /"moving".*count as fixes/],
  ]) {
    const values = cells.split(',');
    const { packets, warnings } = read(
      t,
      config,
      table(`t,lat,lon,alt,${name}`, values.length, (k) => `${k},48,11,5,${values[k]}`),
    );
    t.strictSame(
      packets.map(({ fix, lat }) => [fix, lat]),
      fixes.map((fix) => [fix, 48]),
      `${name}: ${cells}`,
    );
    t.match(warnings.join(), warning ?? /^$/);
  }
});

const SENSORS = { imu, gnss, wheel: twist };
const LOGGED = [
  { sensor: 'imu', t: 1, gyro: [1, 2, 3], accel: [4, 5, 6] },
  { sensor: 'gnss', t: 1.25, lat: 48, lon: 11, alt: 5 },
  { sensor: 'wheel', t: 1.5, v: 7, w: 8 },
];

t.test('all sensors in one file', async (t) => {
  const names = 'wx,wy,wz,ax,ay,az,lat,lon,alt,v,w';
  const numbered = {
    imu: { ...imu, columns: { sensor: 1, t: 2, wx: 3, wy: 4, wz: 5, ax: 6, ay: 7, az: 8 } },
    gnss: { ...gnss, columns: { sensor: 1, t: 2, lat: 3, lon: 4, alt: 5 } },
    wheel: { ...twist, rows: 'W', columns: { sensor: 1, t: 2, v: 3, w: 4 } },
  };
  const sparse = `t,${names}\n1,1,2,3,4,5,6,,,,,\n1.25,,,,,,,48,11,5,,\n1.5,,,,,,,,,,7,8\n`;
  for (const [content, sensors = SENSORS] of [
    [sparse],
    [sparse.replace(/,(?=[,\n])/g, ',NaN')],
    [
      `t,type,${names}\n1,IMU,1,2,3,4,5,6,0,0,0,0,0\n1.25,GPS,0,0,0,0,0,0,48,11,5,0,0\n1.5,odom,0,0,0,0,0,0,0,0,0,7,8\n`,
    ],
    ['GPS,1.25,48,11,5\nIMU,1,1,2,3,4,5,6\nW,1.5,7,8\n', numbered],
  ])
    t.strictSame(readAll(t, sensors, content), { packets: LOGGED, warnings: [] }, content);
  t.match(read(t, speed, 't,sensor,v\n1,Wheel,1\n2,wheel,2\n3,,3\n4,wind,4\n'), {
    packets: { length: 2 },
    warnings: [/skipped 1 row.*line 4/],
  });
  t.equal(
    read(t, gnss, 't,lat,lon,alt,speed\n1,,,,\n2,,,,\n3,48,11,5,1\n').packets.length,
    3,
    'rows without a fix are kept',
  );
  t.strictSame(read(t, gnss, sparse).packets, [LOGGED[1]], 'also if the rig has only some of them');

  const halves = [
    { sensor: 'imu', t: 1, gyro: [1, 2, 3] },
    { sensor: 'imu', t: 1.5, accel: [4, 5, 6] },
  ];
  for (const content of [
    `${IMU}\n1,1,2,3,,,\n1.5,,,,4,5,6\n`,
    't,sensor,x,y,z\n1,gyroscope,1,2,3\n1.5,accel,4,5,6\n2,light,0,0,0\n',
  ])
    t.strictSame(read(t, { ...imu, accelTopic: 'log' }, content), { packets: halves, warnings: [] }, content);
});

t.test('readings that a logger repeats in every row count once', async (t) => {
  // The robot parks after 15 readings.
  const row = (k) => `${k / 100},0,0,0,0,0,9,${Math.min(Math.floor(k / 10), 15)},0`;
  const { packets, warnings } = readAll(t, { imu, wheel: twist }, table(`${IMU},v,w`, 200, row));
  t.strictSame(
    stampsOf({ packets: packets.filter(({ sensor }) => sensor === 'wheel') }),
    Array.from({ length: 20 }, (_, k) => k / 10),
  );
  t.equal(packets.length, 220);
  t.match(warnings, [/skipped 180 rows for wheel/]);
});

/** The output of rostopic echo -p for messages, given as flat fields. */
function echo(...messages) {
  const fields = Object.keys(messages[0]).map((name) => `field.${name}`);
  const row = (k) => `${k + 2}002000000,${k},${k + 2}000000000,a,${Object.values(messages[k])}`;
  return table(`%time,field.header.seq,field.header.stamp,field.header.frame_id,${fields}`, messages.length, row);
}
const vector = (name, ...values) => Object.fromEntries(values.map((value, k) => [`${name}.${'xyzw'[k]}`, value]));
const list = (name, values) => Object.fromEntries(values.map((value, k) => [name + k, value]));

t.test('rostopic echo -p is read as its messages are', async (t) => {
  const pose = (name) => ({ ...vector(`${name}.position`, 1, 2, 3), ...vector(`${name}.orientation`, 0, 0, 0, 1) });
  const odometry = {
    child_frame_id: 'base',
    ...pose('pose.pose'),
    ...vector('twist.twist.linear', 4, 5, 6),
    ...vector('twist.twist.angular', 0, 0, 7),
  };
  const placed = { position: [1, 2, 3], orientation: [0, 0, 0, 1] };
  const fix = {
    'status.status': 2,
    latitude: 48,
    longitude: 11,
    altitude: 5,
    ...list('position_covariance', [1, 0, 0, 0, 4, 0, 0, 0, 9]),
    position_covariance_type: 2,
  };
  const joints = {
    ...list('name', ['left_wheel', 'right_wheel']),
    ...list('position', [0, 0]),
    ...list('velocity', [3, 4]),
  };
  for (const [config, message, fields] of [
    [
      imu,
      { ...vector('angular_velocity', 1, 2, 3), ...vector('linear_acceleration', 4, 5, 6) },
      { gyro: [1, 2, 3], accel: [4, 5, 6] },
    ],
    [gnss, fix, { lat: 48, lon: 11, alt: 5, fix: 2, sigma: [1, 2, 3] }],
    [twist, odometry, { v: 4, w: 7 }],
    [rates, joints, { left: 3, right: 4 }],
    [{ type: 'odometry' }, odometry, placed],
    [{ type: 'velocity' }, vector('vector', 1, 'nan', 3), { velocity: [1, null, 3] }],
    [{ type: 'pose' }, pose('pose'), placed],
    [{ type: 'heading' }, vector('quaternion', 0, 0, 0, 1), { yaw: 0 }],
    [{ type: 'barometer' }, { fluid_pressure: 1e5, variance: 0 }, { pressure: 1e5 }],
    [{ type: 'magnetometer' }, vector('magnetic_field', 2e-5, 0, 0), { field: [2e-5, 0, 0] }],
    [
      { type: 'range', anchors: { a: [0, 0, 0] } },
      { min_range: 0, max_range: 9, range: 4 },
      { anchor: 'a', range: 4 },
    ],
  ])
    t.strictSame(
      read(t, config, echo(message)),
      { packets: [{ sensor: config.type, t: 2, ...fields }], warnings: [] },
      config.type,
    );
  const bare =
    '%time,field.linear.x,field.linear.y,field.angular.z\n1500000000,1,0,2\n1600000000,nan,0,2\n1700000000,1,0,2\n';
  t.match(read(t, twist, bare), {
    packets: [{ t: 1.5, v: 1, w: 2 }, { t: 1.7 }],
    warnings: [/skipped 1 of its rows.*line 3/],
  });
  t.throws(() => read(t, imu, echo(fix)), /holds sensor_msgs\/NavSatFix, which cannot serve/);
});

t.test('a draft finds each sensor of a file, and no more', async (t) => {
  const draftOf = async (files) => {
    const { sensors } = (await draftRig(t.testdir(files), [])).rig;
    return Object.values(sensors).map(({ type, topic, rows, accelTopic, accelRows }) =>
      [type, topic, rows, accelTopic, accelRows].filter(Boolean).join(' '),
    );
  };
  const [gyro, accel, place] = ['0.001,0,0.01', '0,0,9.8', (k) => `${48 + k * 1e-6},11,5`];
  const cycle = (header, ...rows) => table(header, 240, (k) => `${k / 100},${rows[k % rows.length](k)}`);
  t.strictSame(
    await draftOf({
      'log.csv': cycle(
        `${IMU},lat,lon,alt,speed`,
        () => `${gyro},${accel},,,,`,
        (k) => `,,,,,,${place(k)},1`,
      ),
    }),
    ['imu log.csv', 'gnss log.csv'],
  );
  t.strictSame(
    await draftOf({
      'log.csv': cycle(
        `${IMU},sensor,lat,lon,alt`,
        () => `${gyro},${accel},imu,,,`,
        (k) => `,,,,,,gps1,${place(k)}`,
        (k) => `,,,,,,gps2,${place(k + 99)}`,
      ),
    }),
    ['imu log.csv imu', 'gnss log.csv gps1', 'gnss log.csv gps2'],
  );
  t.strictSame(
    await draftOf({
      'log.csv': cycle(
        IMU,
        () => `${gyro},,,`,
        () => `,,,${accel}`,
      ),
    }),
    ['imu log.csv log.csv'],
  );
  t.strictSame(
    await draftOf({
      'log.csv': cycle(
        't,sensor,x,y,z',
        () => `gyro,${gyro}`,
        () => `acc,${accel}`,
      ),
    }),
    ['imu log.csv gyro log.csv acc'],
  );
  t.strictSame(
    await draftOf({
      'Gyroscope.csv': cycle('time,x,y,z', () => gyro),
      'Accelerometer.csv': cycle('time,x,y,z', () => accel),
      'gps.csv': cycle(
        'time,latitude,longitude,altitude,speed,yaw',
        (k) => `${place(k)},1,0`,
        () => ',,,0,0',
      ),
    }),
    ['imu Gyroscope.csv Accelerometer.csv', 'gnss gps.csv'],
  );
});

t.test('a recording that is written has the usual columns, and its rig says so', async (t) => {
  const folder = t.testdir();
  writeRecording(folder, {
    rig: { sensors: { imu: { ...imu, rows: 'a', columns: { t: 'clock' } } } },
    packets: [LOGGED[0]],
  });
  const recording = openRecording(folder);
  t.match([...recording.packets(recording.rig())], [{ packet: LOGGED[0] }]);
});
