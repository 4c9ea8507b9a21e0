// Finds a time offset that the rig lacks: the shift at which a sensor's motion fits the IMU's best, span after span.
import { apply, applyTransposed, column, IDENTITY } from '../../../math/mat3.js';
import { alignVectors, SmallFit } from '../../../math/small-fit.js';
import { last } from '../../../math/time.js';
import { add, addScaled, cross, dot, mean, sub, UNIT_Z, ZERO } from '../../../math/vec3.js';
import type { MotionIncrement } from '../../sensors/ego-motion.js';
import { AXES } from '../../state/world.js';
import type { CheckInput } from '../check.js';
import { type Equation, type ImuIncrement, imuIncrements, squareOf } from './body-misfit.js';
import type { ConsistencyTest } from './consistency-test.js';
import type { Timing } from './history.js';
import { endOfBin, pathOf } from './imu-log.js';

/** Seconds. The steps are finer near 0, where most offsets lie. */
const HALF = [0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.6, 0.7, 0.85, 1, 1.2, 1.4, 1.6];
const OFFSETS = [...HALF.map((offset) => -offset).reverse(), 0, ...HALF];
const REACH = last(OFFSETS);
const FEWEST = { increments: 5, seconds: 4 };
/** A smaller offset, in seconds, is left to calibration. */
const LEAST_OFFSET = 0.04;
/** An offset is clear once it is this much likelier than the rig's in nats, by this many spans. No span gives more than `most`. */
const CLEAR = { evidence: 12, spans: 3, most: 8 };
/** What is left of the evidence after each span. */
const FADE = 0.92;
/** A span tells nothing unless some offset brings its mean chi-square below this. */
const FITS = 6;
/** A mean chi-square counts as at least this, so that an offset must matter beside the stated noise. */
const FLOOR = 0.3;
/** Sigmas of unmodelled errors, in rad/s and m/s. */
const SLACK = { rate: 0.01, speed: 0.02 };

/** The mean chi-square that is left by least squares. */
function leftOver(equations: Equation[], sigmas: number[]): number {
  const fit = new SmallFit(sigmas);
  for (const { row, value, sigma } of equations) fit.add(row, value, 1 / sigma ** 2);
  return squareOf(equations, fit.solve().x) / equations.length;
}

/** The unknowns are the gyro's bias, and the share by which the sensor's turn rate is too small. */
function turnMisfit(test: ConsistencyTest, increments: MotionIncrement[], steps: ImuIncrement[]): number {
  const equations = increments.flatMap(({ turn }, k) =>
    (turn?.veer === undefined ? [0, 1, 2] : [2]).map((i) => {
      const [axis, measured] = [column(test.mount.R, i), turn?.rate[i] ?? 0];
      const sigma = Math.hypot(turn?.sigma ?? 0, SLACK.rate);
      return { row: [...axis, measured], value: dot(axis, steps[k].rate) - measured, sigma };
    }),
  );
  return leftOver(equations, [0.05, 0.05, 0.05, 0.3]);
}

/** The unknowns are a velocity, a small turn of the IMU's path into the world, and the accelerometer's bias. */
function worldMisfit(
  test: ConsistencyTest,
  increments: MotionIncrement[],
  steps: ImuIncrement[],
  gravity: number,
): number {
  const measured = increments.map(({ travel }, k) => addScaled(travel?.vector ?? ZERO, UNIT_Z, gravity * steps[k].t));
  const inertial = steps.map(({ R, rate, velocity }) => add(velocity, apply(R, cross(rate, test.mount.p))));
  const [centre, inertialCentre] = [measured, inertial].map(mean);
  const pairs = measured.map((each, k) => [sub(each, centre), sub(inertial[k], inertialCentre)] as const);
  const R = alignVectors(pairs);
  const equations = pairs.flatMap(([a, b], k) =>
    AXES.slice(0, 2).map((axis) => ({
      row: [
        axis[0],
        axis[1],
        ...cross(apply(R, b), axis),
        ...applyTransposed(steps[k].swept, applyTransposed(R, axis)),
      ],
      value: dot(axis, sub(a, apply(R, b))),
      sigma: Math.hypot(increments[k].travel?.sigma ?? 0, SLACK.speed),
    })),
  );
  return leftOver(equations, [1, 1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]);
}

/** The offset at the least cost, between the steps by a parabola; undefined at either end. */
function likeliest(costs: number[]): number | undefined {
  const k = costs.indexOf(Math.min(...costs));
  if (k === 0 || k === costs.length - 1) return undefined;
  const [a, b, c] = OFFSETS.slice(k - 1, k + 2);
  const [before, after] = [(costs[k] - costs[k - 1]) / (b - a), (costs[k + 1] - costs[k]) / (c - b)];
  return (a + b) / 2 - (before * (c - a)) / (2 * (after - before));
}

/** Takes the increments of a suspect sensor that it has not had yet, once they make a span. */
export function weighTimeOffsets({ consistency, context, now }: CheckInput, test: ConsistencyTest): void {
  const { log, biases, histories } = consistency;
  const [history, stated] = [histories[test.sensor], test.config.timeOffset];
  if (now > history.suspectUntil || !(test.isInWorld || test.increments.every(({ turn }) => turn))) return;
  if (history.timing?.stated !== stated)
    history.timing = { stated, until: -Infinity, costs: OFFSETS.map(() => 0), spans: 0 };
  const timing: Timing = history.timing;
  const [start, end] = [endOfBin(log, 0) + REACH - stated, endOfBin(log, log.count - 1) - REACH - stated];
  const increments = test.increments.filter(({ from, to }) => from >= Math.max(start, timing.until) && to <= end);
  if (increments.length < FEWEST.increments || last(increments).to - increments[0].from < FEWEST.seconds) return;
  timing.until = last(increments).to;

  const path = pathOf(
    log,
    [increments[0].from + stated - REACH, Infinity],
    { gyro: IDENTITY, accel: IDENTITY },
    biases,
  );
  const misfits = OFFSETS.map((offset) => {
    const steps = imuIncrements(path, increments, stated + offset);
    return test.isInWorld
      ? worldMisfit(test, increments, steps, context.rig.gravity)
      : turnMisfit(test, increments, steps);
  });
  const least = Math.min(...misfits);
  if (!(least < FITS)) return;
  // Each span is weighed by its own scatter, since a real sensor's stated noise is only a guess.
  const costs = misfits.map((misfit) => increments.length * Math.log((misfit + FLOOR) / (least + FLOOR)));
  const atStated = costs[HALF.length];
  if (Math.max(...costs) < 1) return;
  // A smooth cap keeps the least cost where it is.
  timing.costs = timing.costs.map((sum, k) => FADE * sum + CLEAR.most * Math.tanh(costs[k] / CLEAR.most));
  timing.spans = FADE * timing.spans + Number(atStated > 1);
  const [change, evidence] = [likeliest(timing.costs), timing.costs[HALF.length] - Math.min(...timing.costs)];
  const needed = timing.change === undefined ? CLEAR.evidence : CLEAR.evidence / 4;
  const isClear = evidence > needed && (timing.change !== undefined || timing.spans > CLEAR.spans - 1);
  timing.change = isClear && change !== undefined && Math.abs(change) > LEAST_OFFSET ? change : undefined;
}
