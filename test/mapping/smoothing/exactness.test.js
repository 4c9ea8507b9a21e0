// The reference is a filter that keeps a copy of the first pose in its state to the end.
import t from 'tap';
import {
  addVariances,
  augment,
  duplicate,
  inflate,
  part,
  read,
  release,
  shear,
} from '#src/estimator/state/covariance.js';
import { observerOf } from '#src/estimator/state/observer.js';
import { addParameter, gaussMarkov, walkParameters } from '#src/estimator/state/parameters.js';
import { imuStep, propagate } from '#src/estimator/state/propagate.js';
import { addClone, syncCovariance } from '#src/estimator/state/state.js';
import { update } from '#src/estimator/state/update.js';
import { smoothBackwards } from '#src/mapping/smoothing/backward-pass.js';
import { ForwardPass } from '#src/mapping/smoothing/forward-pass.js';
import { SegmentStore } from '#src/mapping/smoothing/segment-store.js';
import { mulTransposed } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { log } from '#src/math/so3.js';
import { scale, sub } from '#src/math/vec3.js';
import { assertClose } from '../../support/numeric.js';
import { IMU } from '../../support/scenario.js';
import { randomState } from '../../support/state.js';

const GRAVITY = [0, 0, -9.81];
/** Of the residuals, which are so small that all is linear. */
const SIZE = 1e-7;
const entriesOf = (...blocks) =>
  blocks.flatMap(({ offset, size }) => Array.from({ length: size }, (_, i) => offset + i));

/** Five seconds of every operation on the state. */
function exercise(state, { isFrozen }) {
  const random = new Random(2);
  const gaussians = (length, sigma) => Array.from({ length }, () => random.gaussian(sigma));
  const { imu, covariance: P, clones, points } = state;
  const parameter = addParameter(state, { sigmas: [0.5, 1, 2], walk: gaussMarkov([0.5, 1, 2], 20) });
  if (isFrozen) state.frozen = [[{ parameter, axis: [1, 1, 0] }], [{ parameter, axis: [0, 1, 2] }]];
  for (let k = 1; k <= 50; k++) {
    const [from, to] = [k - 1, k].map((n) => ({ t: n / 10, gyro: [0.1, 0, 0.3], accel: [1, 0, 9] }));
    const step = imuStep(from, to, imu);
    observerOf(P)?.step(to.t, step);
    propagate(state, step, GRAVITY, IMU);
    imu.t = to.t;
    addClone(state);
    walkParameters(state, 0.1);
    const columns = entriesOf(imu.block, clones[0].block, points[0].block, parameter.block);
    update(state, { columns, H: gaussians(2 * columns.length, 0.2), residual: gaussians(2, SIZE) }, () =>
      k % 3 ? 1 : 0.4,
    );
    release(P, clones.shift().block);
    if (k % 7) continue;
    points.push({
      p: random.gaussian3(),
      block: augment(syncCovariance(state), columns, gaussians(3 * columns.length, 0.2), [1, 1, 1]),
    });
    release(P, points.shift().block);
    const direction = new Float64Array(P.dimension);
    direction.set(random.gaussian3(0.1), imu.block.offset + 3);
    inflate(P, direction, 2);
    shear(P, direction, part(parameter.block, 1, 1));
    addVariances(P, points[0].block, [0.1, 0.2, 0.3]);
  }
}

for (const [name, options] of Object.entries({
  'in memory': {},
  'from a file': { memoryBytes: 0 },
  'with frozen modes': { isFrozen: true },
})) {
  t.test(`the smoothed pose is that of a filter which never forgets it: ${name}`, async (t) => {
    const [state, reference] = [1, 1].map((seed) => randomState(new Random(seed)));
    const kept = {
      values: new Array(9).fill(0),
      block: duplicate(reference.covariance, part(reference.imu.block, 0, 9)),
    };
    reference.parameters.push(kept);
    exercise(reference, options);

    const store = new SegmentStore(options.memoryBytes);
    t.teardown(() => store.close());
    const filter = { trajectory: { state }, status: {}, context: { gravity: GRAVITY, rig: {} } };
    const pass = Object.assign(ForwardPass.start(store, filter), { filter });
    const before = { ...state.imu };
    exercise(state, options);
    const segments = [...smoothBackwards(store, pass.close())];
    const [first] = segments.at(-1).knots;

    t.ok(segments.length > 1);
    t.equal(store.fileBytes > 0, options.memoryBytes === 0);
    const moves = [log(mulTransposed(first.R, before.R)), sub(first.p, before.p), sub(first.v, before.v)];
    assertClose(
      t,
      moves.flatMap((move) => scale(move, 1 / SIZE)),
      kept.values.map((value) => value / SIZE),
      1e-4,
      'mean',
    );
    assertClose(t, first.rotationCovariance, read(reference.covariance, part(kept.block, 0, 3)), 1e-6, 'rotation');
    assertClose(t, first.positionCovariance, read(reference.covariance, part(kept.block, 3, 3)), 1e-6, 'position');
  });
}
