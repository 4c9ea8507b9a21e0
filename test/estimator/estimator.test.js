import t from 'tap';
import { Estimator, InputError } from '#src/estimator/index.js';
import { apply, applyTransposed, mulTransposed } from '#src/math/mat3.js';
import { compose, fromRows } from '#src/math/se3.js';
import { exp, fromQuaternion, log, toQuaternion } from '#src/math/so3.js';
import { add, cross, distance, norm, sub, UNIT_Z, vec3 } from '#src/math/vec3.js';
import { Matrix } from 'ml-matrix';
import { assertClose, assertWithin, numericJacobian } from '../support/numeric.js';
import { assertCountsAddUp, CAR, drive, GNSS, IMU, mount, WHEEL } from '../support/scenario.js';

const BOTH = { sensors: { wheel: WHEEL, gnss: GNSS }, duration: 10 };
const transformOf = ({ position, orientation }) => ({ R: fromQuaternion(orientation), p: position });

t.test('every IMU sample from the given state on has a pose with its own stamp', async (t) => {
  const { poses, simulation } = drive({ ...BOTH, startTime: 1.75e9, everyPose: true });
  const stamps = [...simulation.packets()]
    .filter(({ packet }) => packet.sensor === 'imu')
    .map(({ packet }) => packet.t);
  t.strictSame(
    poses.map((pose) => pose.t),
    stamps,
  );
  t.match(poses.at(-1), { status: 'tracking', frame: 'enu', resets: 0 });
});

t.test('data before the given state is ignored, and a stale state is not used', async (t) => {
  const still = (time) => ({ sensor: 'imu', t: time, gyro: [0, 0, 0], accel: [0, 0, 9.81] });
  const run = (time) => {
    const estimator = new Estimator({
      sensors: { imu: IMU },
      initialState: { t: time, position: [1, 2, 3], orientation: [0, 0, 0, 1], velocity: [1, 0, 0] },
    });
    for (let k = 0; k <= 200; k++) estimator.push(still(10 + k / 100));
    return estimator;
  };
  assertClose(t, run(11.005).pose().position, [1.995, 2, 3], 1e-9);
  t.equal(run(11.005).health().sensors.imu.dropped.beforeStart, 101);
  assertClose(t, run(3).pose().position, [0, 0, 0], 1e-6);
  t.match(run(50).health(), { status: 'initializing', waitingFor: /given state's time, 50/ });
});

t.test('poses are reported for T_imu_body, with velocity and covariance', async (t) => {
  const T_imu_body = mount([0.2, -0.4, 1], [1, -2, 0.5]);
  const [imu, body] = [{}, { T_imu_body }].map((rig) => drive({ ...BOTH, rig }).poses.at(-1));
  const T = fromRows(T_imu_body);
  const { R, p } = transformOf(imu);
  const wanted = compose({ R, p }, T);
  assertClose(t, [...body.position, ...body.orientation], [...wanted.p, ...toQuaternion(wanted.R)], 1e-9);
  assertClose(t, body.velocity, add(imu.velocity, apply(R, cross(imu.angularVelocity, T.p))), 1e-9);
  assertClose(t, body.angularVelocity, applyTransposed(T.R, imu.angularVelocity), 1e-12);
  assertClose(t, body.odom.position, compose(transformOf(imu.odom), T).p, 1e-9);
  const errorOfBody = (error) => {
    const moved = compose(compose({ R: exp(vec3(error, 3)), p: add(p, vec3(error)) }, { R, p: [0, 0, 0] }), T);
    return [...sub(moved.p, wanted.p), ...log(mulTransposed(moved.R, wanted.R))];
  };
  const J = new Matrix(numericJacobian(errorOfBody, 6));
  assertClose(
    t,
    body.covariance,
    J.mmul(Matrix.from1DArray(6, 6, imu.covariance))
      .mmul(J.transpose())
      .to1DArray(),
    1e-8,
  );
});

t.test('odom follows the motion, stays level, and holds still across a reset', async (t) => {
  const { poses, simulation } = drive({
    ...BOTH,
    duration: 40,
    everyPose: true,
    actions: [[20, (estimator) => estimator.reset()]],
  });
  const [from, to] = [poses.at(-1001), poses.at(-1)];
  assertClose(
    t,
    [distance(from.odom.position, to.odom.position)],
    [distance(simulation.truth(from.t).p, simulation.truth(to.t).p)],
    0.2,
  );
  t.ok(
    distance(applyTransposed(transformOf(to.odom).R, UNIT_Z), applyTransposed(simulation.truth(to.t).R, UNIT_Z)) < 0.02,
  );
  const steps = poses.slice(1).map(({ odom }, k) => [transformOf(odom), transformOf(poses[k].odom)]);
  t.ok(steps.every(([a, b]) => distance(a.p, b.p) < 15 * 0.005 && norm(log(mulTransposed(a.R, b.R))) < 0.005));
  t.equal(to.resets, 1);
});

t.test('health gives rate, delay, innovation and the last fused time', async (t) => {
  const behaviour = {
    wheel: { rate: 50, delay: 0.1, noiseScale: 2, outages: [[19, 99]] },
    gnss: { rate: 10, delay: 0.4 },
  };
  let health;
  const { health: atEnd } = drive({
    sensors: { ...BOTH.sensors, car: CAR },
    duration: 30,
    behaviour,
    actions: [[19, (estimator) => (health = estimator.health())]],
  });
  const { imu, wheel, gnss, car } = health.sensors;
  assertClose(t, [imu.rate, wheel.rate, gnss.rate], [200, 50, 10], 0.01);
  assertClose(t, [imu.delay, wheel.delay, gnss.delay], [0, 0.1, 0.4], 0.006);
  assertWithin(t, gnss.innovation, [0.7, 1.3], 'noise as stated');
  assertWithin(t, wheel.innovation, [2.5, 5], 'twice the stated noise');
  assertWithin(t, gnss.lastFused, [18.5, 18.6], 'last fused');
  t.ok(car.fused > 60);
  t.ok(atEnd.sensors.wheel.rate < 20, 'the rate of a silent sensor falls');
  t.equal(atEnd.sensors.wheel.waiting, 0);
  assertCountsAddUp(t, health);
  assertCountsAddUp(t, atEnd);
});

t.test('a bad packet throws, and changes nothing', async (t) => {
  const { estimator } = drive(BOTH);
  const before = estimator.snapshot();
  for (const packet of [
    null,
    { sensor: 'gnss', t: 10 },
    { sensor: 'imu', t: 10.1, gyro: [0, 0, NaN], accel: [0, 0, 0] },
  ]) {
    t.throws(() => estimator.push(packet), InputError);
  }
  t.throws(() => estimator.configure({ sensors: { wheel: { noise: -1 } } }), InputError);
  t.throws(() => estimator.reset({ position: [0, 0, 0] }), InputError);
  t.ok(Buffer.from(estimator.snapshot()).equals(before));
});

t.test(
  'a packet without a fix is neither fused nor the origin; the first good fix is, unless the site has one',
  async (t) => {
    const rig = { sensors: { imu: IMU, gnss: { type: 'gnss' } } };
    const site = { lat: 1, lon: 2, alt: 3 };
    const origins = [{}, { origin: site }].map((options) => {
      const estimator = new Estimator(rig, options);
      const fixes = [
        { lat: 9, lon: 9, alt: 9, fix: -1 },
        { lat: 0, lon: 0, alt: 0 },
        { lat: 48, lon: 11, alt: 500, sigma: [0, 0, 0] },
      ];
      for (let k = 0; k < 400; k++) {
        estimator.push({ sensor: 'imu', t: k / 100, gyro: [0, 0, 0], accel: [0, 0, 9.81] });
        if (k % 100 === 90) estimator.push({ sensor: 'gnss', t: k / 100, ...fixes[Math.min((k - 90) / 100, 2)] });
      }
      t.equal(estimator.health().sensors.gnss.dropped.noFix, 2);
      return estimator.health().origin;
    });
    t.strictSame(origins, [{ lat: 48, lon: 11, alt: 500 }, site]);
  },
);

t.test('a sensor is switched off and on, and its noise changed, in mid-run', async (t) => {
  const patch = (gnss) => (estimator) => estimator.configure({ sensors: { gnss } });
  const { health, estimator } = drive({
    ...BOTH,
    duration: 30,
    actions: [
      [3, patch({ enabled: false })],
      [6, patch({ enabled: true, noise: 10 })],
    ],
  });
  t.equal(health.sensors.gnss.dropped.disabled, 15);
  t.ok(health.sensors.gnss.lastFused > 29 && health.sensors.gnss.innovation < 0.2);
  t.equal(estimator.rig.sensors.gnss.noise, 10);
  assertCountsAddUp(t, health);
});

t.test('a reset to a given pose takes effect at the next sample', async (t) => {
  const reset = (estimator) =>
    estimator.reset({ position: [100, 200, 0], orientation: [0, 0, 0, 1], sigma: { velocity: 5 } });
  const { poses, events, health } = drive({
    sensors: { wheel: WHEEL },
    trajectory: 'warehouse',
    duration: 6,
    everyPose: true,
    actions: [[3, reset]],
  });
  t.match(
    poses.find(({ resets }) => resets === 1),
    { t: 3, position: [100, 200, 0] },
  );
  t.match(events, [{ code: 'started' }, { code: 'reset' }, { code: 'started', message: /given/ }]);
  assertCountsAddUp(t, health);
});

t.test('clones come at the fixed rate, but not faster than anything is measured', async (t) => {
  const clones = (sensors, behaviour) =>
    drive({ sensors, behaviour, duration: 5, rig: { estimator: { cloneRate: 20 } } }).health.clones;
  assertWithin(t, clones({ wheel: WHEEL }), [21, 22], 'with wheels');
  assertWithin(t, clones({ gnss: GNSS }, { gnss: { rate: 5 } }), [6, 7], 'with fixes at 5 Hz');
  assertWithin(t, clones({}), [3, 4], 'with nothing');
});

t.test('the error model takes away most of the overconfidence of straight lines between few clones', async (t) => {
  const nees = (interpolationError) => {
    const lines = { interpolation: 'polynomial', interpolationOrder: 1, cloneRate: 4 };
    // Without the error model, the IMU's scale factors would open and hide some of the overconfidence.
    const rig = { estimator: { ...lines, interpolationError, autoCalibrate: false } };
    const sensors = { rtk: { ...GNSS, noise: 0.005 } };
    return drive({
      sensors,
      rig,
      trajectory: 'drone',
      pace: 2,
      duration: 20,
      behaviour: { rtk: { rate: 7, delay: 0.3 } },
    }).score().positionNees;
  };
  t.ok(nees(false) > 5 * nees(true), `${nees(true)} against ${nees(false)}`);
});
