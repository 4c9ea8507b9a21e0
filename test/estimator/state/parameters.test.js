import { Matrix } from 'ml-matrix';
import t from 'tap';
import { attached, calibrationOf } from '#src/estimator/fusion/calibration.js';
import { augment, variances } from '#src/estimator/state/covariance.js';
import { addParameter, walkParameters } from '#src/estimator/state/parameters.js';
import { Random } from '#src/math/random.js';
import { parseRig } from '#src/protocol/rig.js';
import { assertClose } from '../../support/numeric.js';
import { GNSS, IMU } from '../../support/scenario.js';
import { randomState } from '../../support/state.js';

const matrixOf = ({ covariance: { data, dimension } }) => Matrix.from1DArray(dimension, dimension, data);

t.test('a random walk gathers variance with time, and a constant does not', async (t) => {
  const state = randomState(new Random(1));
  const [walking, constant] = [{ densities: [0.1, 0.3] }, undefined].map((walk) =>
    addParameter(state, { values: [1, 2], sigmas: [2, 3], walk }),
  );
  for (let k = 0; k < 8; k++) walkParameters(state, 0.5);
  assertClose(t, variances(state.covariance, walking.block), [4.04, 9.36], 1e-12);
  t.strictSame(
    [variances(state.covariance, constant.block), walking.values],
    [
      [4, 9],
      [1, 2],
    ],
  );
});

t.test('a Gauss-Markov parameter follows Φ P Φᵀ + Q, and settles at its stationary variance', async (t) => {
  const [random, correlationSeconds, densities, dt] = [new Random(2), 20, [0.1, 0.3], 0.7];
  const state = randomState(random);
  const block = augment(state.covariance, [0, 4, 7], [...random.gaussian3(), ...random.gaussian3()], [1, 1]);
  const parameter = { values: [1, -2], isRotation: false, block, walk: { densities, correlationSeconds } };
  state.parameters.push(parameter);
  const φ = Math.exp(-dt / correlationSeconds);
  const stationary = densities.map((density) => (density ** 2 * correlationSeconds) / 2);
  const diagonal = (inside, outside) =>
    Matrix.diag(Array.from({ length: state.covariance.dimension }, (_, i) => inside[i - block.offset] ?? outside));
  const Φ = diagonal([φ, φ], 1);
  const wanted = Φ
    .mmul(matrixOf(state))
    .mmul(Φ)
    .add(
      diagonal(
        stationary.map((each) => each * (1 - φ ** 2)),
        0,
      ),
    );
  walkParameters(state, dt);
  assertClose(t, matrixOf(state).to1DArray(), wanted.to1DArray(), 1e-12);
  assertClose(t, parameter.values, [φ, -2 * φ], 1e-15);
  for (let k = 0; k < 1000; k++) walkParameters(state, dt);
  assertClose(t, variances(state.covariance, block), stationary, 1e-9);
});

t.test("a type's intrinsics walk while they are calibrated", async (t) => {
  const read = () => ({ names: ['bias'], values: [0], sigmas: [1], walk: { densities: [2] } });
  const { gnss } = parseRig({ sensors: { imu: IMU, gnss: { ...GNSS, calibrate: ['intrinsics'] } } }).sensors;
  const state = randomState(new Random(3));
  const { intrinsics } = attached(calibrationOf(gnss, { intrinsics: { read } }), state);
  walkParameters(state, 2);
  t.strictSame(variances(state.covariance, intrinsics.block), [9]);
});
