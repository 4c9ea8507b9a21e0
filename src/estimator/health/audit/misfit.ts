// How badly a sensor's strides fit the IMU: a robust chi-square for each stride, about 1 or less if they agree.
import { addMat, apply, applyTransposed, column, type Mat3, scaleMat, transposedMul } from '../../../math/mat3.js';
import type { Transform } from '../../../math/se3.js';
import { inner, SmallFit } from '../../../math/small-fit.js';
import { log } from '../../../math/so3.js';
import { average } from '../../../math/statistics.js';
import { add, addScaled, cross, dot, norm, normalize, scale, sub, type Vec3, ZERO } from '../../../math/vec3.js';
import type { ImuConfig } from '../../../protocol/sensors/imu.js';
import type { Stride } from '../../sensors/witness.js';
import { AXES } from '../../state/world.js';
import { type InertialPath, pathAt } from '../../trajectory/inertial-path.js';

/** What the IMU saw during a stride, in the frame of its path. */
export interface Felt {
  /** At mid-stride, in seconds from the middle of all strides. */
  t: number;
  R: Mat3;
  /** The integral of R, by which the accelerometer's bias becomes a velocity. */
  swept: Mat3;
  /** In the body. */
  rate: Vec3;
  /** Lacks the velocity at the start, and what gravity has added since. */
  velocity: Vec3;
}

/** What is left to errors that nobody models: rad/s and a share of the turn rate; m/s; metres of the lever. */
const SLACK = { rate: 0.01, share: 0.12, speed: 0.04, lever: 0.2 };
/** The sigmas of a fast and a slow robot's velocity, and of its mean acceleration over some seconds. */
const USUAL = { speed: 10, walk: 1.5, level: 2, climb: 0.3 };
/** Of the ground. */
const STEEPEST = { sine: 0.6, sigma: 0.15 };
const GRAVITY = 9.8;
/** A stride's chi-square counts in full up to about this. */
const WILD = 25;
/** Directions make the fit non-linear. */
const PASSES = { linear: 2, other: 4 };
/** A misfit beyond which no more need be known. */
const HOPELESS = 12;

export const tamed = (square: number): number => WILD * Math.log1p(square / WILD);

export function feel(path: InertialPath, strides: readonly Stride[], timeOffset: number): Felt[] {
  const middle = (strides[0].from + strides[strides.length - 1].to) / 2;
  let before: Felt | undefined;
  return strides.map(({ from, to }) => {
    const [a, { R }, b] = [from, (from + to) / 2, to].map((stamp) => pathAt(path, stamp + timeOffset));
    const t = (from + to) / 2 - middle;
    return (before = {
      t,
      R,
      swept: before ? addMat(before.swept, addMat(before.R, R), (t - before.t) / 2) : scaleMat(R, 0),
      rate: scale(log(transposedMul(a.R, b.R)), 1 / (to - from)),
      velocity: scale(sub(b.p, a.p), 1 / (to - from)),
    });
  });
}

/** row · unknowns = value */
interface Equation {
  row: number[];
  value: number;
  sigma: number;
}

/** Reweighted least squares. A stride's equations may depend on the unknowns of the pass before. */
function misfitOf(sigmas: number[], strides: ((x?: number[]) => Equation[])[], passes: number): number {
  if (strides.length === 0) return 0;
  const squareOf = (equations: Equation[], x: number[]): number =>
    equations.reduce((sum, { row, value, sigma }) => sum + ((value - inner(row, x)) / sigma) ** 2, 0);
  let solution: { x: number[]; priorCost: number } | undefined;
  let least = Infinity;
  for (let pass = 1; ; pass++) {
    const fit = new SmallFit(sigmas);
    for (const equationsAt of strides) {
      const equations = equationsAt(solution?.x);
      const trust = solution ? 1 / (1 + squareOf(equations, solution.x) / WILD) : 1;
      for (const { row, value, sigma } of equations) fit.add(row, value, trust / sigma ** 2);
    }
    const { x, priorCost } = (solution = fit.solve());
    least = Math.min(
      least,
      average(strides.map((equationsAt) => tamed(squareOf(equationsAt(x), x)))) + priorCost / strides.length,
    );
    if (pass === passes) return least;
  }
}

const thrice = (...sigmas: number[]): number[] => sigmas.flatMap((sigma) => [sigma, sigma, sigma]);

/** The unknowns are the gyro's bias, and the veer in its own sigmas. */
function turnMisfit(strides: readonly Stride[], felt: Felt[], R: Mat3, imu: ImuConfig): number {
  const equations = strides.flatMap(({ turn, travel }, k) => {
    if (!turn) return [];
    const { rate } = felt[k];
    const sigma = Math.hypot(turn.sigma, SLACK.rate, SLACK.share * norm(rate));
    const veer = (turn.veer ?? 0) * (travel?.vector[0] ?? 0);
    const each = (turn.veer === undefined ? [0, 1, 2] : [2]).map((i) => {
      const axis = column(R, i);
      return { row: [...axis, veer], value: dot(axis, rate) - turn.rate[i], sigma };
    });
    return [() => each];
  });
  return misfitOf([...thrice(imu.gyroBiasSigma), 1], equations, PASSES.linear);
}

/**
 * A velocity across a direction that is good to `radians`, linearised at x. Its sigma grows with the speed, and a fit
 * that did not know that would shrink the speed to be rid of the direction's noise.
 */
function asAngle(across: Equation, ahead: Equation, radians: number, x: number[]): Equation {
  const reach = inner(ahead.row, x);
  const speed = reach - ahead.value;
  const sigma = Math.hypot(radians * speed, across.sigma);
  const share = (inner(across.row, x) - across.value) * speed * (radians / sigma) ** 2;
  return {
    row: across.row.map((entry, k) => entry - share * ahead.row[k]),
    value: across.value - share * reach,
    sigma,
  };
}

/**
 * The unknowns are the velocity in the middle, the mean acceleration, the drift of gravity that the gyro's bias causes, the
 * accelerometer's bias and the error of the lever.
 */
function travelMisfit(
  strides: readonly Stride[],
  felt: Felt[],
  mount: Transform,
  imu: ImuConfig,
  { sign = 1, guess = USUAL.speed },
): number {
  const up = normalize(sub(felt[felt.length - 1].velocity, felt[0].velocity));
  const middle = felt[felt.length >> 1];
  const equations = strides.flatMap(({ travel }, k) => {
    if (!travel) return [];
    const { t, R, swept, rate } = felt[k];
    const gained = addScaled(sub(felt[k].velocity, middle.velocity), up, GRAVITY * (middle.t - t));
    const velocity = add(gained, apply(R, cross(rate, mount.p)));
    const told = scale(apply(R, apply(mount.R, travel.vector)), sign);
    const along = (n: Vec3, target: Vec3, sigma: number): Equation => {
      const [bias, lever] = [applyTransposed(swept, n), cross(applyTransposed(R, n), rate)];
      const level = addScaled(n, up, (USUAL.climb / USUAL.level - 1) * dot(n, up));
      const row = n.concat(scale(level, t), scale(n, (t * t) / 2), bias, lever);
      return { row, value: dot(n, sub(target, velocity)), sigma };
    };
    if (travel.kind === 'velocity') {
      const each = AXES.map((axis) => along(axis, told, Math.hypot(travel.sigma, SLACK.speed)));
      return [() => each];
    }
    const side = normalize(cross(told, Math.abs(told[0]) < 0.7 ? AXES[0] : AXES[1]));
    const [ahead, ...across] = [told, side, cross(told, side)].map((n) => along(n, ZERO, SLACK.speed));
    const steepness = travel.isRolling ? Math.abs(dot(told, up)) - STEEPEST.sine : 0;
    const slope = steepness > 0 ? [{ row: ahead.row.map(() => 0), value: steepness, sigma: STEEPEST.sigma }] : [];
    return [
      (x?: number[]) => {
        const speed = x ? inner(ahead.row, x) - ahead.value : 0;
        if (speed < 0 && !travel.isUnsigned) return [ahead, ...across];
        const sigma = Math.hypot(travel.sigma * speed, SLACK.speed);
        if (travel.isRolling) return across.map((each) => ({ ...each, sigma })).concat(slope);
        if (x) return across.map((each) => asAngle(each, ahead, travel.sigma, x));
        // From a standstill the fit would not find its way up.
        const moving = { ...ahead, value: ahead.value + guess, sigma: guess / 4 };
        return [moving, ...across.map((each) => ({ ...each, sigma: Math.hypot(travel.sigma * guess, SLACK.speed) }))];
      },
    ];
  });
  const isLinear = strides.every(({ travel }) => travel?.kind !== 'direction');
  const sigmas = thrice(USUAL.speed, USUAL.level, GRAVITY * imu.gyroBiasSigma, imu.accelBiasSigma, SLACK.lever);
  return misfitOf(sigmas, equations, isLinear ? PASSES.linear : PASSES.other);
}

export function bodyMisfit(strides: readonly Stride[], felt: Felt[], mount: Transform, imu: ImuConfig): number {
  const turn = turnMisfit(strides, felt, mount.R, imu);
  if (turn > HOPELESS) return turn;
  const starts: { sign?: number; guess?: number }[] = [{}];
  if (strides.every(({ travel }) => travel?.kind === 'velocity' && travel.isUnsigned)) starts.push({ sign: -1 });
  if (strides.some(({ travel }) => travel?.kind === 'direction' && !travel.isRolling))
    starts.push({ guess: USUAL.walk });
  const travel = Math.min(...starts.map((start) => travelMisfit(strides, felt, mount, imu, start)));
  return turn + travel;
}
