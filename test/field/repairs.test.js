// A running session takes a repair of its rig, and recovers at once.
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { compose, fromRows, toRows } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { scale } from '#src/math/vec3.js';
import { during } from '../support/faults.js';
import { assertCountsAddUp, bodyErrors, drive, GNSS, IMU, MOCAP, WHEEL, WHEELS } from '../support/scenario.js';

const AT = 10;
const times = (part, factor) => during('imu', 0, Infinity, (packet) => ({ [part]: scale(packet[part], factor) }));
const turned = toRows(compose(fromRows(WHEEL.T_imu_sensor), { R: exp([0, 0, Math.PI / 2]), p: [0, 0, 0] }));

function repaired(sensors, scenario) {
  let before;
  const repair = (estimator) => {
    before = { health: estimator.health(), pose: estimator.pose(), calibration: estimator.calibration() };
    estimator.configure({ sensors });
  };
  const behaviour = { imu: { rate: 100 } };
  const actions = [[AT, repair]];
  const run = drive({ trajectory: 'rover', start: 'cold', duration: AT + 6, behaviour, actions, ...scenario });
  return { ...run, before, resets: run.events.filter(({ code, t }) => code === 'reset' && t > AT - 0.1) };
}

for (const [name, [patch, scenario]] of Object.entries({
  'a gyro in deg/s': [{ imu: { gyroUnit: 'deg/s' } }, { alter: times('gyro', 180 / Math.PI) }],
  'an accelerometer in g': [{ imu: { accelUnit: 'g' } }, { alter: times('accel', 1 / 9.80665) }],
  'a flipped gyro': [{ imu: { gyroAxes: ['-x', '-y', '-z'] } }, { alter: times('gyro', -1) }],
  'a turned mount': [
    { wheel: { T_imu_sensor: WHEEL.T_imu_sensor } },
    { believed: { wheel: { T_imu_sensor: turned } } },
  ],
  'a clock that is 3 s off': [{ wheel: { timeOffset: WHEEL.timeOffset } }, { believed: { wheel: { timeOffset: 3 } } }],
})) {
  t.test(`${name} is repaired`, async (t) => {
    const run = repaired(patch, { sensors: { wheel: WHEEL }, ...scenario });
    t.ok(run.before.health.diagnoses.length > 0, 'it was diagnosed');
    const poses = run.poses.filter((pose) => pose.t > AT + 1.5);
    const isGood = (pose) => {
      const { tilt, velocity } = bodyErrors(pose, run.simulation.truth(pose.t));
      return pose.status === 'tracking' && tilt < 0.04 && velocity < 0.2;
    };
    t.ok(poses.length > 40 && poses.every(isGood), 'it tracks within 1.5 s');
    t.strictSame(
      [run.health.diagnoses, run.diagnosed.filter(({ since }) => since > AT - 0.1)],
      [[], []],
      'all has cleared',
    );
    assertCountsAddUp(t, run.health);
  });
}

t.test('a filter that took no harm goes on', async (t) => {
  const sensors = { wheel: WHEEL, gnss: GNSS };
  const unfused = repaired(
    { gnss: { timeOffset: GNSS.timeOffset } },
    { sensors, believed: { gnss: { timeOffset: -18 } } },
  );
  t.match(unfused, {
    resets: { length: 0 },
    health: { diagnoses: { length: 0 }, sensors: { gnss: { state: 'fusing' } } },
  });
  t.strictSame(repaired({ wheel: { baseline: 1.5, noise: 0.3 }, imu: { gyroNoise: 0.01 } }, { sensors }).resets, []);
});

t.test("a wheel's input changes, and the pose and the other calibrations stay", async (t) => {
  const sensors = { wheel: { type: 'wheel', input: 'twist' }, gnss: { ...GNSS, calibrate: ['timeOffset'] } };
  const run = repaired({ wheel: { input: 'speed' } }, { sensors, start: 'enu', duration: AT + 0.5 });
  t.match(run.resets, { length: 1, 0: { reason: 'repaired', sensor: 'wheel' } });
  t.ok(run.events.at(-1).jump.metres < 0.05, 'it starts where it was');
  t.match(run.health, { frame: 'enu', status: 'tracking' });
  t.has(run.estimator.rig.sensors.wheel, { scale: [1], noise: 0.1 }, 'the defaults are those of the new input');
  const [before, after] = [run.before.calibration, run.estimator.calibration()].map(
    ({ sensors }) => sensors.gnss.timeOffset,
  );
  t.ok(
    before.values[0] !== GNSS.timeOffset && after.sigmas[0] <= before.sigmas[0] && before.sigmas[0] < before.priors[0],
  );
  t.doesNotThrow(() => run.estimator.push({ sensor: 'wheel', t: AT + 0.51, v: 1 }), 'packets need no w');
});

t.test('a pose sensor becomes an odometry, and back', async (t) => {
  let copy;
  const retype = (type) => (estimator) => estimator.configure({ sensors: { mocap: { type } } });
  const run = drive({
    sensors: { mocap: MOCAP, wheel: { ...WHEELS.twist, calibrate: ['intrinsics'] } },
    trajectory: 'rover',
    duration: 9,
    actions: [
      [3, retype('odometry')],
      [3.1, (estimator) => (copy = Estimator.restore(estimator.snapshot()))],
      [6, (estimator) => t.match(estimator.health().sensors.mocap, { type: 'odometry', state: 'fusing' })],
      [6, (estimator) => [estimator, copy].forEach(retype('pose'))],
    ],
    alter: (packet) => (copy?.push(packet), [packet]),
  });
  t.match(run.health, { resets: 2, diagnoses: { length: 0 }, sensors: { mocap: { type: 'pose', state: 'fusing' } } });
  t.ok(run.score({ from: 7 }).positionRmse < 0.03);
  t.strictSame(copy.pose(), run.estimator.pose(), 'a snapshot from between them goes on alike');
  assertCountsAddUp(t, run.health);
});

t.test('a repair before the first packet keeps the given state', async (t) => {
  const initialState = { t: 0, position: [1, 2, 3], orientation: [0, 0, 0, 1] };
  const estimator = new Estimator({ sensors: { imu: IMU }, initialState });
  estimator.configure({ sensors: { imu: { accelUnit: 'g' } } });
  estimator.push({ sensor: 'imu', t: 0, gyro: [0, 0, 0], accel: [0, 0, 1] });
  t.match(estimator.pose(), { position: [1, 2, 3], resets: 0 });
});
