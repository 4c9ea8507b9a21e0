import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { compose, fromRows, invert, toRows } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { add, scale, ZERO } from '#src/math/vec3.js';
import { groundTrajectory, miscalibrate, simulate } from '#src/simulator/index.js';
import { CAR, drive, GNSS, IMU, LEFT, MOCAP, ROOF, WHEEL, WHEELS } from '../../../test/support/scenario.js';

const [QUARTER, DEGREES, G] = [Math.PI / 2, 180 / Math.PI, 9.80665];
const CODES = ['accel_unit', 'gyro_unit', 'wheel_unit', 'wheels_swapped', 'wrong_mount'];
const CAMERA = { ...LEFT, features: 30 };
const SPARSE = { imu: { rate: 100 }, camera: { rate: 10 }, lidar: { columns: 100 } };

/** A car at 10 m/s on a winding road. */
const BENDS = groundTrajectory(
  Array.from({ length: 12 }, (_, k) => ({ position: [30 * k, 3 * (-1) ** k, 0] })),
  { interval: 3 },
);

/** The rover turns all the time, so its seconds are seconds of turning. */
function run({ sensors, behaviour, ...scenario }) {
  const sparse = Object.entries(SPARSE).filter(([name]) => name === 'imu' || name in sensors);
  const result = drive({
    trajectory: 'rover',
    duration: 5,
    sensors,
    behaviour: { ...Object.fromEntries(sparse), ...behaviour },
    ...scenario,
  });
  return { ...result, causes: result.diagnosed.filter(({ code }) => CODES.includes(code)) };
}

const labels = (diagnoses) => diagnoses.map(({ code, sensor }) => `${code} of ${sensor}`);

/** Asserts that this was the only cause ever raised, and is all that health shows at the end. Returns it. */
function assertNamed(t, { causes, health }, label, message = label) {
  t.same([labels(causes), labels(health.diagnoses)], [[label], [label]], message);
  return health.diagnoses[0] ?? { evidence: {} };
}

const altering =
  (sensor, change, { from = -Infinity, until = Infinity } = {}) =>
  (packet) => [
    packet.sensor === sensor && packet.t >= from && packet.t < until ? { ...packet, ...change(packet) } : packet,
  ];
const gyroInDegrees = altering('imu', ({ gyro }) => ({ gyro: scale(gyro, DEGREES) }));
const swap = ({ left, right }) => ({ left: right, right: left });
const times = (k) => (packet) =>
  'v' in packet ? { v: k * packet.v } : { left: k * packet.left, right: k * packet.right };
const remounted = (config, change) => ({ T_imu_sensor: toRows(change(fromRows(config.T_imu_sensor))) });
const turned = (config, turn) => remounted(config, (T) => compose(T, { R: exp(turn), p: ZERO }));

t.test('an IMU that reports in g', async (t) => {
  // Given a parked robot,
  const parked = { sensors: { wheel: WHEEL }, rest: 5, start: 'cold' };
  // when its accelerometer reports in g,
  const result = run({
    ...parked,
    duration: 2,
    alter: altering('imu', ({ accel }) => ({ accel: scale(accel, 1 / G) })),
  });
  // then health names the sensor, the cause and the fix within 2 s.
  t.match(assertNamed(t, result, 'accel_unit of imu').fix, /accelUnit: g/);
  const declared = run({ ...parked, duration: 2, believed: { imu: { accelUnit: 'g' } } });
  t.match(assertNamed(t, declared, 'accel_unit of imu', 'the reverse').fix, /Remove accelUnit/);
});

t.test('units that the rig declares', async (t) => {
  // Given a rig that declares deg/s and g,
  const believed = { imu: { gyroUnit: 'deg/s', accelUnit: 'g' } };
  // when its IMU reports in them,
  const alter = altering('imu', ({ gyro, accel }) => ({ gyro: scale(gyro, DEGREES), accel: scale(accel, 1 / G) }));
  const [declared, plain] = [run({ sensors: { wheel: WHEEL }, believed, alter }), run({ sensors: { wheel: WHEEL } })];
  // then it ends where it would have in SI units, and nothing is diagnosed.
  t.ok(declared.poses.at(-1).position.every((x, k) => Math.abs(x - plain.poses.at(-1).position[k]) < 1e-6));
  t.same(declared.diagnosed, []);
});

t.test('a gyro in the wrong unit', async (t) => {
  // Given a turning robot with any one other sensor,
  const others = { wheel: WHEEL, speed: WHEELS.speed, car: CAR, pose: MOCAP, camera: CAMERA, lidar: ROOF, gnss: GNSS };
  for (const [name, config] of Object.entries(others)) {
    const robot = { sensors: { [name]: config }, ...(name === 'gnss' && { trajectory: BENDS }) };
    // when its gyro reports in deg/s, or in rad/s though the rig says deg/s,
    const fast = run({ ...robot, alter: gyroInDegrees, start: 'cold' });
    const slow = run({ ...robot, believed: { imu: { gyroUnit: 'deg/s' } } });
    // then the IMU is named, with the fix, within 5 s.
    t.match(assertNamed(t, fast, 'gyro_unit of imu', `deg/s, by ${name}`).fix, /gyroUnit: deg\/s/);
    t.match(assertNamed(t, slow, 'gyro_unit of imu', `rad/s, by ${name}`).fix, /Remove gyroUnit/);
  }
});

t.test('wheels in the wrong unit', async (t) => {
  for (const [wheel, factor, unit] of [
    [WHEEL, 30 / Math.PI, 'rpm'],
    [WHEEL, DEGREES, 'deg/s'],
    [WHEELS.twist, 3.6, 'km/h'],
  ]) {
    // Given a robot with wheels alone, when they report in another unit,
    const result = run({ sensors: { wheel }, duration: 9, alter: altering('wheel', times(factor)) });
    // then that unit is named.
    t.match(assertNamed(t, result, 'wheel_unit of wheel').fix, `send ${unit}:`);
  }
});

t.test('a speed in km/h on a straight road', async (t) => {
  // Given a car with GNSS at a steady speed, which its IMU cannot feel,
  const trajectory = groundTrajectory(
    Array.from({ length: 12 }, (_, k) => ({ position: [30 * k, 0, 0] })),
    { interval: 2 },
  );
  // when its speed is in km/h,
  const sensors = { wheel: WHEELS.speed, gnss: GNSS };
  const result = run({ sensors, trajectory, duration: 8, alter: altering('wheel', times(3.6)) });
  // then the wheels are named, and not the receiver.
  t.match(assertNamed(t, result, 'wheel_unit of wheel').fix, /km\/h/);
});

t.test('wheels that are swapped', async (t) => {
  // Given a robot with wheels and GNSS, when left and right are swapped, or the turn rate has the wrong sign,
  const pair = run({ sensors: { wheel: WHEEL, gnss: GNSS }, alter: altering('wheel', swap), start: 'cold' });
  const twist = run({ sensors: { wheel: WHEELS.twist }, alter: altering('wheel', ({ w }) => ({ w: -w })) });
  // then the fix says so.
  t.match(assertNamed(t, pair, 'wheels_swapped of wheel').fix, /Swap left and right/);
  t.match(assertNamed(t, twist, 'wheels_swapped of wheel').fix, /sign of w/);
});

t.test('a mount that is turned', async (t) => {
  for (const [name, config, turn, scenario] of [
    ['wheel', WHEEL, [QUARTER, 0, 0]],
    ['wheel', WHEEL, [0, 0, QUARTER], { trajectory: BENDS, start: 'cold' }],
    ['wheel', WHEEL, [Math.PI, 0, 0]],
    ['car', CAR, [0, QUARTER, 0]],
    ['car', CAR, [0, 0, QUARTER], { trajectory: BENDS }],
    ['pose', MOCAP, [0, 0, QUARTER], { trajectory: 'drone', start: 'cold' }],
    ['camera', CAMERA, [0, QUARTER, 0], { start: 'cold' }],
    ['camera', CAMERA, [0, 0, Math.PI], { trajectory: 'drone' }],
    ['lidar', ROOF, [0, 0, QUARTER]],
    ['lidar', ROOF, [QUARTER, 0, 0], { trajectory: 'drone', start: 'cold' }],
  ]) {
    // Given a turning robot, when a sensor's mount is a quarter or a half turn off,
    const result = run({
      sensors: { [name]: config },
      believed: { [name]: turned(config, turn) },
      duration: name === 'lidar' ? 6 : 8,
      ...scenario,
    });
    // then that sensor is named well within 10 s, with the angle.
    const { radians } = assertNamed(t, result, `wrong_mount of ${name}`, `${name} by ${turn}`).evidence;
    t.ok(Math.abs(radians - Math.hypot(...turn)) < 0.2, 'by how much', { radians });
  }
});

t.test('a mount that is inverted', async (t) => {
  // Given wheels, a pose sensor and GNSS,
  const sensors = { wheel: WHEEL, pose: MOCAP, gnss: GNSS };
  for (const name of ['wheel', 'pose']) {
    // when the rig holds T_sensor_imu for one of them,
    const result = run({ sensors, believed: { [name]: remounted(sensors[name], invert) }, duration: 6 });
    // then only that one is blamed, and the fix is to invert it.
    t.match(assertNamed(t, result, `wrong_mount of ${name}`).fix, /^Invert/);
  }
});

t.test("an IMU whose axes are not the rig's", async (t) => {
  // Given wheels and a pose sensor,
  const sensors = { wheel: WHEEL, pose: MOCAP };
  for (const turn of [
    [Math.PI, 0, 0],
    [0, 0, QUARTER],
  ]) {
    // when both mounts are off by the same turn of the IMU,
    const byImu = (config) => remounted(config, (T) => compose({ R: exp(turn), p: ZERO }, T));
    const result = run({ sensors, believed: { wheel: byImu(WHEEL), pose: byImu(MOCAP) }, duration: 8 });
    // then the IMU is named, and neither of them.
    t.match(assertNamed(t, result, 'wrong_mount of imu').fix, /axes of imu/);
  }
});

t.test('a fault that is mended', async (t) => {
  // Given a fault that has been diagnosed,
  const believed = { wheel: turned(WHEEL, [0, 0, QUARTER]) };
  const mount = { sensors: { wheel: { T_imu_sensor: WHEEL.T_imu_sensor } } };
  const unit = { sensors: { imu: { gyroUnit: 'deg/s' } } };
  for (const [how, scenario] of Object.entries({
    // when the rig or the data is put right after 5 s,
    setCalibration: { believed, actions: [[5, (estimator) => estimator.setCalibration(mount)]] },
    configure: { alter: gyroInDegrees, actions: [[5, (estimator) => estimator.configure(unit)]] },
    data: { alter: altering('wheel', swap, { until: 5 }) },
  })) {
    const { causes, notices } = run({ sensors: { wheel: WHEEL }, duration: 12, ...scenario });
    // then it clears, and does not come back.
    const cleared = notices.filter(({ code, diagnosis }) => code === 'cleared' && CODES.includes(diagnosis.code));
    const isInTime = (t) => (how === 'data' ? t > 5 && t < 11 : Math.abs(t - 5) < 0.05);
    t.same([causes.length, cleared.map(({ t }) => isInTime(t))], [1, [true]], how);
  }
});

t.test('a fault that stands while the robot is parked', async (t) => {
  // Given swapped wheels that have been diagnosed,
  const { estimator } = run({ sensors: { wheel: WHEEL }, alter: altering('wheel', swap) });
  // when the robot stands for longer than the evidence is kept, and is restored from a snapshot on the way,
  let parked = estimator;
  const rig = { sensors: { imu: IMU, wheel: WHEEL } };
  for (const { packet } of simulate({ rig, trajectory: 'rover', startTime: 5.02, rest: 13, duration: 12 }).packets()) {
    if (parked === estimator && packet.t > 8) parked = Estimator.restore(estimator.snapshot());
    parked.push(packet);
  }
  // then the diagnosis stands.
  t.same(labels(parked.health().diagnoses), ['wheels_swapped of wheel']);
});

t.test('a mount that is no rotation', async (t) => {
  const { T_imu_sensor } = WHEEL;
  for (const factors of [
    [1, -1, 1, 1],
    [2, 2, 2, 1],
  ]) {
    // Given a mirrored or a scaled mount,
    const wheel = { T_imu_sensor: T_imu_sensor.map((row) => row.map((value, k) => value * factors[k] + 0)) };
    const estimator = new Estimator({ sensors: { imu: IMU, wheel: WHEEL } });
    // when it comes in a rig or in a change,
    for (const give of [
      () => new Estimator({ sensors: { imu: IMU, wheel: { ...WHEEL, ...wheel } } }),
      () => estimator.configure({ sensors: { wheel } }),
      () => estimator.setCalibration({ sensors: { wheel } }),
    ])
      // then it is refused by its path.
      t.throws(give, { path: 'sensors.wheel.T_imu_sensor', message: /does not hold a rotation/ });
  }
});

t.test('a huge gyro bias that is given', async (t) => {
  // Given a gyro whose bias of 2 rad/s is in the initial state,
  const rig = { sensors: { imu: IMU, wheel: WHEEL, gnss: GNSS } };
  const simulation = simulate({ rig, trajectory: 'rover', duration: 6, sensors: { imu: SPARSE.imu } });
  const [given, bias] = [simulation.initialState(), [2, -1, 0.5]];
  const estimator = new Estimator({ ...rig, initialState: { ...given, gyroBias: add(given.gyroBias, bias) } });
  const biased = altering('imu', ({ gyro }) => ({ gyro: add(gyro, bias) }));
  // when the wheels are swapped,
  for (const { packet } of simulation.packets())
    for (const each of biased(packet).flatMap(altering('wheel', swap))) estimator.push(each);
  // then they are named, and the bias is not taken for a unit.
  t.same(labels(estimator.health().diagnoses), ['wheels_swapped of wheel']);
});

t.test('a camera with a rough lens', async (t) => {
  // Given a camera alone, whose lens and mount are off by twice their priors,
  const sensors = { l: CAMERA };
  const believed = miscalibrate({ sensors: { imu: IMU, ...sensors } }, { seed: 9, level: 2, calibrate: false }).sensors;
  // when it drives down an aisle, where its noisy directions say little of its speed,
  const aisle = { trajectory: 'warehouse', seed: 9, duration: 9, start: 'cold', behaviour: { l: SPARSE.camera } };
  // then its mount is not blamed.
  t.same(run({ sensors, believed, ...aisle }).causes, []);
});

t.test('faults of other kinds', async (t) => {
  // Given mounts and units that are right,
  const sensors = { wheel: WHEEL, pose: MOCAP, gnss: GNSS };
  const rough = (seed) =>
    miscalibrate({ sensors: { imu: IMU, ...sensors } }, { seed, level: 2, calibrate: false }).sensors;
  const spin = ({ left, right }) => ({ left: left + 10, right: right + 10 });
  for (const [fault, scenario] of Object.entries({
    // when something else puts the filter in doubt,
    'a rough tape measure': { believed: rough(2), trajectory: BENDS },
    'spinning wheels': { alter: altering('wheel', spin, { from: 3, until: 5 }) },
    'wheels that spin from the start': { alter: altering('wheel', times(3.6), { until: 2 }) },
    'wheels that spin on the spot': { rest: 9, alter: altering('wheel', spin, { from: 2 }) },
    'wheels that are stuck': { alter: altering('wheel', times(0)) },
    'late data': { behaviour: { wheel: { delay: 3 }, pose: { delay: 0.4, jitter: 0.2 } } },
  })) {
    const { causes, diagnosed } = run({ sensors, duration: 8, ...scenario });
    // then no unit and no mount is blamed.
    t.same([labels(causes), diagnosed.length > 0], [[], true], fault);
  }
});

t.test('wheels that claim a turn on a straight road are not said to send degrees', async (t) => {
  const trajectory = groundTrajectory(
    [0, 1, 2, 3].map((k) => ({ position: [6 * k, 0, 0] })),
    { interval: 5 },
  );
  const alter = altering('wheel', ({ w }) => ({ w: w + 1.2 }));
  const { causes, diagnosed } = run({ sensors: { wheel: WHEELS.twist }, trajectory, alter, duration: 8 });
  t.same(causes, []);
  t.ok(
    diagnosed.some(({ sensor }) => sensor === 'wheel'),
    'but they are named',
  );
});
