import { mulTransposed } from '#src/math/mat3.js';
import { exp, log } from '#src/math/so3.js';
import { sub } from '#src/math/vec3.js';
import { allocate } from '#src/estimator/state/covariance.js';
import { correct } from '#src/estimator/state/update.js';
import { addClone, createState } from '#src/estimator/state/state.js';
import { randomCovariance } from './matrices.js';

/** A state with two clones and a point, whose entries all correlate. */
export function randomState(random) {
  const sigma = [1, 1, 1];
  const pose = () => ({ R: exp(random.gaussian3()), p: random.gaussian3(5) });
  const navigation = {
    ...pose(),
    v: random.gaussian3(3),
    gyroBias: random.gaussian3(0.1),
    accelBias: random.gaussian3(0.1),
  };
  const state = createState(navigation, {
    rotation: sigma,
    position: sigma,
    velocity: sigma,
    gyroBias: sigma,
    accelBias: sigma,
  });
  for (const t of [-0.5, -0.25]) {
    addClone(state);
    Object.assign(state.clones.at(-1), pose(), { t });
  }
  state.points.push({ p: random.gaussian3(5), block: allocate(state.covariance, sigma) });
  const { data, dimension, blocks } = state.covariance;
  const used = blocks.at(-1).offset + blocks.at(-1).size;
  randomCovariance(random, used)
    .to2DArray()
    .forEach((row, i) => data.set(row, i * dimension));
  return state;
}

export function perturbed(state, error) {
  const copy = structuredClone(state);
  correct(copy, error);
  return copy;
}

/** a ⊟ b, laid out as the error state. */
export function difference(a, b) {
  const error = new Float64Array(b.covariance.dimension);
  const poseError = (x, y) => [...log(mulTransposed(x.R, y.R)), ...sub(x.p, y.p)];
  error.set(
    [...poseError(a.imu, b.imu), ...['v', 'gyroBias', 'accelBias'].flatMap((key) => sub(a.imu[key], b.imu[key]))],
    b.imu.block.offset,
  );
  b.clones.forEach((clone, k) => error.set(poseError(a.clones[k], clone), clone.block.offset));
  b.points.forEach((point, k) => error.set(sub(a.points[k].p, point.p), point.block.offset));
  return error;
}
