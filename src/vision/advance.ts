import { apply, IDENTITY, type Mat3, mul, transposedMul } from '../math/mat3.js';
import { Random } from '../math/random.js';
import { log } from '../math/so3.js';
import { lerp, norm, scale, ZERO } from '../math/vec3.js';
import { findConsensus } from './consensus.js';
import { followTracks, renewed, withoutStraddlers } from './follow.js';
import type { Pyramid } from './kernels.js';
import type { CameraMemory, Track, View } from './memory.js';
import type { TrackerCamera } from './types.js';

/** Radians a second. */
const GYRO_BIAS_SIGMA = 0.1;
const UNKNOWN_TURN_SIGMA = 2;
/** The share of a turn that a rough mount or time offset can get wrong. */
const TURN_ERROR = 0.1;

/** R_to_from of the camera's axes between two views. Undefined unless both have the gyro's orientation. */
export function gyroTurn({ T_imu_camera: { R } }: TrackerCamera, from: View, to: View): Mat3 | undefined {
  return from.R_gyro_imu && to.R_gyro_imu && transposedMul(mul(to.R_gyro_imu, R), mul(from.R_gyro_imu, R));
}

/** The tracks of `last` that are found again in `view` and agree on one motion, which `own` remembers. */
export function advance(
  own: CameraMemory,
  camera: TrackerCamera,
  last: View,
  view: View,
  [now, before]: Pyramid[],
): Track[] {
  const seconds = view.t - last.t;
  const measured = gyroTurn(camera, last, view);
  const R_now_before = measured ?? IDENTITY;
  const followed = withoutStraddlers(followTracks({ camera, before, now, seconds, R_now_before }, last.tracks));
  const pairs = followed.map((pair) => ({ from: apply(R_now_before, pair.before.ray), to: pair.now.ray }));
  const pixel = 1 / camera.lens.values[0];
  const turn = measured ? GYRO_BIAS_SIGMA * seconds + TURN_ERROR * norm(log(measured)) : UNKNOWN_TURN_SIGMA * seconds;
  const guess = { turn: scale(own.extraTurnRate, seconds), direction: own.direction };
  const random = new Random(followed.reduce((seed, { now: { id, age } }) => seed + id + age, 0));
  const consensus = findConsensus(pairs, guess, { pixel, turn, direction: 1 }, random);
  own.extraTurnRate = consensus
    ? lerp(own.extraTurnRate, scale(consensus.turn, 1 / seconds), measured ? 0.3 : 1)
    : ZERO;
  own.direction = consensus?.direction ?? own.direction;
  return followed.filter((_, k) => consensus?.isInlier[k] ?? true).map((pair) => renewed(pair, now));
}
