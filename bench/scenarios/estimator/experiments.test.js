// A few seeds of what `npm run experiments` measures, and of the faults that it has found.
import t from 'tap';
import { calibrationErrors } from '#src/evaluation/index.js';
import { compose, fromRows, toRows } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { groundTrajectory } from '#src/simulator/index.js';
import { calibrating } from '../../../test/support/calibrating.js';
import { assertWithin } from '../../../test/support/numeric.js';
import {
  drive,
  fly,
  GNSS,
  LEFT,
  MOCAP,
  overSeeds,
  RIGHT,
  ROOF,
  STEREO,
  TIGHT,
  TILTED,
  WHEEL,
  WHEELS,
} from '../../../test/support/scenario.js';

const ALL = { ...STEREO, roof: ROOF, wheel: WHEEL, gnss: GNSS };

t.test('with the error model, a polynomial through 4 clones a second stays consistent', async (t) => {
  const [on, off] = [true, false].map((interpolationError) => {
    const estimator = { interpolation: 'polynomial', cloneRate: 4, trackWindow: 1, interpolationError };
    // Without the model, adaptive weights would take the interpolation's error for the drift of the tracks.
    const believed = interpolationError ? {} : { left: { maxNoiseScale: 1 }, right: { maxNoiseScale: 1 } };
    return overSeeds(3, (seed) => fly({ seed, pace: 5, duration: 6, believed, rig: { estimator } }).score());
  });
  t.ok(on.positionNees < 4 && on.orientationNees < 7, 'on', on);
  t.ok(off.positionNees > 10, 'off', off);
});

t.test('after an outage a LiDAR does not settle on the wrong shelf', async (t) => {
  const behaviour = { tilted: { outages: [[4, 10]] }, roof: { outages: [[4, 10.05]] } };
  for (let seed = 1; seed <= 6; seed++) {
    const run = drive({
      sensors: { roof: ROOF, tilted: TILTED },
      behaviour,
      trajectory: 'warehouse',
      duration: 11,
      seed,
    });
    t.ok(run.score({ from: 10.5 }).positionNees < 15, `seed ${seed}`);
  }
});

t.test("on a rough trail, a camera's time offset is not known too well", async (t) => {
  const misses = [1, 2, 3, 4].map((seed) =>
    new Map(calibrating(STEREO, { seed, trajectory: 'rover', pace: 3, duration: 3 }).misses).get('left.timeOffset.0'),
  );
  t.ok(Math.hypot(...misses) / 2 < 1.7, 'in sigmas', { misses });
});

for (const [name, sensors] of Object.entries({ cameras: STEREO, 'a LiDAR': { roof: ROOF } })) {
  for (const trajectory of ['car', 'warehouse']) {
    t.test(`the gentle motion of a ${trajectory} does not pull the calibration of ${name}`, async (t) => {
      t.strictSame(calibrating(sensors, { trajectory, duration: 20 }).outside, []);
    });
  }
}

t.test("on level ground, a wheel frame's roll does not take up an error of the turn rate's scale", async (t) => {
  const wheel = WHEELS.twist;
  const rolled = toRows(compose(fromRows(wheel.T_imu_sensor), { R: exp([0.05, 0, 0]), p: [0, 0, 0] }));
  const rough = {
    T_imu_sensor: rolled,
    scale: [wheel.scale[0], 0.8 * wheel.scale[1]],
    priorSigma: { rotation: 0.05, scale: 0.005 },
  };
  const believed = { wheel: { ...rough, calibrate: ['extrinsics', 'intrinsics'] } };
  const { estimator, simulation } = drive({ sensors: { wheel }, believed, trajectory: 'warehouse' });
  const { sensors, needs } = estimator.calibration();
  const [roll] = calibrationErrors(sensors.wheel, simulation.rig.sensors.wheel).rotation;
  t.ok(Math.abs(roll) < 2 * sensors.wheel.rotation.sigmas[0], 'it stays inside its sigma', { roll });
  t.ok(needs.find(({ motion }) => motion === 'tilt').values.includes('wheel.rotation.x'));
});

t.test('the report says what motion is missing', async (t) => {
  const motionsOf = (scenario) =>
    Object.fromEntries(
      calibrating({ wheel: WHEEL, mocap: MOCAP }, scenario).report.needs.map(({ motion, values }) => [motion, values]),
    );
  const straight = groundTrajectory(
    [0, 1, 2, 3].map((k) => ({ position: [30 * k, 0, 0] })),
    { interval: 10 },
  );
  t.ok(motionsOf({ trajectory: straight, duration: 10 }).turn.includes('wheel.intrinsics.baseline'));
  const flat = motionsOf({ trajectory: 'warehouse', pace: 2 });
  t.ok(flat.tilt.includes('wheel.translation.z'));
  t.notOk(flat.turn?.includes('wheel.intrinsics.baseline'));
  t.ok(motionsOf({ duration: 3, behaviour: { wheel: { dropRate: 1 } } }).data.includes('wheel.timeOffset'));
});

const NOISY = {
  gnss: { wheel: WHEEL, gnss: GNSS },
  wheel: { wheel: WHEEL, gnss: GNSS },
  mocap: { gnss: { ...GNSS, noise: 0.05 }, mocap: MOCAP },
  right: { left: LEFT, right: RIGHT, wheel: WHEEL },
  roof: { roof: ROOF, wheel: WHEEL },
};
for (const [name, sensors] of Object.entries(NOISY)) {
  t.test(`${name}, five times as noisy as stated, is weighed down and does no harm`, async (t) => {
    const scenario = {
      sensors,
      behaviour: { [name]: { noiseScale: 5 } },
      trajectory: 'rover',
      duration: 12,
      sigma: TIGHT,
    };
    const [withIt, without] = [{}, { [name]: { enabled: false } }].map((believed) =>
      overSeeds(name === 'right' ? 4 : 2, (seed) => {
        const { score, health } = drive({ ...scenario, believed, seed });
        const others = Object.entries(health.sensors).filter(([other]) => other !== name);
        return {
          ...score(),
          own: health.sensors[name].noiseScale,
          others: Math.max(...others.map(([, { noiseScale }]) => noiseScale)),
        };
      }),
    );
    t.ok(withIt.positionRmse < 1.2 * without.positionRmse, 'within 20%', { withIt, without });
    // Only the share of a LiDAR's noise that lies across the planes counts.
    assertWithin(t, withIt.own, [name === 'roof' ? 1.9 : 3.9, 6.9]);
    t.equal(withIt.others, 1, 'no other is blamed');
  });
}

t.test('an IMU that is noisier than stated is weighed down, within its bound', async (t) => {
  const scaleWith = (believed) =>
    drive({ sensors: { gnss: GNSS }, behaviour: { imu: { noiseScale: 5 } }, believed, duration: 5 }).health.sensors.imu
      .noiseScale;
  assertWithin(t, scaleWith({}), [3.9, 5.7]);
  t.equal(scaleWith({ imu: { maxNoiseScale: 2 } }), 2);
});

t.test('a correct rig gives the same bits with and without adaptive weights', async (t) => {
  const trusted = Object.fromEntries(['imu', ...Object.keys(ALL)].map((name) => [name, { maxNoiseScale: 1 }]));
  const [adaptive, fixed] = [{}, trusted].map(
    (believed) => drive({ sensors: ALL, believed, trajectory: 'rover', duration: 10 }).poses,
  );
  t.strictSame(adaptive.at(-1), fixed.at(-1));
});
