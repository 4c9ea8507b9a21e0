// Closed-form guesses that hold whatever else is wrong, so that a search can start near several mistakes at once.
import { least, range } from 'd3-array';
import type { ImuIncrement } from '../../estimator/health/consistency/body-misfit.js';
import type { MotionIncrement } from '../../estimator/sensors/ego-motion.js';
import { inner, SmallFit } from '../../math/small-fit.js';
import { average, median } from '../../math/statistics.js';
import { applyTransposed } from '../../math/mat3.js';
import { dot, norm, scale, sub } from '../../math/vec3.js';
import type { Comparison } from './comparison.js';
import type { Hypothesis } from './hypothesis.js';
import type { ImuMotion } from './imu-motion.js';

/** What was measured at one time, and the three values that should explain it: as a rule, the IMU's. */
interface Pair {
  measured: number[];
  cause: number[];
}

/** Seconds between the offsets that are tried. */
const STEP = 0.1;
/** A prior that only keeps a fit solvable. */
const ANY = 1e4;

/** Turn rates if the sensor has them, or else its accelerations: along and across its course, if they are in the world. */
function pairsOf(increments: MotionIncrement[], steps: ImuIncrement[]): Pair[] {
  // Wheels may mix their speed into their turn rate, so there the sensor explains the gyro.
  if (increments.every(({ turn }) => turn?.veer !== undefined))
    return increments.map(({ turn, travel }, k) => ({
      measured: [...steps[k].rate],
      cause: [turn?.rate[2] ?? 0, travel?.vector[0] ?? 0, 0],
    }));
  if (increments.every(({ turn }) => turn))
    return increments.map(({ turn }, k) => ({ measured: [...(turn?.rate ?? [])], cause: [...steps[k].rate] }));
  const lag = Math.ceil(0.7 / (steps[1].t - steps[0].t));
  return increments.slice(lag).flatMap(({ travel: after }, k) => {
    const [{ travel: before }, a, b] = [increments[k], steps[k], steps[k + lag]];
    if (!before || !after) return [];
    const perSecond = 1 / (b.t - a.t);
    const force = scale(sub(b.velocity, a.velocity), perSecond / 2);
    const [[x0, y0], [x1, y1]] = [before.vector, after.vector];
    const speeds = [norm(before.vector), norm(after.vector)];
    const measured =
      after.kind === 'world'
        ? [speeds[1] - speeds[0], (x0 * y1 - y0 * x1) / (average(speeds) + after.sigma)]
        : sub(after.vector, before.vector);
    const [first, second] = [a, b].map(({ R }) => applyTransposed(R, force));
    return [
      { measured: measured.map((value) => value * perSecond), cause: first.map((value, i) => value + second[i]) },
    ];
  });
}

function centred(pairs: Pair[]): Pair[] {
  const centre = (key: keyof Pair): number[] => pairs[0][key].map((_, i) => average(pairs.map((pair) => pair[key][i])));
  if (pairs.length === 0) return [];
  const [measured, cause] = [centre('measured'), centre('cause')];
  return pairs.map((pair) => ({
    measured: pair.measured.map((value, i) => value - measured[i]),
    cause: pair.cause.map((value, i) => value - cause[i]),
  }));
}

/** The share of the squares that is left after the best linear map, which hides axes, units and mounts. */
function unexplained(pairs: Pair[]): number {
  let sum = 0;
  for (const axis of [0, 1, 2]) {
    const fit = new SmallFit([ANY, ANY, ANY]);
    for (const { measured, cause } of pairs) fit.add(cause, measured[axis] ?? 0, 1);
    const { x } = fit.solve();
    for (const { measured, cause } of pairs) sum += ((measured[axis] ?? 0) - inner(cause, x)) ** 2;
  }
  return sum / pairs.reduce((all, { measured }) => all + inner(measured, measured), 0);
}

export function guessTimeOffset(comparison: Comparison, imu: ImuMotion, hypothesis: Hypothesis): number {
  const { reach, config } = comparison;
  const spans = comparison.increments(hypothesis).filter((increments) => increments.length > 2);
  const offsets = range(-Math.floor(reach / STEP), reach / STEP).map((k) => config.timeOffset + k * STEP);
  const left = (offset: number): number =>
    unexplained(spans.flatMap((increments) => centred(pairsOf(increments, imu.during(increments, offset)))));
  return least(offsets, left) ?? config.timeOffset;
}

/** The sensor's speed over that of the references, if they have measured a clear one. */
export function guessSpeedFactor(comparison: Comparison, hypothesis: Hypothesis): number | undefined {
  const { timeOffset = comparison.config.timeOffset } = hypothesis;
  const ratios = comparison
    .increments({ ...hypothesis, speedFactor: undefined })
    .flat()
    .flatMap((increment) => {
      const reference = comparison.referenceDuring(increment, timeOffset);
      const isClear = reference && increment.travel && reference.speed > 2 * reference.sigma;
      return isClear && increment.travel ? norm(increment.travel.vector) / reference.speed : [];
    });
  return median(ratios) || undefined;
}

/** The wheels' turn rate over the gyro's about the vertical, with its sign. */
export function guessTurnFactor(comparison: Comparison, imu: ImuMotion, hypothesis: Hypothesis): number {
  const { timeOffset = comparison.config.timeOffset } = hypothesis;
  const pairs = centred(
    comparison.increments({ ...hypothesis, turnFactor: undefined }).flatMap((increments) =>
      increments.length === 0
        ? []
        : imu.during(increments, timeOffset).map(({ rate }, k) => ({
            measured: [increments[k].turn?.rate[2] ?? 0],
            cause: [dot(rate, imu.up)],
          })),
    ),
  );
  const sumOf = (key: keyof Pair): number => pairs.reduce((sum, pair) => sum + pair[key][0] * pair.cause[0], 0);
  return sumOf('measured') / sumOf('cause');
}
