import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { assertWithin } from '../../../../test/support/numeric.js';
import { bodyErrors, fly, IMU, LEFT, overSeeds, RIGHT } from '../../../../test/support/scenario.js';

const ROLLING = { ...LEFT, features: 50, readoutTime: 0.03 };
const run = (scenario) => fly({ sensors: { left: ROLLING }, pace: 2, duration: 6, ...scenario });
const readoutOf = (estimator) => estimator.calibration().sensors.left.readoutTime;

t.test('with its readout time, a rolling shutter is as good as a global one, and as honest', async (t) => {
  const [global, known, ignored] = [
    { sensors: { left: { ...ROLLING, readoutTime: 0 } } },
    {},
    { believed: { left: { readoutTime: 0 } } },
  ].map((scenario) => overSeeds(4, (seed) => run({ ...scenario, seed }).score()));
  t.ok(known.positionRmse < 1.3 * global.positionRmse, 'known', { known, global });
  t.ok(ignored.positionRmse > 2 * known.positionRmse, 'ignored', { ignored });
  for (const key of ['positionNees', 'orientationNees']) assertWithin(t, known[key], [1, 5], key);
});

t.test('a readout time of 0 changes no bit', async (t) => {
  const posesOf = (readoutTime) => run({ duration: 2, sensors: { left: { ...ROLLING, readoutTime } } }).poses;
  t.strictSame(posesOf(0), posesOf(undefined));
});

t.test('calibration finds it from 0, in either direction, and leaves a global shutter at 0', async (t) => {
  for (const readoutTime of [0.03, -0.015, 0]) {
    const { estimator } = run({
      sensors: { left: { ...ROLLING, readoutTime } },
      believed: { left: { readoutTime: undefined, calibrate: ['readoutTime', 'timeOffset'] } },
    });
    const { values, sigmas, converged } = readoutOf(estimator);
    t.ok(converged && sigmas[0] < 1e-3 && Math.abs(values[0] - readoutTime) < 4 * sigmas[0], `${readoutTime} s`, {
      values,
      sigmas,
    });
    t.equal(estimator.calibratedRig().sensors.left.readoutTime, values[0]);
    t.strictSame(Estimator.restore(estimator.snapshot()).calibration(), estimator.calibration());
  }
});

t.test('it can be estimated, set and removed while the session runs', async (t) => {
  const seen = [];
  const patch = (left) => (estimator) => {
    estimator.configure({ sensors: { left } });
    seen.push(readoutOf(estimator));
  };
  const { health } = run({
    duration: 8,
    believed: { left: { readoutTime: undefined } },
    actions: [
      [1, patch({ calibrate: ['readoutTime'] })],
      [6, patch({ calibrate: [] })],
      [7, patch({ readoutTime: null })],
      [7.1, patch({ readoutTime: 0.03 })],
    ],
  });
  t.match(seen[0], { estimated: true, values: [0], sigmas: [0.02] });
  t.ok(!seen[1].estimated && Math.abs(seen[1].values[0] - 0.03) < 0.003, 'the estimate stays', seen[1]);
  t.equal(seen[2], undefined);
  t.match(seen[3], { estimated: false, values: [0.03] });
  t.match(health, { status: 'tracking', resets: 0 });
});

t.test('a stereo start in motion uses it', async (t) => {
  const sensors = { left: ROLLING, right: { ...RIGHT, features: 50, readoutTime: 0.03 } };
  const errorWith = (readoutTime) => {
    const believed = { left: { readoutTime }, right: { readoutTime } };
    const { poses, simulation } = run({ sensors, believed, start: 'cold', duration: 1.2, noise: false });
    return bodyErrors(poses[0], simulation.truth(poses[0].t)).velocity;
  };
  const [known, ignored] = [errorWith(0.03), errorWith(0)];
  t.ok(known < ignored / 3, 'the error of its velocity', { known, ignored });
});

t.test('rendered images have the same shutter', async (t) => {
  const left = { ...ROLLING, resolution: [240, 160], intrinsics: [150, 150, 120, 80], noise: 0.5, features: 80 };
  const { estimator } = run({
    sensors: { left },
    pace: 1.5,
    duration: 4,
    behaviour: { left: { output: 'pixels' } },
    believed: { left: { readoutTime: 0, calibrate: ['readoutTime'] } },
  });
  t.ok(Math.abs(readoutOf(estimator).values[0] - 0.03) < 0.005, 'its estimate', readoutOf(estimator));
});

t.test('milliseconds, and a readout time of another sensor, are refused', async (t) => {
  const make = (s) => () => new Estimator({ sensors: { imu: IMU, s } });
  t.throws(make({ ...LEFT, readoutTime: 30 }), { path: 'sensors.s.readoutTime' });
  t.throws(make({ type: 'gnss', calibrate: ['readoutTime'] }), { code: 'bad_rig' });
});
