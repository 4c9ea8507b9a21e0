// mins tune on simulated recordings whose true rig differs from the one that it is given.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { apply } from '#src/math/mat3.js';
import { fromRows } from '#src/math/se3.js';
import { radiansBetween, toQuaternion } from '#src/math/so3.js';
import { mergePatch } from '#src/protocol/changes.js';
import { readRig, writeRecording } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { repaired } from '#src/tuning/repair.js';
import { tune } from '#src/tuning/tune.js';
import { MAIN } from '../../../test/support/cli.js';
import { jsonBag } from '../../../test/support/json-bags.js';
import { inWarehouse, laser } from '../../../test/support/lasers.js';
import { mount } from '../../../test/support/scenario.js';

t.setTimeout(300_000);
const root = t.testdir();
let count = 0;

const imu = { type: 'imu' };
const wheel = { type: 'wheel', input: 'wheelRates', radii: [0.15, 0.15], baseline: 0.6 };
const twist = { type: 'wheel', input: 'twist' };

const simulated = (sensors, { behaviour, ...options } = {}) =>
  simulate({
    trajectory: 'rover',
    seed: 1,
    rest: 2,
    duration: 25,
    ...options,
    rig: { sensors },
    sensors: { ...behaviour, imu: { rate: 50, ...behaviour?.imu } },
  });

function record(sensors, truth = {}, { alter = (packet) => packet, ...options } = {}) {
  const simulation = simulated(mergePatch(sensors, truth), options);
  const folder = path.join(root, String(count++));
  writeRecording(folder, {
    rig: { sensors },
    packets: Array.from(simulation.packets(), ({ packet }) => alter(packet)),
  });
  return folder;
}

/** The tuned sensors, and the keys that have changed as sensor.key. */
async function tuned(place, sensors) {
  const tuning = await tune(place, { sensors }, { threads: 0 });
  const changed = tuning.repairs.flatMap(({ sensor, keys }) => Object.keys(keys).map((key) => `${sensor}.${key}`));
  return { ...tuning, ...repaired({ sensors }, tuning.repairs), changed: [...new Set(changed)].sort() };
}

const near = (t, found, wanted, tolerance, message) =>
  t.ok(Math.abs(found - wanted) < tolerance, message, { found, wanted });

t.test("the command repairs several mistakes at once, in the user's own file", async (t) => {
  const rpm = 30 / Math.PI;
  const folder = record(
    { imu, wheel },
    {
      imu: { gyroUnit: 'deg/s', accelUnit: 'g' },
      wheel: { radii: [0.15 / rpm, 0.15 / rpm], noise: 0.2 * rpm, readings: ['left', '-right'], timeOffset: -0.7 },
    },
  );
  const [own, out] = [path.join(folder, 'rig.yaml'), path.join(root, 'tuned.yaml')];
  fs.writeFileSync(own, `# My rover\nmap: absent\n${fs.readFileSync(own, 'utf8')}`);
  const { status, stdout } = spawnSync(process.execPath, [MAIN, 'tune', folder, '--out', out], { encoding: 'utf8' });
  t.equal(status, 0);
  const { sensors, estimator, map } = readRig(out);
  t.equal(map, 'absent', 'the map is not needed, and its key is kept');
  t.match(sensors, {
    imu: { gyroUnit: 'deg/s', accelUnit: 'g', gyroAxes: undefined },
    wheel: { readings: ['left', '-right'] },
  });
  near(t, sensors.wheel.radii[0] * rpm, 0.15, 0.004, 'the radius');
  near(t, sensors.wheel.timeOffset, -0.7, 0.03, 'the offset');
  t.equal(estimator.window, 1.5, 'a window for packets that late');
  t.match(fs.readFileSync(out, 'utf8'), /^# My rover\n[^]*# TUNED: It reads 9.\d+ times the speed, as if in rpm/);
  t.match(stdout, /Changes:[^]*wheel.readings: \[left, -right\][^]*surprise before +after/);
});

t.test('the command refuses to write over the recording, and names a bad rig', async (t) => {
  const folder = record({ imu, wheel }, {}, { duration: 3 });
  const mins = (...args) =>
    spawnSync(process.execPath, [MAIN, 'tune', folder, ...args], { encoding: 'utf8', cwd: root });
  t.match(mins('--out', path.join(folder, 'imu.csv')), { status: 1, stderr: /is part of the recording/ });
  fs.writeFileSync(path.join(root, 'bad.yaml'), 'sensors: {imu: {type: imu, gyroAxes: [x, x, z]}}');
  t.match(mins('--rig', 'bad.yaml', '--out', 'x.yaml'), {
    status: 1,
    stderr: /bad.yaml.*gyroAxes.*Name each of x, y, z once/,
  });
});

t.test('a right rig comes back unchanged', async (t) => {
  const sensors = { imu, wheel, gnss: { type: 'gnss', noise: 0.2 } };
  const { changed, before, after } = await tuned(record(sensors), sensors);
  t.same([changed, after], [[], before]);
});

t.test('a level floor cannot show the signs of roll and pitch, or the height of a mount', async (t) => {
  const sensors = { imu, wheel };
  const { changed, unshown } = await tuned(record(sensors, {}, { trajectory: 'warehouse' }), sensors);
  t.same(changed, []);
  t.match(unshown.join('\n'), /The sign of the gyro's x and y[^]*wheel.translation.z.*Roll and pitch the robot/);
});

t.test('too little evidence changes nothing', async (t) => {
  const [sensors, truth] = [
    { imu, wheel },
    { imu: { gyroUnit: 'deg/s' }, wheel: { readings: ['right', 'left'] } },
  ];
  t.match(await tuned(record(sensors, truth, { rest: 25 }), sensors), { changed: { length: 0 }, lack: /no turn/ });
  t.match(await tuned(record(sensors, truth, { duration: 7 }), sensors), { changed: { length: 0 }, lack: /under 8 s/ });
  t.match(await tuned(record({ imu }), { imu }), { changed: { length: 0 }, lack: /no sensor to compare/ });
});

t.test("a gyro's sign is told from the wheels', and tracks get their baseline", async (t) => {
  const sensors = { imu, wheel };
  const result = await tuned(
    record(sensors, { imu: { gyroAxes: ['x', 'y', '-z'] }, wheel: { baseline: 0.9 } }),
    sensors,
  );
  t.same(
    [result.changed, result.sensors.imu.gyroAxes],
    [
      ['imu.gyroAxes', 'wheel.baseline'],
      ['x', 'y', '-z'],
    ],
  );
  near(t, result.sensors.wheel.baseline, 0.9, 0.03, 'the baseline');
});

t.test('a world with y up, a skew mount and a noise that is far off', async (t) => {
  const sensors = { imu, pose: { type: 'pose', noise: { position: 0.001, orientation: 0.001 } } };
  const T_imu_sensor = mount([0.6, -0.9, 0.5], [0, 0, 0]);
  const truth = { pose: { worldAxes: ['x', '-z', 'y'], T_imu_sensor, noise: { position: 0.008, orientation: 0.008 } } };
  const { pose } = (await tuned(record(sensors, truth, { trajectory: 'drone' }), sensors)).sensors;
  t.same(pose.worldAxes, ['x', '-z', 'y']);
  near(t, radiansBetween(fromRows(pose.T_imu_sensor).R, fromRows(T_imu_sensor).R), 0, 0.01, 'the mount');
  near(t, pose.noise.position, 0.008, 0.004, 'the noise');
});

t.test('a pose that restarts is an odometry, and stamps in bursts are spread', async (t) => {
  const sensors = { imu, wheel: twist, vio: { type: 'pose', noise: { position: 0.003, orientation: 0.002 } } };
  let origin;
  const restart = (packet) => {
    if (packet.sensor !== 'vio' || packet.t < 14) return packet;
    origin ??= packet.position;
    return { ...packet, position: packet.position.map((value, k) => value - origin[k]) };
  };
  const result = await tuned(
    record(sensors, {}, { alter: restart, behaviour: { imu: { rate: 100, burst: 5 } } }),
    sensors,
  );
  t.match(result.sensors, { imu: { stamps: 'bursts' }, vio: { type: 'odometry' } });
  t.equal(result.after.resets, 0);
});

t.test("a bag's drivers: two IMU topics, no status, a twist in the world, and joints without velocities", async (t) => {
  const origin = { lat: 47, lon: 8, alt: 400 };
  const simulation = simulate({
    rig: { origin, sensors: { imu, odom: twist, joints: wheel, gnss: { type: 'gnss', noise: 0.2 } } },
    trajectory: 'rover',
    seed: 1,
    rest: 2,
    duration: 25,
    startTime: 100,
    sensors: { imu: { rate: 50 }, odom: { rate: 20 }, joints: { rate: 20 } },
  });
  const xyz = ([x, y, z, w]) => ({ x, y, z, w });
  const [zero, angles] = [xyz([0, 0, 0]), [0, 0]];
  const messagesOf = {
    imu: ({ gyro, accel }) => [
      ['/gyro', 'sensor_msgs/Imu', { angular_velocity: xyz(gyro), linear_acceleration: zero }],
      ['/accel', 'sensor_msgs/Imu', { angular_velocity: zero, linear_acceleration: xyz(accel) }],
    ],
    odom({ t, v, w }) {
      const { R, p } = simulation.truth(t);
      const pose = { pose: { position: xyz(p), orientation: xyz(toQuaternion(R)) } };
      return [
        [
          '/odom',
          'nav_msgs/Odometry',
          { pose, twist: { twist: { linear: xyz(apply(R, [v, 0, 0])), angular: xyz([0, 0, w]) } } },
        ],
      ];
    },
    joints({ left, right }) {
      const position = [left, right].map((rate, k) => (angles[k] += rate / 20));
      return [
        ['/joints', 'sensor_msgs/JointState', { name: ['left_wheel', 'right_wheel'], position, velocity: [0, 0] }],
      ];
    },
    gnss: ({ lat, lon, alt }) => [
      [
        '/fix',
        'sensor_msgs/NavSatFix',
        {
          status: { status: -1 },
          latitude: lat,
          longitude: lon,
          altitude: alt,
          position_covariance: [],
          position_covariance_type: 0,
        },
      ],
    ],
  };
  const rows = Array.from(simulation.packets()).flatMap(({ packet }) =>
    messagesOf[packet.sensor](packet).map(([topic, type, message]) => [topic, type, packet.t, message]),
  );
  const bag = path.join(root, 'drive.mcap');
  fs.writeFileSync(bag, await jsonBag(rows));
  const { sensors, after } = await tuned(bag, {
    imu: { ...imu, topic: '/gyro' },
    odom: { ...twist, topic: '/odom' },
    joints: { ...wheel, topic: '/joints' },
    gnss: { type: 'gnss', noise: 0.2, topic: '/fix' },
  });
  t.match(sensors, {
    imu: { accelTopic: '/accel' },
    odom: { twistFrame: 'world' },
    joints: { jointField: 'position' },
    gnss: { useStatus: false },
  });
  t.equal(after.resets, 0);
});

t.test('a rolling shutter', async (t) => {
  const T_imu_sensor = mount([-1.2092, 1.2092, -1.2092], [0, 0, 0]);
  const sensors = {
    imu,
    camera: { type: 'camera', resolution: [640, 480], intrinsics: [450, 450, 320, 240], features: 30, T_imu_sensor },
  };
  const options = { trajectory: 'drone', duration: 20, behaviour: { imu: { rate: 100 }, camera: { rate: 10 } } };
  const result = await tuned(record(sensors, { camera: { readoutTime: 0.04 } }, options), sensors);
  t.same(result.changed, ['camera.readoutTime']);
  near(t, result.sensors.camera.readoutTime, 0.04, 0.004, 'the readout');
});

t.test('a laser that hangs upside down is turned over', async (t) => {
  const sensors = { imu, wheel: twist, front: laser([0, 0, 0]) };
  const options = { ...inWarehouse(), duration: 16, behaviour: { front: { rate: 5, beams: 180 } } };
  const found = await tuned(record(sensors, { front: laser([Math.PI, 0, 0]) }, options), sensors);
  near(t, found.sensors.front.T_imu_sensor[2][2], -1, 0.01, 'its z is down');
});
