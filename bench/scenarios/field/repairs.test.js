// Keys that mend a driver's mistakes, and the patches that offer them when the motion singles one out.
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { IDENTITY } from '#src/math/mat3.js';
import { compose, fromRows, toRows } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { ZERO } from '#src/math/vec3.js';
import { mergePatch } from '#src/protocol/changes.js';
import { parseRig } from '#src/protocol/rig.js';
import { during } from '../../../test/support/faults.js';
import { drive, GNSS, IMU, MOCAP, WHEEL, WHEELS } from '../../../test/support/scenario.js';

const SPARSE = { imu: { rate: 100 } };
const patchesOf = ({ notices }) =>
  notices.flatMap(({ code, diagnosis }) => (code === 'diagnosed' && diagnosis.patch ? [diagnosis] : []));

/** A robot whose sensors differ by the keys `truth` from the rig that it runs with, which `patch` changes. */
function run({ sensors, truth = {}, patch = {}, ...scenario }) {
  const stated = { imu: IMU, ...sensors };
  const [real, believed] = [truth, patch].map((keys) => mergePatch(stated, keys));
  for (const [name, keys] of Object.entries(truth))
    for (const key of Object.keys(keys)) believed[name] = { [key]: undefined, ...believed[name] };
  return drive({ trajectory: 'rover', duration: 10, behaviour: SPARSE, sensors: real, believed, ...scenario });
}

t.test('the first patch is the key that the driver needs, and mends the pose', async (t) => {
  const turned = toRows(compose(fromRows(WHEEL.T_imu_sensor), { R: exp([0, 0, Math.PI]), p: ZERO }));
  for (const [code, sensors, truth, scenario] of [
    ['imu_axes', { wheel: WHEEL }, { imu: { gyroAxes: ['x', 'y', '-z'] } }],
    ['imu_axes', { wheel: WHEEL }, { imu: { accelAxes: ['-x', '-y', '-z'] } }],
    [
      'imu_axes',
      { gnss: { ...GNSS, noise: 0.05 } },
      { imu: { gyroAxes: ['y', 'x', 'z'] } },
      { trajectory: 'drone', duration: 14 },
    ],
    ['gyro_unit', { wheel: WHEEL }, { imu: { gyroUnit: 'deg/s' } }],
    ['wheels_swapped', { wheel: WHEELS.twist }, { wheel: { readings: ['v', '-w'] } }],
    ['wheel_unit', { wheel: WHEEL }, { wheel: { readings: ['-left', 'right'] } }],
    ['wrong_mount', { wheel: WHEEL }, { wheel: { T_imu_sensor: turned } }],
    ['world_axes', { pose: MOCAP }, { pose: { worldAxes: ['x', '-z', 'y'] } }, { trajectory: 'drone' }],
  ]) {
    const [first] = patchesOf(run({ sensors, truth, ...scenario }));
    const label = JSON.stringify(truth).slice(0, 50);
    const keysOf = (keys) => Object.entries(keys).map(([name, each]) => [name, Object.keys(each)]);
    t.same([first?.code, keysOf(first?.patch.sensors ?? {})], [code, keysOf(truth)], label);
    const mended = run({ sensors, truth, patch: first?.patch.sensors, ...scenario });
    t.ok(mended.score().positionRmse < 0.3 && mended.diagnosed.length === 0, 'mended', mended.score());
  }
});

t.test('a fault that several causes fit gets no advice until one is left', async (t) => {
  const { notices } = run({ sensors: { wheel: WHEELS.twist }, truth: { wheel: { readings: ['v', '-w'] } } });
  const said = notices.filter(({ code, diagnosis }) => code === 'diagnosed' && diagnosis.code === 'wheels_swapped');
  t.match(said, [
    { diagnosis: { fix: /^Other causes fit too/, patch: undefined } },
    { revised: true, diagnosis: { fix: /sign of w/, patch: Object } },
  ]);
});

t.test("a speed along the world's x axis gets no patch, though a scale or a mount fits each straight", async (t) => {
  let heading = 0;
  const alter = during('wheel', 0, Infinity, ({ v, w }) => ({ v: v * Math.cos((heading += w / 50)) }));
  const result = run({ sensors: { wheel: WHEELS.twist }, trajectory: 'car', duration: 70, alter, start: 'cold' });
  t.same(
    patchesOf(result).filter(({ code }) => code !== 'noise_too_low'),
    [],
  );
  t.ok(
    result.diagnosed.some(({ sensor }) => sensor === 'wheel'),
    'but the wheels are named',
  );
});

t.test('a gyro that fits only when scaled to nothing is not said to be in degrees', async (t) => {
  const sensors = { gnss: { ...GNSS, noise: 0.1 }, doppler: { type: 'velocity', frame: 'world' } };
  const result = run({
    sensors,
    truth: { imu: { accelAxes: ['x', '-y', 'z'] } },
    trajectory: 'drone',
    start: 'cold',
    rest: 3,
    duration: 14,
  });
  t.same(
    result.diagnosed.filter(({ code }) => code === 'gyro_unit'),
    [],
  );
});

t.test('tracks are given their effective baseline', async (t) => {
  const [{ code, patch }] = patchesOf(
    run({ sensors: { wheel: WHEEL }, truth: { wheel: { baseline: 1.7 } }, duration: 22 }),
  ).filter((each) => each.code !== 'noise_too_low');
  t.equal(code, 'wheel_baseline');
  t.ok(Math.abs(patch.sensors.wheel.baseline - 1.7) < 0.1, 'about right', { patch });
});

t.test('stamps that are late by less than the window', async (t) => {
  for (const [name, config, behaviour] of [
    ['wheel', WHEEL],
    ['gnss', { ...GNSS, noise: 0.02 }, { gnss: { rate: 5 } }],
  ]) {
    const result = run({
      sensors: { [name]: config },
      truth: { [name]: { timeOffset: -0.3 } },
      behaviour: { ...SPARSE, ...behaviour },
      duration: 30,
    });
    const [{ code, patch }] = patchesOf(result);
    t.equal(code, 'time_offset', name);
    t.ok(Math.abs(patch.sensors[name].timeOffset + 0.3) < 0.05, 'about right', { patch });
    t.strictSame(Estimator.restore(result.estimator.snapshot()).health(), result.health, 'after a snapshot');
    result.estimator.configure(patch);
  }
});

t.test('a pose that restarts at its origin is an odometry, and one that loses its target is not', async (t) => {
  const sensors = { wheel: WHEEL, pose: MOCAP };
  let origin;
  const restart = during('pose', 5, Infinity, ({ position }) => ({
    position: position.map((value, k) => value - (origin ??= position)[k]),
  }));
  const [{ code, patch }] = patchesOf(run({ sensors, alter: restart }));
  t.same([code, patch.sensors.pose.type], ['pose_restarted', 'odometry']);
  t.same(patchesOf(run({ sensors, alter: during('pose', 4, 7, () => ({ position: [0, 0, 0] })) })), []);
});

t.test('useStatus: false takes the place of a packet that claims no fix, if it has one', async (t) => {
  const scenario = { sensors: { gnss: GNSS }, alter: during('gnss', 0, Infinity, () => ({ fix: false })) };
  t.equal(run(scenario).health.sensors.gnss.fused, 0);
  const { health, estimator } = run({ ...scenario, patch: { gnss: { useStatus: false } } });
  t.ok(health.sensors.gnss.fused >= 9);
  estimator.push({ sensor: 'gnss', t: 9.99, fix: false, lat: NaN, lon: NaN });
  t.equal(estimator.health().sensors.gnss.dropped.noFix, 1);
});

t.test('an unsigned twist is followed in reverse', async (t) => {
  // It drives to and fro along x, and always faces the same way.
  const stateAt = (time) => ({
    R: IDENTITY,
    p: [3 - 3 * Math.cos(time / 2), 0, 0],
    velocity: [1.5 * Math.sin(time / 2), 0, 0],
    acceleration: [0.75 * Math.cos(time / 2), 0, 0],
    angularVelocity: ZERO,
    angularAcceleration: ZERO,
  });
  const trajectory = { duration: 13, at: stateAt };
  const truth = { wheel: { unsigned: true } };
  const [plain, told] = [{}, truth].map((patch) =>
    run({ sensors: { wheel: { type: 'wheel', input: 'twist' } }, trajectory, duration: 12, truth, patch }),
  );
  t.ok(
    told.health.sensors.wheel.fused > 1.3 * plain.health.sensors.wheel.fused && told.score().positionRmse < 0.3,
    'it is fused',
    {
      told: told.health.sensors.wheel,
      plain: plain.health.sensors.wheel,
    },
  );
});

t.test('lists that are no reordering are refused', async (t) => {
  for (const [sensors, path, message] of [
    [{ imu: { ...IMU, accelAxes: ['x', '-x', 'z'] } }, 'sensors.imu.accelAxes', /Name each of x, y, z once/],
    [{ a: { ...WHEEL, readings: ['v', 'w'] } }, 'sensors.a.readings', /Name each of left, right once/],
    [{ a: { ...WHEEL, unsigned: true } }, 'sensors.a.unsigned', /no meaning/],
    [{ a: { ...MOCAP, worldAxes: ['x', 'z', 'y'] } }, 'sensors.a.worldAxes', /mirrors the world/],
    [{ a: { type: 'velocity', worldAxes: ['y', 'x', '-z'] } }, 'sensors.a.worldAxes', /Set frame to world/],
  ])
    t.throws(() => parseRig({ sensors: { imu: IMU, ...sensors } }), { path, message });
});
