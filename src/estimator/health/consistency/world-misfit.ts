// The misfit of increments that are velocities in the world. They show a wrong gyro, but say nothing of a mount.
import { apply, applyTransposed } from '../../../math/mat3.js';
import { alignVectors } from '../../../math/small-fit.js';
import { average } from '../../../math/statistics.js';
import { addScaled, distance, dot, mean, normalize, sub, UNIT_Z, type Vec3, ZERO } from '../../../math/vec3.js';
import type { MotionIncrement } from '../../sensors/ego-motion.js';
import { type ImuIncrement, robustLoss } from './body-misfit.js';

/**
 * Sigmas of unmodelled errors: of a velocity in m/s and per second in m/s², and of a turn rate as a share of it and in
 * rad/s.
 */
const SLACK = { speed: 0.15, force: 0.15, share: 0.25, rate: 0.02 };
/** A course counts only if the speed is this many sigmas. */
const LEAST_SPEED = 4;
const FEWEST_COURSES = 3;
/** The most increments between two courses that are compared. */
const LONGEST_LAG = 3;

function centred(vectors: Vec3[]): Vec3[] {
  const centre = mean(vectors);
  return vectors.map((vector) => sub(vector, centre));
}

/** How badly one rotation takes the IMU's changes of velocity to the sensor's. This test is valid for any robot. */
export function forceMisfit(increments: readonly MotionIncrement[], imuSteps: ImuIncrement[], gravity: number): number {
  const measured = centred(
    increments.map(({ travel }, k) => addScaled(travel?.vector ?? ZERO, UNIT_Z, gravity * imuSteps[k].t)),
  );
  const pairs = centred(imuSteps.map(({ velocity }) => velocity)).map(
    (velocity, k) => [measured[k], velocity] as const,
  );
  const R = alignVectors(pairs);
  return average(
    pairs.map(([a, b], k) => {
      const sigma = Math.hypot(increments[k].travel?.sigma ?? 0, SLACK.speed, SLACK.force * imuSteps[k].t);
      return robustLoss((distance(a, apply(R, b)) / sigma) ** 2 / 2);
    }),
  );
}

/**
 * How badly the course's turning fits the gyro. This test is valid for robots that face where they go. NaN at low
 * speed.
 */
export function courseMisfit(increments: readonly MotionIncrement[], imuSteps: ImuIncrement[]): number {
  const lag = Math.max(Math.min(increments.length - FEWEST_COURSES, LONGEST_LAG), 1);
  const squares = increments.slice(lag).flatMap(({ travel: after }, k) => {
    const before = increments[k].travel;
    if (!before || !after) return [];
    const spreads = [before, after].map(({ vector, sigma }) => sigma / Math.hypot(vector[0], vector[1]));
    if (Math.max(...spreads) > 1 / LEAST_SPEED) return [];
    const [[x0, y0], [x1, y1], a, b] = [before.vector, after.vector, imuSteps[k], imuSteps[k + lag]];
    const seconds = b.t - a.t;
    const measured = Math.atan2(x0 * y1 - y0 * x1, x0 * x1 + y0 * y1) / seconds;
    const up = normalize(applyTransposed(a.R, sub(b.velocity, a.velocity)));
    const rates = imuSteps.slice(k, k + lag).map(({ rate }, i) => mean([rate, imuSteps[k + i + 1].rate]));
    const sigma = Math.hypot(Math.hypot(...spreads) / seconds, SLACK.rate, SLACK.share * measured);
    return [robustLoss(((dot(up, mean(rates)) - measured) / sigma) ** 2)];
  });
  return squares.length < FEWEST_COURSES ? NaN : average(squares);
}
