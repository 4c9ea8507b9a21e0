import t from 'tap';
import { imuStep, offsetsOf, propagate } from '#src/estimator/state/propagate.js';
import { createState, syncCovariance } from '#src/estimator/state/state.js';
import { mul, mulTransposed } from '#src/math/mat3.js';
import { exp, log } from '#src/math/so3.js';
import { sub, ZERO } from '#src/math/vec3.js';
import { ANTENNAS, DVL, ORIGIN, roam } from '../support/aids.js';
import { assertClose, assertWithin, numericJacobian } from '../support/numeric.js';
import { overSeeds } from '../support/scenario.js';

const imu = {
  type: 'imu',
  gyroNoise: 2e-6,
  gyroWalk: 1e-9,
  gyroBiasSigma: 1e-6,
  accelNoise: 2e-4,
  accelWalk: 1e-6,
  accelBiasSigma: 1e-3,
};
const sigma = { position: 1e-3, orientation: 1e-4, velocity: 1e-3, gyroBias: 1e-6, accelBias: 1e-3 };
const dive = (scenario) =>
  roam({ sensors: { imu, dvl: DVL }, trajectory: 'underwater', start: 'enu', sigma, duration: 40, ...scenario });

t.test("a good gyro's heading holds, with an honest covariance", async (t) => {
  const mean = overSeeds(4, (seed) => dive({ seed }).score());
  t.ok(mean.orientationRmse < 3e-4, 'the orientation', mean);
  assertWithin(t, mean.orientationNees, [1, 6], 'NEES');
  t.ok(
    dive({ believed: { imu: { earthRotation: false } } }).score().orientationRmse > 3 * mean.orientationRmse,
    'which takes the rotation',
  );
});

t.test('in a frame without north, the covariance allows for the part of the rotation that is unknown', async (t) => {
  const mean = overSeeds(4, (seed) => dive({ seed, start: 'local' }).score());
  assertWithin(t, mean.orientationNees, [0.5, 6], 'NEES');
});

t.test('a cold start finds north first, and allows for the rotation from then on', async (t) => {
  const run = dive({ sensors: { imu, dvl: DVL, antennas: ANTENNAS }, start: 'cold', rig: ORIGIN });
  t.match(run.health, { resets: 0, diagnoses: { length: 0 } });
  assertWithin(t, run.score({ from: 10 }).orientationNees, [0.1, 8], 'NEES');
});

t.test('the transition has the terms of the turning Earth', async (t) => {
  // Faster than the Earth, so that the terms stand out.
  const earthRate = [0.02, -0.03, 0.04];
  const quiet = { gyroNoise: 0, gyroWalk: 0, accelNoise: 0, accelWalk: 0 };
  const stepped = (error, sigmas) => {
    const R = mul(exp(error.slice(0, 3)), exp([0.3, -0.2, 1]));
    const state = createState(
      { R, p: ZERO, v: error.slice(3), gyroBias: ZERO, accelBias: ZERO },
      { rotation: sigmas.slice(0, 3), position: ZERO, velocity: sigmas.slice(3), gyroBias: ZERO, accelBias: ZERO },
    );
    state.earthRate = earthRate;
    const reading = (t) => ({ t, gyro: ZERO, accel: ZERO });
    for (let k = 0; k < 10; k++) propagate(state, imuStep(reading(0), reading(0.005), offsetsOf(state)), ZERO, quiet);
    return state;
  };
  const none = new Array(6).fill(0);
  const { R, v } = stepped(none, none).imu;
  const errorOf = ({ imu }) => [...log(mulTransposed(imu.R, R)), ...sub(imu.v, v)];
  const numeric = numericJacobian((error) => errorOf(stepped([...error], none)), 6);
  const entries = [0, 1, 2, 6, 7, 8];
  entries.forEach((entry, j) => {
    // With a unit variance in one error, the covariance's column is that error's column of the transition.
    const { data, dimension } = syncCovariance(stepped(none, none.with(j, 1)));
    const column = entries.map((row) => data[row * dimension + entry]);
    assertClose(
      t,
      column,
      numeric.map((row) => row[j]),
      1e-4,
      `column ${j}`,
    );
  });
});
