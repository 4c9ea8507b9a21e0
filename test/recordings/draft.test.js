import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { encode } from 'fast-png';
import t from 'tap';
import { Matrix4, Quaternion, Vector3 } from 'three';
import { parseDocument } from '#src/protocol/document.js';
import { parseRig } from '#src/protocol/rig.js';
import { draftRig } from '#src/recordings/draft/index.js';
import { openRecording } from '#src/recordings/index.js';
import { jsonBag } from '../support/json-bags.js';

// Transforms are built with three.js, so that no mistake of direction can cancel.
const place = (turn, shift) =>
  new Matrix4().compose(new Vector3(...shift), new Quaternion(...turn).normalize(), new Vector3(1, 1, 1));
const chain = (...all) => all.reduce((product, next) => product.multiply(next), new Matrix4());
const inverse = (T) => T.clone().invert();
const rowsOf = (T) => [0, 1, 2, 3].map((i) => [0, 1, 2, 3].map((j) => T.elements[4 * j + i]));
const A = place([1, 2, 3, 4], [0.1, -0.2, 0.3]);
const B = place([-2, 1, 0.5, 3], [1, 2, -0.5]);
const C = place([0.3, -1, 2, 1], [-0.4, 0, 0.7]);
const OPTICAL = place([-1, 1, -1, 1], [0, 0, 0]);

function near(t, found, wanted, message, tolerance = 1e-9) {
  const [a, b] = [found.flat(), (wanted.isMatrix4 ? rowsOf(wanted) : wanted).flat()];
  t.ok(a.length === b.length && a.every((x, i) => Math.abs(x - b[i]) < tolerance), message, { found: a, wanted: b });
}

const folder = t.testdir();
let files = 0;
function save(content, name = `${files++}.yaml`) {
  const file = path.join(folder, name);
  fs.mkdirSync(path.dirname(file), { recursive: true });
  fs.writeFileSync(file, content);
  return file;
}

const bagOf = async (rows) => save(await jsonBag(rows), `${files++}.mcap`);

const header = (frame_id, time) => ({
  frame_id,
  stamp: { sec: Math.floor(time), nanosec: Math.round((time % 1) * 1e9) },
});
const xyz = ([x, y, z]) => ({ x, y, z });
const row = (topic, type, frame, fields, time = 10) => [topic, type, time, { header: header(frame, time), ...fields }];
const imu = (topic = '/imu', accel = [0, 0, 9.8], gyro = [0, 0, 0], time = 10) =>
  row(topic, 'sensor_msgs/Imu', 'imu', { angular_velocity: xyz(gyro), linear_acceleration: xyz(accel) }, time);
const odometry = (topic, child_frame_id, v = 1, w = 0, time = 10) =>
  row(
    topic,
    'nav_msgs/Odometry',
    'odom',
    { child_frame_id, twist: { twist: { linear: xyz([v, 0, 0]), angular: xyz([0, 0, w]) } } },
    time,
  );
const fix = (topic, frame, time) =>
  row(
    topic,
    'sensor_msgs/NavSatFix',
    frame,
    {
      status: { status: 0 },
      latitude: 48,
      longitude: 11,
      altitude: 500,
      position_covariance: Array(9).fill(0),
      position_covariance_type: 0,
    },
    time,
  );
const png = (width, height) =>
  Buffer.from(encode({ width, height, channels: 1, data: new Uint8Array(width * height) }));
const image = (topic, frame, [width, height] = [64, 48]) =>
  topic.endsWith('compressed')
    ? row(topic, 'sensor_msgs/CompressedImage', frame, { format: 'png', data: png(width, height).toString('base64') })
    : row(topic, 'sensor_msgs/Image', frame, {
        width,
        height,
        step: width,
        encoding: 'mono8',
        data: Array(width * height).fill(0),
      });
const info = (camera, fields) =>
  row(`${camera}/camera_info`, 'sensor_msgs/CameraInfo', '', {
    ...{ width: 64, height: 48, distortion_model: 'plumb_bob', d: [-0.1, 0.01, 0.001, 0.002, 0] },
    ...{
      k: [50, 0, 31, 0, 51, 23, 0, 0, 1],
      r: [1, 0, 0, 0, 1, 0, 0, 0, 1],
      p: [45, 0, 30, 0, 0, 45, 22, 0, 0, 0, 1, 0],
    },
    ...fields,
  });
function tf(parent, child, T, topic = '/tf_static', time = 10) {
  const [x, y, z, w] = new Quaternion().setFromRotationMatrix(T).toArray();
  const transform = { translation: xyz(T.elements.slice(12)), rotation: { x, y, z, w } };
  return [
    topic,
    'tf2_msgs/TFMessage',
    time,
    { transforms: [{ header: header(parent, time), child_frame_id: child, transform }] },
  ];
}

/** As mins run would read it, by topic. */
async function draft(recording, ...kalibr) {
  const made = await draftRig(
    Array.isArray(recording) ? await bagOf(recording) : recording,
    kalibr.map((text) => save(text)),
  );
  const rig = parseRig(parseDocument(Buffer.from(made.yaml), 'draft', 'bad_rig'));
  return {
    ...made,
    rig,
    on: Object.fromEntries(Object.values(rig.sensors).map((config) => [config.topic, config])),
    guessed: made.guesses.map(({ sensor, key }) => `${rig.sensors[sensor].topic} ${key}`),
    out: Object.fromEntries(made.leftOut.map(({ topic, reason }) => [topic, reason])),
  };
}

t.test('mounts follow tf from each sensor to the IMU', async (t) => {
  const { on, guessed, out, yaml, guesses } = await draft([
    ...[imu(), tf('/base_link', 'imu', A), tf('base_link', 'mast', B), tf('mast', 'antenna', C, '/tf_static', 200)],
    ...[tf('odom', 'base_link', A, '/tf'), tf('odom', 'base_link', B, '/tf', 11), odometry('/odom', 'base_link')],
    ...[
      fix('/fix', '/antenna'),
      fix('/late', 'pole', 300),
      tf('mast', 'pole', A, '/tf'),
      tf('mast', 'pole', A, '/tf', 11),
    ],
    ...[fix('/arm', 'hand'), tf('mast', 'hand', A, '/tf'), tf('mast', 'hand', B, '/tf', 11)],
    ...[fix('/loop', 'x'), tf('x', 'y', A), tf('y', 'x', A)],
    ...[image('/a/image_raw', 'a_optical'), info('/a'), tf('mast', 'a_optical', C)],
    ...[image('/b/image_raw', 'b'), info('/b'), tf('mast', 'b', A), tf('b', 'b_optical', C)],
    ...[image('/c/image_raw', 'c'), info('/c'), tf('base_link', 'c', place([0, 0, 1, 2], [1, 0, 0]))],
    ...[image('/d/image_raw', 'd'), info('/d')],
  ]);
  const mast = chain(inverse(A), B);
  near(t, on['/odom'].T_imu_sensor, inverse(A), "Odometry's child frame");
  near(t, on['/fix'].T_imu_sensor, chain(mast, C), 'a static transform that comes late');
  near(t, on['/late'].T_imu_sensor, chain(mast, A), 'a steady one on /tf');
  near(t, on['/a/image_raw'].T_imu_sensor, chain(mast, C), 'an optical frame');
  near(t, on['/b/image_raw'].T_imu_sensor, chain(mast, A, C), 'an optical child');
  near(t, on['/c/image_raw'].T_imu_sensor, chain(inverse(A), place([0, 0, 1, 2], [1, 0, 0]), OPTICAL), 'a housing');
  near(t, on['/d/image_raw'].T_imu_sensor, chain(inverse(place([1, 2, 3, 4], [0, 0, 0])), OPTICAL), 'no transform');
  t.same(
    [on['/d/image_raw'].calibrate, on['/loop'].calibrate, on['/fix'].calibrate],
    [['extrinsics'], ['extrinsics'], []],
  );
  t.same(
    guessed.filter((each) => each.endsWith('T_imu_sensor')).map((each) => each.split(' ')[0]),
    ['/late', '/loop', '/b/image_raw', '/c/image_raw', '/d/image_raw'],
  );
  t.match(out['/arm'], /changes, and a mount must be rigid/);
  t.equal(yaml.match(/^ +# GUESS/gm).length, guesses.length);
});

t.test('without tf, gravity and the wheels show how the IMU sits, and in which units it reads', async (t) => {
  const T_imu_body = place([1, -1, -1, 1], [0, 0, 0]);
  const seen = (v, unit) => new Vector3(...v).applyMatrix4(T_imu_body).divideScalar(unit).toArray();
  const rows = Array.from({ length: 200 }, (_, i) => {
    const [time, v, w] = [10 + i / 10, 1 + Math.sin(i / 10), 0.1 * Math.cos(i / 17)];
    const [accel, gyro] = [seen([Math.cos(i / 10), v * w, 9.8], 9.8), seen([0, 0, w], Math.PI / 180)];
    return [imu('/imu', accel, gyro, time), odometry('/odom', 'base_link', v, w, time + 0.3)];
  });
  const { on, guessed } = await draft(rows.flat());
  near(t, on['/odom'].T_imu_sensor, T_imu_body, 'the mount');
  near(t, [on['/odom'].timeOffset], [-0.3], 'the delay of the wheels', 0.06);
  t.match(on['/imu'], { accelUnit: 'g', gyroUnit: 'deg/s' });
  t.ok(['/imu accelUnit', '/imu gyroUnit', '/odom T_imu_sensor'].every((each) => guessed.includes(each)));
});

t.test('T_imu_body is base_link, if tf fixes the IMU to it', async (t) => {
  const bodyOf = async (...rows) => (await draft([imu(), ...rows])).rig.T_imu_body;
  near(t, await bodyOf(tf('base_link', 'mast', A), tf('mast', 'imu', B)), inverse(chain(A, B)), 'along the chain');
  near(t, await bodyOf(tf('r1/base_link', 'imu', A), tf('r2/base_link', 'x', B)), inverse(A), "its own robot's");
  t.equal(await bodyOf(tf('base_link', 'imu', A, '/tf'), tf('base_link', 'imu', B, '/tf', 11)), undefined, 'a gimbal');
  t.equal(await bodyOf(odometry('/odom', 'base_link')), undefined, 'no tf');
});

t.test('forward is stated only where the data supports it', async (t) => {
  async function wheelOf({ speed = () => 2, gyroSign = 1, twistOf = (v) => [v, 0, 0], wheelSign = 1 }) {
    const rows = Array.from({ length: 300 }, (_, i) => {
      const [s, w, yaw] = [i / 10, 0.3 * Math.cos(i / 30), 0.9 * Math.sin(i / 30)];
      const accel = [(speed(s + 0.01) - speed(s)) / 0.01, speed(s) * w, 9.8];
      const twist = { linear: xyz(twistOf(speed(s), yaw)), angular: xyz([0, 0, wheelSign * w]) };
      return [
        imu('/imu', accel, [0, 0, gyroSign * w], 10 + s),
        row('/twist', 'geometry_msgs/TwistStamped', '', { twist }, 10 + s),
      ];
    });
    const { on, guesses } = await draft(rows.flat());
    near(t, on['/twist'].T_imu_sensor, new Matrix4(), 'it faces forward');
    return guesses.map(({ check }) => check).join(' ');
  }
  t.match(await wheelOf({}), /by the wheels its x forward/);
  t.match(await wheelOf({ wheelSign: -1 }), /does not show which way is forward.*mins tune/);
  t.match(await wheelOf({ gyroSign: -1 }), /does not show which way is forward/);
  t.match(
    await wheelOf({ speed: (s) => 2 + 0.4 * Math.sin(s), gyroSign: -1, wheelSign: -1 }),
    /does not fit the IMU's/,
  );
  t.match(await wheelOf({ twistOf: (v) => [-10 * v, 0, 0] }), /does not fit the IMU's/);
  const inWorld = (v, yaw) => [v * Math.cos(yaw + 3), v * Math.sin(yaw + 3), 0];
  t.match(await wheelOf({ twistOf: inWorld }), /in the world's axes. Run mins tune/);
});

t.test('a topic with only a gyro or only an accelerometer is no IMU', async (t) => {
  const half = (topic, fields) => [10, 10.1].map((time) => row(topic, 'sensor_msgs/Imu', 'imu', fields, time));
  const [zero, nan, marked] = [xyz([0, 0, 0]), xyz([NaN, NaN, NaN]), [-1, 0, 0, 0, 0, 0, 0, 0, 0]];
  const accel = (topic, more) => half(topic, { angular_velocity: zero, linear_acceleration: xyz([0, -1, 0]), ...more });
  const gyro = (topic, more) => half(topic, { angular_velocity: xyz([0, 0.1, 0]), linear_acceleration: zero, ...more });
  const whole = await draft([...accel('/a'), ...gyro('/b'), imu('/c', [0, 0, 9.8], [0, 0, 0.1])]);
  t.match(whole, {
    rig: { sensors: { imu: { topic: '/c' } } },
    out: { '/a': /only an accel/, '/b': /accelerometer reads 0/ },
  });
  for (const [ofAccel, ofGyro] of [
    [{}, {}],
    [{ angular_velocity: nan }, { linear_acceleration: nan }],
    [{ angular_velocity_covariance: marked }, { linear_acceleration_covariance: marked }],
  ]) {
    const { rig, out } = await draft([...accel('/a/x'), ...accel('/b/x', ofAccel), ...gyro('/b/y', ofGyro)]);
    t.match(rig.sensors.imu, { topic: '/b/y', accelTopic: '/b/x', accelUnit: 'g' });
    t.same(Object.keys(out), ['/a/x']);
  }
  const vector = (topic, values) => row(topic, 'geometry_msgs/Vector3Stamped', 'imu', { vector: xyz(values) });
  const { rig } = await draft([
    vector('/imu/angular_velocity', [0, 0, 0.1]),
    vector('/imu/a_free_acceleration', [0.1, 0, 0]),
    vector('/imu/linear_acceleration', [0, 0, 9.8]),
  ]);
  t.match(Object.values(rig.sensors), [{ topic: '/imu/angular_velocity', accelTopic: '/imu/linear_acceleration' }]);
  await t.rejects(draft(accel('/camera/accel/sample')), /no usable IMU.*only an accelerometer/);
  await t.rejects(draft(accel('/x', { angular_velocity_covariance: marked })), /only an accelerometer/);
});

t.test("one damaged sample does not set an IMU's noise or unit", async (t) => {
  const rows = Array.from({ length: 20 }, (_, i) =>
    imu('/imu', [0, 0, 9.8], [0, 0, i === 5 ? 1e30 : 0.1], 10 + i / 10),
  );
  t.match((await draft(rows)).on['/imu'], { gyroUnit: 'rad/s', gyroNoise: 0.0017 });
});

t.test('a depth image is no camera', async (t) => {
  const wide = (topic, valueAt) => {
    const data = Buffer.from(Uint16Array.from({ length: 64 * 48 }, (_, k) => valueAt(k)).buffer).toString('base64');
    return row(topic, 'sensor_msgs/Image', 'optical', { width: 64, height: 48, step: 128, encoding: '16UC1', data });
  };
  const cameras = [
    wide('/thermal/image', (k) => k % 200),
    image('/d/color/image_raw'),
    image('/depth_camera/image_raw'),
  ];
  const depths = [
    wide('/range/image', (k) => (k % 9 === 0 ? 0 : 500 + k)),
    wide('/d/aligned_depth_to_color/image_raw', () => 900),
    image('/d/aligned_depth_to_infra1/image_raw'),
    image('/rgbd/depth/image_raw'),
  ];
  const infos = [...cameras, ...depths].map(([topic]) => info(path.posix.dirname(topic)));
  const { on, out } = await draft([imu(), ...cameras, ...depths, ...infos]);
  t.same(Object.keys(on).sort(), ['/imu', ...cameras.map(([topic]) => topic)].sort());
  for (const [topic] of depths) t.match(out[topic], /holds depths/);
});

t.test('a fused position or a copy is no second receiver', async (t) => {
  const fixes = (topic, rate, { north = 0, variance = (s) => 1 + Math.floor(s) } = {}) =>
    Array.from({ length: 8 * rate }, (_, i) => {
      const made = fix(topic, 'gps', 10 + i / rate);
      const stated = { position_covariance: Array(9).fill(variance(i / rate)), position_covariance_type: 2 };
      return made.with(3, { ...made[3], ...stated, latitude: 48 + north + (1e-5 * i) / rate });
    });
  const [raw, fused] = ['/mavros/global_position/raw/fix', '/mavros/global_position/global'];
  const { on, out } = await draft([
    ...[imu(), ...fixes(raw, 1), ...fixes(fused, 1, { north: 1e-6 }), ...fixes('/renamed', 5, { north: 2e-6 })],
    ...[...fixes('/relay', 1), ...fixes('/second', 5, { north: 3e-6, variance: (s) => 20 + s })],
  ]);
  t.same(Object.keys(on), ['/imu', raw, '/second']);
  t.match(out, { [fused]: /autopilot's fused/, '/renamed': /at a higher rate/, '/relay': /repeats the places/ });
  t.ok((await draft([imu(), ...fixes(fused, 5)])).guessed.includes(`${fused} topic`), 'alone it is used, and marked');
});

t.test('wheels that skid give only their speed', async (t) => {
  const times = Array.from({ length: 60 }, (_, i) => 10 + i / 10);
  for (const [w, input] of [
    [0.3, 'twist'],
    [1, 'speed'],
  ]) {
    const rows = times.flatMap((time) => [
      imu('/imu', [0, 0, 9.8], [0, 0, 0.3], time),
      odometry('/odom', 'base_link', 1, w, time),
    ]);
    t.equal((await draft(rows)).on['/odom'].input, input);
  }
});

t.test('takes one topic of each device, and no output of a filter', async (t) => {
  const otherClock = ['/gps/fix', 'sensor_msgs/NavSatFix', 10, fix('', 'gps', 1000)[3]];
  const { on, out, guessed } = await draft([
    ...[
      imu('/a/linear', [0, 0, 0.01]),
      imu('/imu/data'),
      imu('/imu/data_raw'),
      otherClock,
      fix('/gps/filtered', 'gps'),
    ],
    ...['/odometry/filtered', '/odom', '/wheel/odom', '/ground_truth'].map((topic) => odometry(topic, 'base_link')),
    row('/cmd_vel', 'geometry_msgs/Twist', '', { linear: xyz([1, 0, 0]), angular: xyz([0, 0, 0]) }),
    row('/joint_states', 'sensor_msgs/JointState', '', { name: ['elbow'], position: [0], velocity: [] }),
    ...['image_raw', 'image_raw/compressed', 'image_rect'].map((name) => image(`/cam/${name}`, 'optical')),
    info('/cam'),
  ]);
  t.same(Object.keys(on), ['/imu/data_raw', '/wheel/odom', '/gps/fix', '/cam/image_raw']);
  t.equal(Object.keys(out).length, 10);
  t.match(out, { '/odometry/filtered': /filter's output/, '/cmd_vel': /command/, '/joint_states': /elbow/ });
  t.ok(guessed.includes('/imu/data_raw topic'));
  t.match(on['/gps/fix'], { timeOffset: -990, calibrate: ['extrinsics', 'timeOffset'] });
  await t.rejects(draft([fix('/fix', 'gps')]), /holds no usable IMU data/);
});

/** An Odometry and the IMU's rows, from a velocity in the robot's axes at each second and a steady turn. */
function driven(velocityAt, { topic = '/odom', seconds = 8, w = 0.2, twistOf = (v) => v, variances = [] } = {}) {
  const position = new Vector3();
  return Array.from({ length: 2 * seconds }, (_, i) => {
    const [time, v] = [10 + i / 2, velocityAt(i / 2)];
    const turn = new Quaternion().setFromAxisAngle(new Vector3(0, 0, 1), (w * i) / 2);
    const inWorld = new Vector3(...v).applyQuaternion(turn);
    const pose = { position: xyz(position.toArray()), orientation: { ...xyz(turn.toArray()), w: turn.w } };
    position.addScaledVector(inWorld, 0.5);
    const covariance = Array.from({ length: 36 }, (_, k) => variances[k / 7] ?? 0);
    const twist = { twist: { linear: xyz(twistOf(v, inWorld.toArray())), angular: xyz([0, 0, w]) }, covariance };
    return row(topic, 'nav_msgs/Odometry', 'odom', { child_frame_id: 'base_link', pose: { pose }, twist }, time);
  });
}

t.test('the data shows whether a base is held to its x axis', async (t) => {
  const sensorsOf = async (...drive) =>
    Object.values((await draft([imu(), ...driven(...drive)])).rig.sensors)
      .slice(1)
      .map(({ type, axes = [] }) => `${type} ${axes.join('')}`.trim());
  const [ahead, sideways] = [() => [1, 0.02, 0], () => [0.2, 0.5, 0]];
  t.same(await sensorsOf(ahead), ['wheel']);
  t.same(await sensorsOf(sideways), ['velocity xyz'], 'on the ground, its z of 0 is true');
  t.same(await sensorsOf((s) => (s < 65 ? ahead() : sideways()), { seconds: 70 }), ['velocity xyz'], 'only later');
  t.same(await sensorsOf(sideways, { variances: [0.01, 0.01, 1e6] }), ['odometry'], 'only its pose has a z');
  t.same(await sensorsOf(() => [0.5, 0, 0.5], { w: 0 }), ['velocity xz']);
  const flow = { w: 0, twistOf: ([x, y]) => [x, y, 0] };
  t.same(await sensorsOf(() => [0.2, 0.5, 0.1], flow), ['velocity xy', 'barometer'], 'a drone');
  t.same(await sensorsOf(ahead, { twistOf: (_, inWorld) => inWorld }), ['wheel'], "a twist in the world's axes");
  t.same(await sensorsOf(sideways, { twistOf: (_, inWorld) => inWorld }), ['odometry'], 'the same, sideways');
  t.same(await sensorsOf(ahead, { twistOf: () => [0, 0, 0] }), ['odometry'], 'no twist');
  t.same(await sensorsOf(ahead, { topic: '/dvl/odom' }), ['velocity xy']);
});

t.test("a base's turns against the gyro's show a z that points down, and a yaw that drifts", async (t) => {
  const drive = driven(() => [1, 0, 0], { seconds: 12, twistOf: () => [0, 0, 0] });
  const withGyro = async (rate) =>
    (await draft([...drive, ...drive.map(([, , time]) => imu('/imu', [0, 0, 9.8], [0, 0, rate], time))])).on['/odom'];
  const [right, down] = [await withGyro(0.2), await withGyro(-0.14)];
  near(t, right.T_imu_sensor, new Matrix4(), 'upright');
  near(t, down.T_imu_sensor, place([1, 0, 0, 0], [0, 0, 0]), 'upside down');
  near(t, [right.noise.orientation, down.noise.orientation], [0.005, 0.06 / Math.sqrt(1.2)], 'the drift', 1e-3);
});

t.test('a velocity that lacks an axis is not calibrated', async (t) => {
  const calibrated = async (w) => (await draft([imu(), ...driven(() => [0.2, 0.5, 0], { w })])).on['/odom'].calibrate;
  t.same([await calibrated(0.2), await calibrated(0)], [['intrinsics', 'extrinsics'], []]);
});

t.test("a pose from the identity is odometry, unless the rig's other sensors may have given it", async (t) => {
  const pose = (topic, x) =>
    row(topic, 'geometry_msgs/PoseStamped', 'map', {
      pose: { position: xyz([x, 0, 0]), orientation: { ...xyz([0, 0, 0]), w: 1 } },
    });
  const rows = [imu(), pose('/vio/pose', 0), pose('/vicon/pose', 0), pose('/pose', 3), pose('/ekf/pose', 0)];
  const { on, out } = await draft(rows);
  t.match(on, { '/vio/pose': { type: 'odometry' }, '/vicon/pose': { type: 'pose' } });
  t.same(Object.keys(out).sort(), ['/ekf/pose', '/pose']);
  t.match((await draft([...rows, odometry('/odom', 'base_link')])).out['/vio/pose'], /computed from "\/odom"/);
});

t.test('barometers and compasses are drafted if they read as such', async (t) => {
  const mag = (topic, field, time) =>
    row(topic, 'sensor_msgs/MagneticField', 'imu', { magnetic_field: xyz(field) }, time);
  const baro = (topic, fluid_pressure, time) => row(topic, 'sensor_msgs/FluidPressure', '', { fluid_pressure }, time);
  const range = (topic, frame) => row(topic, 'sensor_msgs/Range', frame, { range: 2, min_range: 0, max_range: 9 });
  const { on, out, yaml } = await draft([
    ...[imu(), mag('/mag', [2e-5, 0, -4e-5]), mag('/gauss', [0.2, 0, -0.4]), mag('/zeros', [0, 0, 0])],
    ...[mag('/iron', [2e-5, 0, 0]), mag('/iron', [6e-5, 0, 0], 11)],
    ...[baro('/air', 99_000), baro('/hpa', 990), baro('/diving', 101_000), baro('/diving', 104_000, 11)],
    ...[range('/sonar', 'front'), range('/uwb', '007'), range('/uwb', 'b')],
    row('/imu/rpy', 'geometry_msgs/Vector3Stamped', 'imu', { vector: xyz([1, 2, 3]) }),
    row('/gps/vel', 'geometry_msgs/TwistStamped', 'gps', {
      twist: { linear: xyz([1, 2, 0]), angular: xyz([0, 0, 0]) },
    }),
    row('/heading', 'geometry_msgs/QuaternionStamped', 'gps', { quaternion: { ...xyz([0, 0, 0]), w: 1 } }),
  ]);
  t.same(Object.keys(on), ['/imu', '/air', '/mag']);
  t.match(on, { '/mag': { calibrate: ['intrinsics'] } });
  const reasons = {
    ...{ '/gauss': /seems to be in gauss/, '/zeros': /all zeros/, '/iron': /varies by 80%/, '/hpa': /hPa times 100/ },
    ...{
      '/gps/vel': /axes and its timeOffset/,
      '/diving': /not that of air/,
      '/uwb': /where the anchors are/,
      '/heading': /anticlockwise from true east/,
    },
  };
  t.match(out, reasons);
  t.match(yaml, /# +frame: world/);
  t.equal(Object.keys(out).length, Object.keys(reasons).length);
  t.match(yaml, /["']007["']: \[0, 0, 0\]/);
});

t.test('lenses come from CameraInfo', async (t) => {
  const turn = place([0.01, -0.02, 0.03, 1], [0, 0, 0]);
  const rational = [0.5, 0.1, 0.001, 0.002, 0.01, 0.7, 0.15, 0.02];
  const cameras = {
    plain: {},
    fish: { distortion_model: 'equidistant', d: [0.01, 0.02, 0.03, 0.04] },
    rational: { distortion_model: 'rational_polynomial', d: rational },
    zero: { k: Array(9).fill(0), p: Array(12).fill(0) },
    odd: { distortion_model: 'fov', d: [0.9] },
    folded: { d: [-9, 0, 0, 0, 0] },
  };
  const { on, out } = await draft([
    imu(),
    ...Object.entries(cameras).flatMap(([name, fields]) => [
      image(`/${name}/image_raw`, name),
      info(`/${name}`, fields),
    ]),
    ...[image('/big/image/compressed', 'big', [128, 96]), info('/big'), image('/none/image', 'none')],
    ...[image('/left/image_rect', 'optical'), image('/right/image_rect', 'optical'), tf('imu', 'optical', A)],
    info('/left', {
      r: rowsOf(turn)
        .slice(0, 3)
        .flatMap((each) => each.slice(0, 3)),
      p: [40, 0, 30, 0, 0, 40, 22, 0, 0, 0, 1, 0],
    }),
    info('/right', { p: [40, 0, 30, -8, 0, 40, 22, 0, 0, 0, 1, 0] }),
  ]);
  t.match(on['/plain/image_raw'], {
    model: 'radtan',
    intrinsics: [50, 51, 31, 23],
    distortion: [-0.1, 0.01, 0.001, 0.002],
  });
  t.match(on['/fish/image_raw'], { model: 'fisheye', distortion: cameras.fish.d });
  t.match(on['/big/image/compressed'], { resolution: [128, 96], intrinsics: [100, 102, 62.5, 46.5] });
  t.match(on['/left/image_rect'], { intrinsics: [40, 40, 30, 22], distortion: [0, 0, 0, 0] });
  near(t, on['/left/image_rect'].T_imu_sensor, chain(A, inverse(turn)), 'rectifying turns the view');
  near(
    t,
    on['/right/image_rect'].T_imu_sensor,
    chain(A, inverse(turn), place([0, 0, 0, 1], [0.2, 0, 0])),
    'the baseline',
  );
  const gain = ([k1, k2, , , k3, k4 = 0, k5 = 0, k6 = 0]) =>
    [0.1, 0.3, 0.6].map((s) => (1 + k1 * s + k2 * s ** 2 + k3 * s ** 3) / (1 + k4 * s + k5 * s ** 2 + k6 * s ** 3));
  near(t, gain(on['/rational/image_raw'].distortion), gain(rational), 'the rational model is fitted', 5e-4);
  t.match(out, {
    '/zero/image_raw': /never calibrated/,
    '/odd/image_raw': /"fov".* not supported/,
    '/folded/image_raw': /folds the image/,
    '/none/image': /no calibration/,
  });
});

t.test("a bag's text stays text", async (t) => {
  const odd = '/x\n  evil: {type: gnss}\r\u2028\u001b[2J #"\u00a0';
  const { rig, yaml, on } = await draft([
    imu(),
    imu(`/z${odd}`),
    fix(odd, odd),
    tf('imu', odd.slice(1), A),
    fix('null', ''),
  ]);
  t.same(Object.keys(rig.sensors), ['imu', 'gnss0', 'gnss1']);
  t.ok(on[odd] && on.null);
  t.notMatch(yaml.replaceAll('\n', ''), /[\p{C}\u2028]/u);
});

const lens = (topic, more) => ({
  ...{ camera_model: 'pinhole', distortion_model: 'equidistant', distortion_coeffs: [0.01, 0.02, 0.03, 0.04] },
  ...{ intrinsics: [52, 53, 32, 24], resolution: [64, 48], rostopic: topic },
  ...more,
});
const kalibr = (document) =>
  Object.entries(document)
    .map(([key, value]) => `${key}: ${JSON.stringify(value)}\n`)
    .join('');
const NOISES = {
  gyroscope_noise_density: 1e-4,
  gyroscope_random_walk: 2e-5,
  accelerometer_noise_density: 3e-3,
  accelerometer_random_walk: 4e-4,
};
const CHAIN = kalibr({
  cam0: lens('/a/image_raw', { T_cam_imu: rowsOf(A), timeshift_cam_imu: -0.02 }),
  cam1: lens('/b/image_raw', { camera_model: 'omni', T_cn_cnm1: rowsOf(B) }),
  cam2: lens('/c/image_raw', { T_cn_cnm1: { rows: 4, cols: 4, data: rowsOf(C).flat() } }),
});

t.test("Kalibr's files alone", async (t) => {
  for (const file of [{ ...NOISES, rostopic: '/imu0' }, { imu0: { ...NOISES, rostopic: '/imu0' } }]) {
    const { on, out, guessed } = await draft(undefined, `%YAML:1.0\n${CHAIN}`, Buffer.from(kalibr(file), 'utf16le'));
    t.match(on['/imu0'], { gyroNoise: 1e-4, gyroWalk: 2e-5, accelNoise: 3e-3, accelWalk: 4e-4 });
    t.match(on['/a/image_raw'], { model: 'fisheye', intrinsics: [52, 53, 32, 24], timeOffset: -0.02 });
    near(t, on['/a/image_raw'].T_imu_sensor, inverse(A), 'T_cam_imu');
    near(t, on['/c/image_raw'].T_imu_sensor, inverse(chain(C, B, A)), 'T_cn_cnm1');
    t.match(out['/b/image_raw'], /"omni" is not supported.*pinhole-equi/);
    t.same(guessed, []);
  }
  const { on, guessed } = await draft(
    undefined,
    kalibr({ cam0: lens('a'), cam1: lens('b', { T_cn_cnm1: rowsOf(B) }) }),
  );
  near(t, on.b.T_imu_sensor, chain(OPTICAL, inverse(B)), 'a chain without an IMU');
  t.same([on.b.calibrate, guessed.slice(-2)], [['extrinsics'], ['a T_imu_sensor', 'b T_imu_sensor']]);
  for (const [files, message] of [
    [[kalibr({ cam0: lens('a', { camera_model: 'ds' }) })], /no usable camera.*"ds" is not supported/],
    [[kalibr({ cam0: lens('a', { T_cam_imu: rowsOf(A.clone().transpose()) }) })], /cam0.T_cam_imu\[3\].*row by row/],
    [['gyroscope_noise_density: 1'], /yaml: gyroscope_random_walk is missing/],
    [['target_type: aprilgrid'], /holds no cam0/],
    [[CHAIN, CHAIN], /second camera chain/],
  ])
    await t.rejects(draft(undefined, ...files), message);
});

t.test("Kalibr's values go before a bag's", async (t) => {
  const rows = [
    imu('/imu/data_raw'),
    imu('/other'),
    image('/a/image_raw/compressed', 'optical'),
    tf('imu', 'optical', B),
  ];
  const { on, out, guessed } = await draft(rows, CHAIN, kalibr({ ...NOISES, rostopic: '/other' }));
  t.same([Object.keys(on), guessed], [['/other', '/a/image_raw/compressed'], []]);
  near(t, on['/a/image_raw/compressed'].T_imu_sensor, inverse(A), 'the mount');
  t.match(out['/c/image_raw'], /the recording lacks/);
});

t.test('mins rig drafts a folder, lists its guesses and overwrites nothing unasked', async (t) => {
  const drive = path.dirname(save('t,wx,wy,wz,ax,ay,az\n1,0,0,0,0,0,-1\n', 'drive/xsens.CSV'));
  save('t,v\n1,0\n', 'drive/can/speed.csv');
  save('t,left,right\n1,0,0\n', 'drive/wheels.csv');
  save(png(64, 48), 'drive/a/1.png');
  const { rig, on, leftOut } = await draft(drive, kalibr({ cam0: lens('/a/image_raw') }));
  t.match(on, { 'xsens.CSV': { accelUnit: 'g' }, 'can/speed.csv': { input: 'speed' }, 'a/': { model: 'fisheye' } });
  t.match(leftOut, [{ topic: 'wheels.csv' }]);
  t.equal([...openRecording(drive).packets(rig)].length, 3);

  const out = save('mine', 'out.yaml');
  const mins = (...more) =>
    spawnSync(process.execPath, ['dist/cli/main.js', 'rig', drive, '--out', out, ...more], { encoding: 'utf8' });
  t.match(mins(), { status: 1, stderr: /exists.*--force/ });
  t.equal(fs.readFileSync(out, 'utf8'), 'mine');
  t.match(mins('--force'), { status: 0, stdout: /Guessed, so check:\n {2}imu.accelUnit: / });
  fs.renameSync(out, path.join(drive, 'rig.yaml'));
  t.same((await draft(drive)).rig, openRecording(drive).rig(), "a folder's own rig is kept");
});
