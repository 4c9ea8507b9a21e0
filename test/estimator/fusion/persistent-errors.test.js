// Errors that persist become states: a receiver's wander, the IMU's scale factors, a wheel's scale and turn-rate bias.
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { addScaled, sub } from '#src/math/vec3.js';
import { parseRig } from '#src/protocol/rig.js';
import { miscalibrate, simulate } from '#src/simulator/index.js';
import { assertClose } from '../../support/numeric.js';
import { drive, GNSS, IMU, MOCAP, overSeeds, WHEELS } from '../../support/scenario.js';

const SLOW_IMU = { imu: { rate: 50 } };
const wheel = WHEELS.twist;
const FIXED = { estimator: { autoCalibrate: false } };

t.test("a receiver's wandering error leaves the covariance honest", async (t) => {
  const run = (seed, wanderSeconds) =>
    drive({
      seed,
      sensors: { gnss: GNSS, wheel },
      believed: { gnss: { wanderSeconds } },
      behaviour: { ...SLOW_IMU, gnss: { wander: 0.95 } },
    }).score({ from: 5 });
  const { positionNees } = overSeeds(4, (seed) => run(seed, 20));
  t.ok(positionNees > 1 && positionNees < 6, `NEES ${positionNees}`);
  t.ok(run(1, 0).positionNees > 15, 'taken as white, it does not');
});

t.test('a healthy robot with a white receiver gives the same poses as with all of this off', async (t) => {
  const scenario = { sensors: { gnss: GNSS, wheel }, behaviour: SLOW_IMU, duration: 20 };
  const plain = drive({ ...scenario, rig: FIXED, believed: { gnss: { wanderSeconds: 0 } } });
  t.strictSame(drive(scenario).estimator.pose(), plain.estimator.pose());
});

t.test('RTK fixes that return after a spell of poor ones are taken at once', async (t) => {
  const gnss = { type: 'gnss', noise: 0.02 };
  const sigmaAt = (time) => (time > 5 && time < 25 ? (time < 15 ? 0.3 : 1.5) : 0.02);
  const { score, codes, health } = drive({
    sensors: { gnss, wheel },
    behaviour: SLOW_IMU,
    alter(packet) {
      if (packet.sensor !== 'gnss') return [packet];
      const sigma = sigmaAt(packet.t);
      const enu = addScaled(packet.enu, [1.2, -0.9, 1], sigma > 0.02 ? sigma : 0);
      return [{ ...packet, enu, sigma: [sigma, sigma, sigma] }];
    },
  });
  t.ok(score({ from: 5, to: 25 }).positionNees < 8);
  t.ok(score({ from: 25.5 }).positionRmse < 0.05);
  t.strictSame([codes, health.sensors.gnss.dropped.gated ?? 0], [['started'], 0]);
});

const SCALED = { ...IMU, gyroScale: [1.02, 0.97, 1.03], accelScale: [0.98, 1.03, 1.02] };
const UNSCALED = { gyroScale: [1, 1, 1], accelScale: [1, 1, 1] };
const flight = { trajectory: 'drone', pace: 3, duration: 15, behaviour: { imu: { rate: 100 }, mocap: { rate: 10 } } };

t.test("the IMU's factors are calibrated, reported, and kept over a reset and a snapshot", async (t) => {
  const { estimator, simulation } = drive({
    ...flight,
    sensors: { imu: SCALED, mocap: MOCAP },
    believed: { imu: { ...UNSCALED, calibrate: ['intrinsics'] } },
  });
  const { sensors, rig } = estimator.calibration();
  const { values, sigmas, converged } = sensors.imu.intrinsics;
  const errors = [...SCALED.gyroScale, ...SCALED.accelScale].map((truth, k) => (values[k] - truth) / sigmas[k]);
  t.ok(converged && errors.every((error) => Math.abs(error) < 4), 'converged', { values, sigmas });
  t.strictSame([...rig.sensors.imu.gyroScale, ...rig.sensors.imu.accelScale], values);

  const restored = Estimator.restore(estimator.snapshot());
  const sample = { sensor: 'imu', t: 15.01, gyro: [0.1, 0.2, 0.3], accel: [0, 1, 9] };
  for (const each of [estimator, restored]) each.push(sample);
  t.strictSame(restored.pose(), estimator.pose());

  const { position, orientation } = simulation.truePose(15);
  estimator.reset({ position, orientation });
  for (const time of [15.02, 15.03]) estimator.push({ ...sample, t: time });
  t.ok(estimator.pose());
  assertClose(t, estimator.calibration().sensors.imu.intrinsics.sigmas, sigmas, 1e-9);
  t.strictSame(estimator.calibration().sensors.imu.intrinsics.values, values);

  estimator.setCalibration({ sensors: { imu: { gyroScale: [1, 1, 1.1], calibrate: [] } } });
  estimator.push({ ...sample, t: 15.04 });
  t.strictSame(Object.keys(estimator.calibration().sensors), ['mocap']);
  t.strictSame(estimator.calibration().rig.sensors.imu.accelScale, values.slice(3));
  assertClose(t, sub(estimator.pose().angularVelocity, [0.1, 0.2, 0.33]), [0, 0, 0], 1e-9);
});

t.test('factors that the rig states are applied', async (t) => {
  const { score, estimator } = drive({ ...flight, duration: 8, sensors: { imu: SCALED, mocap: MOCAP } });
  t.ok(score().orientationNees < 5 && score().positionNees < 5);
  t.notOk(estimator.calibration().sensors.imu);
});

t.test("the IMU's factors join the state when the corrections ask for them", async (t) => {
  const scenario = { ...flight, sensors: { imu: SCALED, mocap: MOCAP }, believed: { imu: UNSCALED } };
  const [opened, fixed] = [drive(scenario), drive({ ...scenario, rig: FIXED })];
  assertClose(t, opened.estimator.calibration().rig.sensors.imu.gyroScale, SCALED.gyroScale, 0.01);
  t.ok(opened.score({ from: 10 }).orientationRmse < fixed.score({ from: 10 }).orientationRmse / 2);
});

t.test('wheels that read 3% off beside GNSS are calibrated unasked', async (t) => {
  const { score, estimator, codes, events } = drive({
    sensors: { gnss: GNSS, wheel },
    believed: { wheel: { scale: [1.05, 0.9] } },
    behaviour: SLOW_IMU,
  });
  assertClose(t, [estimator.calibration().rig.sensors.wheel.scale[0]], [1.02], 0.005);
  t.ok(score({ from: 20 }).positionRmse < 0.4 && score({ from: 20 }).positionNees < 8);
  // At a car's speed that error fails the gate, so the pose moves once, to the fork that estimates the scale.
  t.strictSame(codes, ['started', 'recovered']);
  t.match(events[1], { sensor: 'wheel', message: /scale of wheel/ });
});

t.test("a biased turn rate is not taken for the gyro's bias", async (t) => {
  const run = (believed, rig) =>
    drive({
      sensors: { wheel },
      believed: { wheel: believed },
      rig,
      sigma: { gyroBias: 1e-3 },
      alter: (packet) => [packet.sensor === 'wheel' && packet.t < 2 ? { ...packet, v: 0, w: 0 } : packet],
      rest: 2,
      behaviour: { ...SLOW_IMU, wheel: { turnBias: 0.03 } },
    }).score({ from: 20 }).orientationRmse;
  const dragged = run({}, FIXED);
  t.ok(run({ calibrate: ['intrinsics'] }) < dragged / 3, 'with its intrinsics');
  t.ok(run({}) < dragged / 3, 'unasked');
});

t.test('an estimate over 3 prior sigmas from the rig is flagged, and has not converged', async (t) => {
  const run = (scale) =>
    drive({
      sensors: { gnss: GNSS, wheel: WHEELS.speed },
      believed: { wheel: { scale: [1], calibrate: ['intrinsics'], priorSigma: { scale } } },
      behaviour: SLOW_IMU,
      duration: 20,
    });
  const [narrow, wide] = [run(0.008), run(0.03)];
  const { intrinsics, converged } = narrow.estimator.calibration().sensors.wheel;
  t.match([intrinsics, converged], [{ outlying: true, converged: false }, false]);
  t.ok(intrinsics.departures[0] > 3 && 3 * intrinsics.sigmas[0] < intrinsics.priors[0]);
  t.match(narrow.health.diagnoses, [{ code: 'calibration_outlier', sensor: 'wheel', message: /speedScale/ }]);
  t.match(wide.estimator.calibration().sensors.wheel.intrinsics, { outlying: false, converged: true });
  t.strictSame(wide.diagnosed, []);
});

t.test('the simulator miscalibrates an IMU that lists its intrinsics', async (t) => {
  const wrong = (imu) => miscalibrate({ sensors: { imu, gnss: GNSS } }).sensors.imu.gyroScale;
  t.strictSame(wrong(IMU), [1, 1, 1]);
  t.notSame(wrong({ ...IMU, calibrate: ['intrinsics'] }), [1, 1, 1]);
});

t.test('bad values are refused by name', async (t) => {
  const rigOf = (imu, gnss) => ({ sensors: { imu: { ...IMU, ...imu }, gnss: { ...GNSS, ...gnss } } });
  t.throws(() => parseRig(rigOf({ gyroScale: [1, 1, 57] })), /gyroScale/);
  t.throws(() => parseRig(rigOf({ calibrate: ['extrinsics'] })), /calibrate/);
  t.throws(() => parseRig(rigOf({}, { wanderSeconds: -1 })), /wanderSeconds/);
  for (const sensors of [{ gnss: { wander: 2 } }, { imu: { wander: 0.5 } }])
    t.throws(() => simulate({ rig: rigOf(), trajectory: 'car', duration: 1, sensors }), /wander/);
});
