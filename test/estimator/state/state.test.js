import { Matrix } from 'ml-matrix';
import t from 'tap';
import { allocate, augment, read, release, shear } from '#src/estimator/state/covariance.js';
import {
  POSE_TRANSITION_SIZE,
  poseCovarianceAfter,
  poseCovarianceAfterWritten,
  writePoseTransition,
} from '#src/estimator/state/pose-covariance.js';
import { imuStep, propagate, scaledReading } from '#src/estimator/state/propagate.js';
import { addParameter } from '#src/estimator/state/parameters.js';
import { correct } from '#src/estimator/state/update.js';
import { addClone, peekImuCovariance, poseBlock, syncCovariance } from '#src/estimator/state/state.js';
import { changeFrame, levelTransform, inflateState, shiftDirection, yawDirection } from '#src/estimator/state/world.js';
import { Random } from '#src/math/random.js';
import { randomMatrix, toMatrix } from '../../support/matrices.js';
import { assertClose, numericJacobian } from '../../support/numeric.js';
import { difference, perturbed, randomState } from '../../support/state.js';

const random = new Random(3);
const GRAVITY = [0, 0, -9.81];
const SILENT = { gyroNoise: 0, gyroWalk: 0, accelNoise: 0, accelWalk: 0 };
const sandwich = (A, P) => A.mmul(P).mmul(A.transpose()).to1DArray();

/** Asserts that `change` moves the covariance as it moves the mean. */
function assertCovarianceFollows(t, change, tolerance) {
  const state = randomState(random);
  const changed = (error) => {
    const copy = error ? perturbed(state, error) : structuredClone(state);
    change(copy);
    return copy;
  };
  const nominal = changed();
  const J = new Matrix(numericJacobian((error) => difference(changed(error), nominal), state.covariance.dimension));
  assertClose(t, syncCovariance(nominal).data, sandwich(J, toMatrix(state.covariance)), tolerance);
}

t.test('the transition over many steps matches finite differences, for the cross terms too', async (t) => {
  const readings = Array.from({ length: 40 }, (_, k) => ({
    t: k * 0.005,
    gyro: [1, -2 + 0.1 * k, 0.5],
    accel: [3 - 0.2 * k, 1, 9],
  }));
  const run = (state) =>
    readings.slice(1).forEach((to, k) => propagate(state, imuStep(readings[k], to, state.imu), GRAVITY, SILENT));
  // Entries are near 30; the transition leaves out the coning term.
  assertCovarianceFollows(t, run, 1e-3);
});

t.test("an error of the IMU's scale factors reaches the covariance as finite differences say", async (t) => {
  const state = randomState(new Random(4));
  state.imuScale = addParameter(state, {
    values: [1.02, 0.97, 1.05, 0.96, 1.01, 1.04],
    sigmas: [1, 2, 1.5, 0.5, 3, 1],
  });
  const { offset } = state.imuScale.block;
  const readingAt = (k) => ({ t: k * 0.005, gyro: [1, -2 + 0.1 * k, 0.5], accel: [3 - 0.2 * k, 1, 9] });
  const run = (error) => {
    const copy = error ? perturbed(state, error) : structuredClone(state);
    for (let k = 0; k < 40; k++) {
      const [from, to] = [k, k + 1].map((index) => scaledReading(readingAt(index), copy));
      propagate(copy, imuStep(from, to, copy.imu), GRAVITY, SILENT);
      if (k === 15) syncCovariance(copy);
    }
    return copy;
  };
  const nominal = run();
  const errorAfter = (error) => {
    const after = difference(run(error), nominal);
    after.set(error.slice(offset, offset + 6), offset);
    return after;
  };
  const J = new Matrix(numericJacobian(errorAfter, state.covariance.dimension));
  assertClose(t, syncCovariance(nominal).data, sandwich(J, toMatrix(state.covariance)), 2e-3);
});

t.test('process noise grows as the densities say', async (t) => {
  const state = randomState(random);
  state.covariance.data.fill(0);
  const falling = { gyro: state.imu.gyroBias, accel: state.imu.accelBias };
  const step = imuStep({ ...falling, t: 0 }, { ...falling, t: 0.002 }, state.imu);
  for (let k = 0; k < 1000; k++)
    propagate(state, step, GRAVITY, { gyroNoise: 0.1, gyroWalk: 0.02, accelNoise: 0.3, accelWalk: 0.04 });
  const walked = (density, order) => (density ** 2 * 2 ** (2 * order + 1)) / [1, 3, 20][order];
  const wanted = [
    walked(0.1, 0) + walked(0.02, 1),
    walked(0.3, 1) + walked(0.04, 2),
    walked(0.3, 0) + walked(0.04, 1),
    walked(0.02, 0),
    walked(0.04, 0),
  ];
  assertClose(
    t,
    toMatrix(syncCovariance(state)).diag().slice(0, 15),
    wanted.flatMap((value) => [value, value, value]),
    2e-5,
  );
});

/** A state whose covariance lags by five steps. */
function laggingState(seed) {
  const state = randomState(new Random(seed));
  const step = imuStep(
    { t: 0, gyro: [1, 2, 3], accel: [1, 0, 9] },
    { t: 0.01, gyro: [1, 1, 2], accel: [2, 1, 8] },
    state.imu,
  );
  for (let k = 0; k < 5; k++)
    propagate(state, step, GRAVITY, { gyroNoise: 1, gyroWalk: 2, accelNoise: 3, accelWalk: 4 });
  return state;
}

t.test("a look at the IMU's covariance is up to date, and changes nothing", async (t) => {
  const state = laggingState(5);
  const before = structuredClone(state);
  const seen = read(peekImuCovariance(state), state.imu.block);
  t.strictSame(state, before);
  t.strictNotSame(seen, read(state.covariance, state.imu.block));
  assertClose(t, seen, read(syncCovariance(state), state.imu.block), 1e-12);
});

t.test("the pose's covariance is that of the whole transition, live or from a written copy", async (t) => {
  const state = laggingState(6);
  const before = structuredClone(state);
  const P = { data: state.covariance.data, at: 0, stride: state.covariance.dimension };
  const written = new Float64Array(3 + POSE_TRANSITION_SIZE);
  writePoseTransition(state.transition, written, 3);
  const later = [...poseCovarianceAfterWritten(written, 3, P)];
  const live = [...poseCovarianceAfter(state.transition, P)];
  t.strictSame(state, before);
  t.strictSame(later, live);
  assertClose(t, live, read(syncCovariance(state), poseBlock(state.imu)), 1e-12);
});

t.test('a change of frame moves the covariance as it moves the state', async (t) => {
  assertCovarianceFollows(t, (state) => changeFrame(state, levelTransform(2, [1, 2, 3], [40, -5, 6])), 1e-5);
});

t.test('the yaw and shift directions are those of moving the world', async (t) => {
  const state = randomState(random);
  const centre = [1, 2, 3];
  const moved = ([yaw, east]) => {
    const copy = structuredClone(state);
    changeFrame(copy, levelTransform(yaw, centre, [1 + east, 2, 3]));
    return difference(copy, state);
  };
  const [byYaw, byEast] = new Matrix(numericJacobian(moved, 2)).transpose().to2DArray();
  assertClose(t, yawDirection(state, centre), byYaw, 1e-7);
  assertClose(t, shiftDirection(state, [1, 0, 0]), byEast, 1e-7);
});

t.test('a correction carries the unobservable yaw direction to the new estimate', async (t) => {
  const state = randomState(random);
  state.covariance.data.fill(0);
  const turnOfWorld = (current) => Matrix.columnVector(yawDirection(current, [0, 0, 0]));
  state.covariance.data.set(sandwich(turnOfWorld(state), Matrix.eye(1)));
  correct(state, Float64Array.from(randomMatrix(random, 1, state.covariance.dimension).to1DArray()));
  assertClose(t, state.covariance.data, sandwich(turnOfWorld(state), Matrix.eye(1)), 1e-12);
});

t.test('loosening the position leaves the shape of the trajectory as certain as it was', async (t) => {
  const state = randomState(random);
  const [imu, clone] = [state.imu, state.clones[0]].map(({ block }) => block.offset + 3);
  const relative = (P) => P.get(imu, imu) + P.get(clone, clone) - 2 * P.get(imu, clone);
  const before = toMatrix(state.covariance);
  inflateState(state, { position: 10, yaw: 0, velocity: 0 });
  const after = toMatrix(state.covariance);
  assertClose(t, [after.get(imu, imu), relative(after)], [before.get(imu, imu) + 100, relative(before)], 1e-10);
});

t.test('augment and shear are the linear maps that they claim to be', async (t) => {
  const { covariance } = randomState(random);
  const [columns, H, before] = [[4, 20, 9], randomMatrix(random, 2, 3), toMatrix(covariance)];
  const block = augment(covariance, columns, H.to1DArray(), [0.5, 0.25]);
  const map = Matrix.eye(covariance.dimension);
  H.to2DArray().forEach((row, i) => columns.forEach((column, j) => map.set(block.offset + i, column, row[j])));
  before.set(block.offset, block.offset, 0.5).set(block.offset + 1, block.offset + 1, 0.25);
  assertClose(t, covariance.data, sandwich(map, before), 1e-11);

  const direction = randomMatrix(random, covariance.dimension, 1);
  const skewed = Matrix.eye(covariance.dimension).add(direction.mmul(Matrix.eye(covariance.dimension).getRowVector(2)));
  const wanted = sandwich(skewed, toMatrix(covariance));
  shear(covariance, Float64Array.from(direction.to1DArray()), { offset: 2, size: 1 });
  assertClose(t, covariance.data, wanted, 1e-11);
});

t.test('clones reuse slots, and the buffer shrinks when much of it is free', async (t) => {
  const state = randomState(random);
  const { covariance, imu } = state;
  const [{ data }, own] = [covariance, read(covariance, imu.block)];
  const oldest = state.clones.shift();
  release(covariance, oldest.block);
  addClone(state);
  t.equal(state.clones.at(-1).block.offset, oldest.block.offset);
  t.equal(covariance.data, data, 'the same buffer');
  release(covariance, allocate(covariance, new Array(40).fill(1)));
  t.equal(covariance.data.length, data.length);
  t.strictSame(read(covariance, imu.block), own);
});
