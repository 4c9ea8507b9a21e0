// For strides that are velocities in the world. They say nothing of a mount, but they do of the gyro.
import { apply, applyTransposed } from '../../../math/mat3.js';
import { alignVectors } from '../../../math/small-fit.js';
import { average } from '../../../math/statistics.js';
import { addScaled, distance, dot, mean, normalize, sub, UNIT_Z, type Vec3, ZERO } from '../../../math/vec3.js';
import type { Stride } from '../../sensors/witness.js';
import { type Felt, tamed } from './misfit.js';

/** m/s, m/s² and a share of the turn rate for what is not modelled; rad/s. */
const SLACK = { speed: 0.15, force: 0.15, share: 0.25, rate: 0.02 };
/** A course is known from this many sigmas of speed. */
const LEAST_SPEED = 4;
const FEWEST_COURSES = 3;
/** Strides between two courses that are compared. */
const LONGEST_LAG = 3;

function centred(vectors: Vec3[]): Vec3[] {
  const centre = mean(vectors);
  return vectors.map((vector) => sub(vector, centre));
}

/** Whether one rotation takes the IMU's changes of velocity to the sensor's. It holds for any robot. */
export function forceMisfit(strides: readonly Stride[], felt: Felt[], gravity: number): number {
  const told = centred(strides.map(({ travel }, k) => addScaled(travel?.vector ?? ZERO, UNIT_Z, gravity * felt[k].t)));
  const pairs = centred(felt.map(({ velocity }) => velocity)).map((velocity, k) => [told[k], velocity] as const);
  const R = alignVectors(pairs);
  return average(
    pairs.map(([a, b], k) => {
      const sigma = Math.hypot(strides[k].travel?.sigma ?? 0, SLACK.speed, SLACK.force * felt[k].t);
      return tamed((distance(a, apply(R, b)) / sigma) ** 2 / 2);
    }),
  );
}

/** Whether the course turns as the gyro does. It holds for robots that face where they go. NaN while too slow. */
export function courseMisfit(strides: readonly Stride[], felt: Felt[]): number {
  const lag = Math.max(Math.min(strides.length - FEWEST_COURSES, LONGEST_LAG), 1);
  const squares = strides.slice(lag).flatMap(({ travel: after }, k) => {
    const before = strides[k].travel;
    if (!before || !after) return [];
    const spreads = [before, after].map(({ vector, sigma }) => sigma / Math.hypot(vector[0], vector[1]));
    if (Math.max(...spreads) > 1 / LEAST_SPEED) return [];
    const [[x0, y0], [x1, y1], a, b] = [before.vector, after.vector, felt[k], felt[k + lag]];
    const seconds = b.t - a.t;
    const told = Math.atan2(x0 * y1 - y0 * x1, x0 * x1 + y0 * y1) / seconds;
    const up = normalize(applyTransposed(a.R, sub(b.velocity, a.velocity)));
    const rates = felt.slice(k, k + lag).map(({ rate }, i) => mean([rate, felt[k + i + 1].rate]));
    const sigma = Math.hypot(Math.hypot(...spreads) / seconds, SLACK.rate, SLACK.share * told);
    return [tamed(((dot(up, mean(rates)) - told) / sigma) ** 2)];
  });
  return squares.length < FEWEST_COURSES ? NaN : average(squares);
}
