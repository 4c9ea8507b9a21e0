// Healthy sensors that must raise no alarm, and figures that a diagnosis must not hold.
import t from 'tap';
import { Matrix } from 'ml-matrix';
import { withFiniteNumbers } from '#src/estimator/health/diagnoses.js';
import { freeDirections } from '#src/scans/constraints.js';
import { raised } from '../support/faults.js';
import { drive, GNSS, MOCAP } from '../support/scenario.js';

for (const [name, config, rate] of [
  ['gnss', GNSS, 0.5],
  ['mocap', MOCAP, 0.4],
  ['mocap', MOCAP, 0.25],
]) {
  t.test(`${name} sends at ${rate} Hz`, async (t) => {
    const run = (imu) =>
      drive({ sensors: { [name]: config }, duration: 22, behaviour: { imu: { rate: 50, ...imu }, [name]: { rate } } });
    t.notOk(raised(run()).includes('silent of imu'), 'a healthy IMU is not named');
    t.ok(raised(run({ outages: [[13, 99]] })).includes('silent of imu'), 'a silent one is');
  });
}

t.test('a round room leaves a turn about its centre free', async (t) => {
  // Given planes that fix everything but a turn about z together with a shift along y,
  const free = Matrix.columnVector([0, 0, 0.6, 0, 0.8, 0]);
  const information = Matrix.eye(6).sub(free.mmul(free.transpose())).mul(1e4);
  // when the free directions are named,
  const { rotation, translation } = freeDirections({
    information: Float64Array.from(information.to1DArray()),
    spurious: Float64Array.from(Matrix.eye(6).to1DArray()),
  });
  // then that turn is among them.
  t.strictSame([rotation.length, translation.length], [1, 0]);
  t.ok(Math.abs(rotation[0][2]) > 0.999 * Math.hypot(...rotation[0]));
});

t.test('a figure that could not be computed stays out of a diagnosis', async (t) => {
  const finding = {
    code: 'rejected',
    sensor: 'NaN-1',
    message: `NaN-1 is off by [${NaN}, ${-Infinity}, 2] m.`,
    evidence: { x: NaN, y: -Infinity, z: 2 },
    fix: `Raise its noise ${Infinity} times.`,
  };
  t.strictSame(withFiniteNumbers(finding), {
    ...finding,
    message: 'NaN-1 is off by [?, ?, 2] m.',
    evidence: { z: 2 },
    fix: 'Raise its noise ? times.',
  });
});
