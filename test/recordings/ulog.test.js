import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { Matrix4, Quaternion, Vector3 } from 'three';
import { EnuFrame } from '#src/math/geodesy.js';
import { estimateRecording } from '#src/offline/estimate.js';
import { parseRig } from '#src/protocol/rig.js';
import { draftRig } from '#src/recordings/draft/index.js';
import { openRecording } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { record, ulogRecords } from './ulog-writer.js';

const folder = t.testdir();
let files = 0;
function save(records, name = `${files++}.ulg`) {
  const file = path.join(folder, name);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, Buffer.concat(records));
  return file;
}

const imu = (seconds) => [
  'sensor_combined',
  seconds,
  { gyro_rad: [0.5, 0.25, 1], gyro_integral_dt: 4000, accelerometer_m_s2: [1, 2, -9.75] },
];
const imus = (count) => Array.from({ length: count }, (_, i) => imu(1 + i / 250));
const rounded = (value) =>
  JSON.parse(JSON.stringify(value, (_, x) => (typeof x === 'number' ? Number(x.toPrecision(6)) : x)));

async function read(file, config, sensor = 'it') {
  const recording = openRecording(file);
  const rig = parseRig({
    sensors: { imu: { type: 'imu', topic: 'sensor_combined' }, ...(config && { [sensor]: config }) },
  });
  const packets = [];
  for await (const { packet } of recording.packets(rig)) if (!config || packet.sensor === sensor) packets.push(packet);
  return { packets, warnings: recording.warnings() };
}

/** The packets that a sensor gets from the rows, on the topic of the first unless it names one. */
async function packetsOf(config, ...rows) {
  const { packets } = await read(
    save(ulogRecords([imu(1), ...rows])),
    { topic: rows[0][0], ...config },
    config.type === 'imu' ? 'imu' : 'it',
  );
  return rounded(packets.map((packet) => ({ ...packet, sensor: undefined })));
}

t.test('each topic gives packets in SI units, with z up', async (t) => {
  t.same(
    await packetsOf({ type: 'imu' }, imu(2)),
    [0.998, 1.998].map((t) => ({ t, gyro: [0.5, -0.25, -1], accel: [1, -2, 9.75] })),
  );
  const deltas = {
    timestamp_sample: 1.9e6,
    delta_angle: [0.01, 0.02, 0.03],
    delta_velocity: [0, 0, -0.2],
    delta_angle_dt: 1e4,
    delta_velocity_dt: 2e4,
  };
  t.same(await packetsOf({ type: 'imu' }, ['vehicle_imu/2', 2, deltas]), [
    { t: 1.895, gyro: [1, -2, -3], accel: [0, 0, 10] },
  ]);
  t.same(await packetsOf({ type: 'magnetometer' }, ['vehicle_magnetometer', 2, { magnetometer_ga: [0.2, 0.1, 0.4] }]), [
    { t: 2, field: [2e-5, -1e-5, -4e-5] },
  ]);
  for (const [topic, fields] of [
    ['vehicle_air_data', { baro_pressure_pa: 99_000 }],
    ['sensor_baro', { pressure: 990 }],
    ['sensor_baro/1', { pressure: 99_000 }],
  ])
    t.same(await packetsOf({ type: 'barometer' }, [topic, 2, fields]), [{ t: 2, pressure: 99_000 }]);
  const beam = (more) => [
    'distance_sensor',
    2,
    { current_distance: 3, min_distance: 0.1, max_distance: 9, orientation: 25, signal_quality: -1, ...more },
  ];
  t.same(
    await packetsOf(
      { type: 'barometer' },
      beam(),
      beam({ orientation: 0 }),
      beam({ current_distance: 9 }),
      beam({ signal_quality: 0 }),
    ),
    [{ t: 2, altitude: 3 }],
  );
});

t.test("a receiver's old and new fields give fixes, velocities and headings", async (t) => {
  const common = {
    eph: 2,
    epv: 3,
    fix_type: 3,
    vel_n_m_s: 1,
    vel_e_m_s: 2,
    vel_d_m_s: 3,
    s_variance_m_s: 0.5,
    vel_ned_valid: true,
    heading: NaN,
  };
  for (const [topic, place, ellipsoid] of [
    ['vehicle_gps_position', { lat: 481e6, lon: -115e6, alt: 450e3, alt_ellipsoid: 500e3 }, 'alt_ellipsoid'],
    [
      'sensor_gps/1',
      { latitude_deg: 48.1, longitude_deg: -11.5, altitude_msl_m: 450, altitude_ellipsoid_m: 500 },
      'altitude_ellipsoid_m',
    ],
  ]) {
    const rows = [
      { heading: Math.PI / 6 },
      { fix_type: 6, [ellipsoid]: 0, vel_ned_valid: false },
      { fix_type: 2 },
      { fix_type: 1 },
      { fix_type: 8 },
    ].map((more) => [topic, 2, { ...common, ...place, ...more }]);
    const fix = { t: 2, lat: 48.1, lon: -11.5, sigma: [2, 2, 3], fix: 0 };
    t.same(await packetsOf({ type: 'gnss' }, ...rows), [
      { ...fix, alt: 500 },
      { ...fix, alt: 450, fix: 2 },
      fix,
      { t: 2, fix: false },
      { t: 2, fix: false },
    ]);
    t.same(await packetsOf({ type: 'velocity', topic: `${topic}/velocity` }, ...rows), [
      { t: 2, velocity: [2, 1, -3], sigma: [0.5, 0.5, 0.5] },
    ]);
    t.same(await packetsOf({ type: 'heading', topic: `${topic}/heading` }, ...rows), [
      { t: 2, yaw: rounded(Math.PI / 3) },
    ]);
  }
});

t.test('optical flow gives a velocity', async (t) => {
  // In MAVLink, moving forward gives a positive flow about y, and moving right a negative one about x.
  const fields = {
    pixel_flow: [0.015, 0.12],
    delta_angle: [0.04, 0.02, 0],
    distance_m: 2,
    integration_timespan_us: 1e5,
    quality: 200,
  };
  const old = {
    pixel_flow_x_integral: 0.015,
    pixel_flow_y_integral: 0.12,
    gyro_x_rate_integral: 0.04,
    gyro_y_rate_integral: 0.02,
    ground_distance_m: 2,
    integration_timespan: 1e5,
    quality: 200,
  };
  const rows = [{}, { quality: 0 }, { distance_m: NaN }].map((more) => [
    'vehicle_optical_flow',
    2,
    { ...fields, ...more },
  ]);
  for (const each of [rows, [['optical_flow', 2, old]]])
    t.same(await packetsOf({ type: 'velocity' }, ...each), [{ t: 1.95, velocity: [2, -0.5, null] }]);
});

t.test('a pose turns from NED and FRD to ENU and FLU', async (t) => {
  const turn = new Quaternion(1, -2, 3, 4).normalize();
  const q = [turn.w, turn.x, turn.y, turn.z];
  const wanted = new Matrix4(0, 1, 0, 0, 1, 0, 0, 0, 0, 0, -1, 0, 0, 0, 0, 1)
    .multiply(new Matrix4().makeRotationFromQuaternion(turn))
    .scale(new Vector3(1, -1, -1));
  for (const [type, topic, fields] of [
    ['odometry', 'vehicle_visual_odometry', { position: [1, 2, 3], q }],
    ['pose', 'vehicle_mocap_odometry', { x: 1, y: 2, z: 3, q }],
  ]) {
    const [{ position, orientation }, ...others] = await packetsOf(
      { type },
      [topic, 2, fields],
      [topic, 3, { ...fields, q: [NaN, 0, 0, 0] }],
    );
    t.same([position, others], [[2, 1, -3], []]);
    t.ok(new Quaternion(...orientation).normalize().angleTo(new Quaternion().setFromRotationMatrix(wanted)) < 1e-4);
  }
});

t.test('a log that is cut, damaged or appended to is read as far as it goes', async (t) => {
  const records = ulogRecords(imus(100));
  const [head, tail] = [records.slice(0, -50), records.slice(-50)];
  const outcome = async (...parts) => {
    const { packets, warnings } = await read(save(parts.flat()));
    return [packets.length, warnings.join(' ')];
  };
  t.same(await outcome(head, record('Z', 'a later type'), tail), [100, '']);
  t.match(await outcome(head, tail[0].subarray(0, 9)), [50, /cut short/]);
  t.match(await outcome(head, Buffer.alloc(3000)), [50, /cut short/]);
  t.match(await outcome(head, record('O', [250, 0]), tail), [100, /lacks 0.25 s/]);
  for (const junk of [
    Buffer.alloc(700),
    Buffer.alloc(700, 0xff),
    record('D', [0, 0, 1]),
    record('D', [9, 9]),
    record('A', 'abcde'),
  ])
    t.match(await outcome(head, junk, tail), [100, /a damaged chunk/]);
  for (const at of [2, 3])
    t.match(
      await outcome(records.toSpliced(at, 0, Buffer.alloc(9))),
      [100, /a damaged chunk/],
      'among the definitions',
    );
  const appendedAt = Buffer.concat(head).length + 9;
  t.equal(
    (await outcome(ulogRecords(imus(50), { incompatible: 1, appendedAt }), tail[0].subarray(0, 9), tail))[0],
    100,
  );
  await t.rejects(read(save(ulogRecords(imus(1), { incompatible: 2 }))), /later ULog version/);
  await t.rejects(read(save(records.slice(0, 3))), /ends before its first message/);
  const circular = [record('F', 'loop:uint64_t timestamp;loop again;'), record('A', [0, 7, 0], 'loop')];
  t.equal((await outcome(head, circular, tail))[0], 100);
});

t.test('a log of several blocks keeps its order, and a folder may hold one log', async (t) => {
  const rows = imus(3000).flatMap((row, i) => (i % 500 ? [row] : [row, ['mission', 0, { count: 1 }]]));
  const filler = record('Z', Buffer.alloc(1000));
  const records = ulogRecords(rows).flatMap((each, i) => (i > 9 ? [each, filler] : each));
  const flight = path.dirname(save(records, 'flight/log001.ulg'));
  const { packets } = await read(flight);
  t.ok(packets.length === 3000 && packets.every(({ t }, i) => i === 0 || t > packets[i - 1].t));
  save(ulogRecords(imus(1)), 'flight/log002.ulg');
  await t.rejects(read(flight), /several ULog files/);
});

t.test(
  "a simulated flight is drafted and localized from its log, with the autopilot's mounts and delays",
  async (t) => {
    const origin = { lat: 48, lon: 11, alt: 500 };
    const antenna = {
      T_imu_sensor: [
        [1, 0, 0, -0.3],
        [0, 1, 0, 0.2],
        [0, 0, 1, 0.4],
        [0, 0, 0, 1],
      ],
      timeOffset: -0.11,
    };
    const sensors = {
      imu: { type: 'imu' },
      gnss: { type: 'gnss', noise: [0.3, 0.3, 0.5], ...antenna },
      speed: { type: 'velocity', frame: 'world', ...antenna },
      baro: { type: 'barometer' },
      mag: { type: 'magnetometer' },
    };
    const flight = simulate({
      rig: { origin, sensors },
      trajectory: 'drone',
      seed: 1,
      startTime: 20,
      rest: 3,
      duration: 30,
      sensors: { gnss: { rate: 5, phase: 0.1 }, speed: { rate: 5, phase: 0.1 } },
    });
    const packets = [...flight.packets()].map(({ packet }) => packet).sort((a, b) => a.t - b.t);
    const frd = ([x, y, z], k = 1) => [k * x, -k * y, -k * z];
    const rows = packets.flatMap((packet) => {
      const { sensor, t } = packet;
      if (sensor === 'imu')
        return [['sensor_combined', t, { gyro_rad: frd(packet.gyro), accelerometer_m_s2: frd(packet.accel) }]];
      if (sensor === 'mag') return [['vehicle_magnetometer', t, { magnetometer_ga: frd(packet.field, 1e4) }]];
      if (sensor === 'baro')
        return [
          [
            'vehicle_air_data',
            t,
            { baro_pressure_pa: packet.pressure ?? 101_325 * (1 - packet.altitude / 44_330.77) ** 5.25588 },
          ],
        ];
      if (sensor !== 'gnss') return [];
      const { lat, lon, alt } = packet.enu ? new EnuFrame(origin).toGeodetic(packet.enu) : packet;
      const [east, north, up] = packets.find((other) => other.sensor === 'speed' && other.t >= t - 1e-6)?.velocity ?? [
        NaN,
        NaN,
        NaN,
      ];
      const fields = {
        latitude_deg: lat,
        longitude_deg: lon,
        altitude_ellipsoid_m: alt,
        eph: 0.3,
        epv: 0.5,
        fix_type: 3,
        vel_n_m_s: north,
        vel_e_m_s: east,
        vel_d_m_s: -up,
        s_variance_m_s: 0.1,
        vel_ned_valid: true,
      };
      return ['sensor_gps', 'vehicle_gps_position'].map((topic) => [topic, t, fields]);
    });
    const slow = [
      'vehicle_imu',
      21,
      { delta_angle: [1e-5, 0, 0], delta_velocity: [0, 0, -0.1], delta_angle_dt: 1e4, delta_velocity_dt: 1e4 },
    ];
    const parameters = {
      EKF2_IMU_POS_X: 0.1,
      EKF2_GPS_POS_X: -0.2,
      EKF2_GPS_POS_Y: -0.2,
      EKF2_GPS_POS_Z: -0.4,
      EKF2_GPS_DELAY: 110,
    };
    const file = save(ulogRecords([...rows, slow], { parameters }));

    const { rig, leftOut } = await draftRig(file, []);
    t.same(
      Object.values(rig.sensors).map(({ topic }) => topic),
      [
        'sensor_combined',
        'vehicle_gps_position',
        'vehicle_gps_position/velocity',
        'vehicle_air_data',
        'vehicle_magnetometer',
      ],
    );
    t.same(
      leftOut.map(({ topic }) => topic),
      ['vehicle_imu', 'sensor_gps', 'sensor_gps/velocity'],
    );
    t.same(rounded([rig.sensors.gnss0.T_imu_sensor, rig.sensors.gnss0.timeOffset, rig.T_imu_body[0][3]]), [
      antenna.T_imu_sensor,
      -0.11,
      -0.1,
    ]);
    const { track, estimator } = await estimateRecording(
      openRecording(file),
      parseRig({ ...rig, origin, T_imu_body: undefined }),
    );
    const late = [...track].filter(({ t }) => t > 35);
    const worst = Math.max(
      ...late.map(({ t, position }) => new Vector3(...position).distanceTo(new Vector3(...flight.truth(t).p))),
    );
    t.ok(late.length > 1000 && worst < 0.5, `within ${worst} m`);
    for (const [name, { fused, received }] of Object.entries(estimator.health().sensors))
      t.ok(fused > 0.6 * received, `${name}: ${fused} of ${received}`);
  },
);
