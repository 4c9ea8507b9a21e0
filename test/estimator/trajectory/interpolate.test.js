import t from 'tap';
import { imuStep, propagate } from '#src/estimator/state/propagate.js';
import { createState } from '#src/estimator/state/state.js';
import { cloneRate, interpolationError } from '#src/estimator/trajectory/error-model.js';
import { extendPath, pathAt, startOf, startPath, trimPath } from '#src/estimator/trajectory/inertial-path.js';
import { interpolate } from '#src/estimator/trajectory/interpolate.js';
import { chooseNodes } from '#src/estimator/trajectory/stencil.js';
import { mul, mulTransposed, row } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { exp, log } from '#src/math/so3.js';
import { add, distance, dot, norm, scale, sub, vec3, ZERO } from '#src/math/vec3.js';
import { parseRig } from '#src/protocol/rig.js';
import { assertClose, assertWithin, average, numericJacobian } from '../../support/numeric.js';

const random = new Random(4);
const gravity = [0, 0, -9.81];
const DT = 0.005;
const SILENT = { gyroNoise: 0, gyroWalk: 0, accelNoise: 0, accelWalk: 0 };
const NO_BIAS = { gyroBias: ZERO, accelBias: ZERO };
const CALM = { angular: 0, linear: 0 };
const poseError = (a, b) => [...log(mulTransposed(a.R, b.R)), ...sub(a.p, b.p)];

/** A shaken flight: its pose at every sample, and the path of an IMU with the given noise. */
function fly(samples, { gyroNoise, accelNoise } = SILENT, pathVelocity = ZERO) {
  const sigma = { rotation: ZERO, position: ZERO, velocity: ZERO, gyroBias: ZERO, accelBias: ZERO };
  const state = createState({ R: exp([0.3, -0.2, 1]), p: [5, -3, 2], v: [2, 1, 0], ...NO_BIAS }, sigma);
  const readings = Array.from({ length: samples }, (_, k) => k * DT).map((t) => ({
    t,
    gyro: [Math.sin(9 * t), 0.6 * Math.cos(14 * t), 0.8],
    accel: [3 * Math.cos(11 * t), 2, 9.81 + 4 * Math.sin(17 * t)],
  }));
  const noisy = readings.map(({ t, gyro, accel }) => ({
    t,
    gyro: add(gyro, random.gaussian3(gyroNoise / Math.sqrt(DT))),
    accel: add(accel, random.gaussian3(accelNoise / Math.sqrt(DT))),
  }));
  // A second of steady force, before the flight, gives the path its velocity.
  const path = startPath(-1, ZERO);
  const [rate1, force0, force1] = [noisy[0].gyro, pathVelocity, pathVelocity];
  extendPath(path, 0, { dt: 1, turn: exp(ZERO), rate0: ZERO, rate1, force0, force1 });
  const poses = readings.map((reading, k) => {
    if (k > 0) {
      propagate(state, imuStep(readings[k - 1], reading, NO_BIAS), gravity, SILENT);
      extendPath(path, reading.t, imuStep(noisy[k - 1], noisy[k], NO_BIAS));
    }
    return { t: reading.t, R: state.imu.R, p: state.imu.p };
  });
  return { poses, guide: { path, gravity } };
}

const { poses, guide } = fly(300);
const clones = [0, 24, 50, 73, 100, 128, 150, 177, 200, 226, 250].map((k) => poses[k]);
const moved = (node, error) => ({ ...node, R: mul(exp(vec3(error)), node.R), p: add(node.p, vec3(error, 3)) });

for (const [mode, maybeGuide] of [
  ['inertial', guide],
  ['polynomial', undefined],
]) {
  t.test(`${mode}: at every order, the Jacobians by the clones and by the time match finite differences`, async (t) => {
    const rough = clones.map((clone) => moved(clone, [...random.gaussian3(0.05), ...random.gaussian3(0.1)]));
    for (let order = 1; order <= 9; order++) {
      const time = 0.5612;
      const nodes = chooseNodes(rough, time, order + 1);
      const pose = interpolate(nodes, time, maybeGuide);
      t.equal(nodes.length, order + 1);
      const numeric = nodes.map((node) =>
        numericJacobian(
          (error) =>
            poseError(
              interpolate(
                nodes.map((other) => (other === node ? moved(node, error) : other)),
                time,
                maybeGuide,
              ),
              pose,
            ),
          6,
        ).flat(),
      );
      const analytic = pose.nodes.map(({ weight, rotationByRotation, positionByRotation }) => [
        ...[0, 1, 2].flatMap((i) => [...row(rotationByRotation, i), 0, 0, 0]),
        ...[0, 1, 2].flatMap((i) => [...row(positionByRotation, i), ...[0, 1, 2].map((j) => (i === j ? weight : 0))]),
      ]);
      assertClose(t, analytic, numeric, 1e-7, `clones, order ${order}`);
      const byTime = numericJacobian(([dt]) => poseError(interpolate(nodes, time + dt, maybeGuide), pose), 1);
      assertClose(t, [...pose.angularVelocity, ...pose.velocity], byTime, 1e-5, `time, order ${order}`);
      assertClose(
        t,
        poseError(interpolate(nodes, nodes[order].t, maybeGuide), nodes[order]),
        [0, 0, 0, 0, 0, 0],
        1e-12,
        'passes through a clone',
      );
    }
  });
}

t.test('a perfect IMU makes interpolation exact, where a polynomial errs by millimetres', async (t) => {
  const truth = poses[113];
  const error = (order, maybeGuide) =>
    poseError(interpolate(chooseNodes(clones, truth.t, order + 1), truth.t, maybeGuide), truth);
  for (const order of [1, 3, 9]) assertClose(t, error(order, guide), [0, 0, 0, 0, 0, 0], 1e-11);
  t.ok(Math.hypot(...error(1)) > 5e-3);
  t.ok(Math.hypot(...error(3)) < Math.hypot(...error(1)) / 2, 'a higher order helps');
});

t.test('trimming a path that has gathered speed changes no pose', async (t) => {
  const { path } = fly(300, SILENT, [0, 0, 900]).guide;
  trimPath(path, clones[2].t);
  t.equal(startOf(path), clones[2].t);
  t.equal(norm(pathAt(path, 0).v), 0);
  t.ok(distance(interpolate(clones.slice(2, 6), poses[80].t, { path, gravity }).p, poses[80].p) < 1e-9);
});

t.test('a node that crowds its neighbour is passed over, unless it brackets the time', async (t) => {
  const nodes = [0, 0.25, 0.5, 0.75, 0.755].map((time) => ({ t: time }));
  const chosen = (time) => chooseNodes(nodes, time, 4).map((node) => node.t);
  t.strictSame(chosen(0.7), [0.5, 0.75, 0.25, 0]);
  t.strictSame(chosen(0.752), [0.75, 0.755, 0.5, 0.25]);
});

t.test("the error model predicts what the IMU's noise leaves", async (t) => {
  for (const [key, at, noise] of [
    ['rotation', 0, { ...SILENT, gyroNoise: 0.01 }],
    ['position', 3, { ...SILENT, accelNoise: 0.1 }],
  ]) {
    const ratios = Array.from({ length: 150 }, () => {
      const flight = fly(151, noise);
      const truth = flight.poses[70];
      const pose = interpolate(
        [50, 100, 0, 150].map((k) => flight.poses[k]),
        truth.t,
        flight.guide,
      );
      const error = vec3(poseError(pose, truth), at);
      return dot(error, scale(error, 1 / 3)) / interpolationError(pose, 'inertial', CALM, noise)[key];
    });
    assertWithin(t, average(ratios), [0.8, 1.2], key);
  }
});

t.test('dynamic cloning speeds up with the motion, and needs fewer clones with the IMU than without', async (t) => {
  const settings = (estimator) => parseRig({ sensors: { imu: { type: 'imu' } }, estimator }).estimator;
  const rates = [0, 1, 30, 1e6].map((square) =>
    cloneRate(settings({ interpolation: 'polynomial' }), { angular: square, linear: square }),
  );
  t.strictSame(
    rates,
    rates.toSorted((a, b) => a - b),
  );
  t.strictSame([rates[0], rates[3]], [4, 30]);
  t.ok(cloneRate(settings({}), { angular: 30, linear: 30 }) < rates[2]);
  t.equal(cloneRate(settings({ cloneRate: 7 }), CALM), 7);
});
