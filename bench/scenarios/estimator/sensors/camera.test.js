import t from 'tap';
import { compose, fromRows, toRows } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { distance } from '#src/math/vec3.js';
import { builtInTrajectory, retime } from '#src/simulator/index.js';
import { assertWithin } from '../../../../test/support/numeric.js';
import {
  assertCalibrated,
  assertCountsAddUp,
  bodyErrors,
  both,
  FISHEYE,
  fly,
  IMU,
  LEFT,
  overSeeds,
  RIGHT,
  roughMount,
  STEREO,
} from '../../../../test/support/scenario.js';

const meanError = (scenario) => overSeeds(4, (seed) => fly({ ...scenario, seed }).score()).positionRmse;

t.test('cameras that are late, out of step and out of order lose little', async (t) => {
  const behaviour = { left: { rate: 20, delay: 0.1, jitter: 0.15 }, right: { rate: 13, phase: 0.031, delay: 0.4 } };
  const mean = overSeeds(4, (seed) => fly({ behaviour, seed }).score());
  t.ok(mean.positionRmse < 0.05, `${mean.positionRmse} m`);
  assertWithin(t, mean.positionNees, [1, 5], 'NEES');
  const { health } = fly({ behaviour });
  assertCountsAddUp(t, health);
  for (const name of ['left', 'right']) t.ok(health.sensors[name].fused > 0.93 * health.sensors[name].received);
  assertWithin(t, health.sensors.right.innovation, [0.8, 1.2], 'innovation');
});

t.test('three cameras that look different ways beat one', async (t) => {
  const turned = (yaw) => ({
    ...LEFT,
    features: 40,
    T_imu_sensor: toRows(compose({ R: exp([0, 0, yaw]), p: [0, 0, 0] }, fromRows(LEFT.T_imu_sensor))),
  });
  t.ok(
    meanError({ sensors: { a: turned(0), b: turned(2), c: turned(-2) } }) <
      0.8 * meanError({ sensors: { a: turned(0) } }),
  );
});

t.test('10% of bad tracks, or a moving object over a fifth of the view, add less than half to the error', async (t) => {
  const [clean, outliers, moving] = [{}, { outlierRate: 0.1 }, { movingShare: 0.2 }].map(
    (options) => overSeeds(4, (seed) => fly({ behaviour: both(options), seed }).score()).positionRmse,
  );
  t.comment(`clean: ${clean.toFixed(4)} m, outliers: ${outliers.toFixed(4)} m, moving object: ${moving.toFixed(4)} m`);
  t.ok(outliers < 1.5 * clean);
  t.ok(moving < 1.5 * clean);
});

t.test('landmarks hold a robot still that stops with one camera', async (t) => {
  // A standing start played backwards: it slows to a halt at 8 s.
  const start = retime(builtInTrajectory('drone'), { rest: 100, pullAway: 3 });
  const at = (time) => {
    const { velocity, angularVelocity, ...rest } = start.at(108 - time);
    return { ...rest, velocity: velocity.map((x) => -x), angularVelocity: angularVelocity.map((x) => -x) };
  };
  const drift = (landmarks) => {
    const { poses } = fly({
      sensors: { left: LEFT },
      trajectory: { at, duration: 40 },
      duration: 40,
      rig: { estimator: { landmarks, holdAtRest: false } },
    });
    return distance(poses.at(-1).position, poses.find((pose) => pose.t > 10).position);
  };
  const [held, free] = [drift(30), drift(0)];
  t.ok(held < 0.05 && free > 3 * held, `${held} m against ${free} m`);
});

t.test('after 3 s of darkness the cameras are taken up again', async (t) => {
  const { poses, score, health, codes } = fly({ duration: 14, behaviour: both({ outages: [[4, 7]] }) });
  t.strictSame(
    [6.5, 9].map((time) => poses.find((pose) => pose.t > time).status),
    ['deadReckoning', 'tracking'],
  );
  t.ok(score({ from: 9 }).positionRmse < 0.25);
  t.strictSame(codes, ['started']);
  assertCountsAddUp(t, health);
});

t.test('one camera is switched off, then both, then both on again', async (t) => {
  const enable = (left, right) => (estimator) =>
    estimator.configure({ sensors: { left: { enabled: left }, right: { enabled: right } } });
  const { health, score } = fly({
    actions: [
      [3, enable(false, true)],
      [5, enable(false, false)],
      [6, enable(true, true)],
    ],
  });
  t.ok(score().positionRmse < 0.15);
  t.ok(health.sensors.left.dropped.disabled >= 60 && health.sensors.left.lastFused > 9.5);
  assertCountsAddUp(t, health);
});

t.test('good cameras are not locked out by an IMU that was knocked', async (t) => {
  const knock = (packet) => [
    packet.accel && packet.t > 3 && packet.t < 3.05
      ? { ...packet, accel: [packet.accel[0] + 100, packet.accel[1], packet.accel[2]] }
      : packet,
  ];
  const { poses, simulation } = fly({ duration: 30, alter: knock });
  t.equal(poses.at(-1).status, 'tracking');
  t.ok(bodyErrors(poses.at(-1), simulation.truth(poses.at(-1).t)).velocity < 0.1);
});

for (const [name, camera] of Object.entries({ radtan: RIGHT, fisheye: FISHEYE })) {
  t.test(`a ${name} camera's mount, time offset and lens converge, and stay inside their sigmas`, async (t) => {
    const rough = {
      ...roughMount(camera),
      intrinsics: camera.intrinsics.map((value, k) => value + [3, -2, 4, -3][k]),
      distortion: camera.distortion.map((value, k) => value + [0.01, -0.005, 0.001, -0.0005][k]),
    };
    const { estimator } = fly({ sensors: { left: LEFT, s: camera }, pace: 1.5, duration: 20, believed: { s: rough } });
    assertCalibrated(t, estimator, 's', camera);
  });
}

t.test("the gyro's noise does not push a lever arm that the motion hardly shows", async (t) => {
  const believed = both({ calibrate: ['extrinsics'], priorSigma: { rotation: 0.001, translation: 0.05 } });
  const { sigmas } = overSeeds(3, (seed) => {
    const sensors = { imu: { ...IMU, gyroNoise: 1.9e-3 }, ...STEREO };
    const { estimator } = fly({
      sensors,
      believed,
      trajectory: 'warehouse',
      depths: [2, 4],
      pace: 0.5,
      duration: 15,
      seed,
    });
    const { values, sigmas } = estimator.calibration().sensors.left.translation;
    return { sigmas: (values[0] - LEFT.T_imu_sensor[0][3]) / sigmas[0] };
  });
  assertWithin(t, sigmas, [-3, 3], 'mean error along the optical axis, in sigmas');
});
