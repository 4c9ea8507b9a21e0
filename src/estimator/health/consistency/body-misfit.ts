// How badly a sensor's motion increments, in its own axes, fit the IMU: a robust chi-square for each increment, about 1
// or less if they agree.
import { addMat, apply, applyTransposed, column, type Mat3, scaleMat, transposedMul } from '../../../math/mat3.js';
import type { Transform } from '../../../math/se3.js';
import { inner, SmallFit } from '../../../math/small-fit.js';
import { log } from '../../../math/so3.js';
import { average } from '../../../math/statistics.js';
import { add, addScaled, cross, dot, norm, normalize, scale, sub, type Vec3, ZERO } from '../../../math/vec3.js';
import type { ImuConfig } from '../../../protocol/sensors/imu.js';
import type { MotionIncrement } from '../../sensors/ego-motion.js';
import { AXES } from '../../state/world.js';
import { type InertialPath, pathAt } from '../../trajectory/inertial-path.js';

/** What the IMU measured during one of a sensor's increments, in the frame of the IMU's integrated path. */
export interface ImuIncrement {
  /** The middle of the increment, in seconds from the middle of all increments. */
  t: number;
  R: Mat3;
  /** The integral of R, by which the accelerometer's bias becomes a velocity. */
  swept: Mat3;
  /** The mean turn rate, in the IMU's frame. */
  rate: Vec3;
  /** The mean of the integrated specific force. It lacks the initial velocity, and what gravity has added since. */
  velocity: Vec3;
}

/**
 * Sigmas of unmodelled errors: the turn rate's in rad/s and as a share of it, the speed's in m/s, and the lever's in
 * metres.
 */
const SLACK = { rate: 0.01, share: 0.12, speed: 0.04, lever: 0.2 };
/**
 * Prior sigmas: of a fast and a slow robot's velocity in m/s, and of the level and the vertical mean acceleration in
 * m/s².
 */
const USUAL = { speed: 10, walk: 1.5, level: 2, climb: 0.3 };
/** The sine of the steepest slope that a robot rolls on, and the sigma with which a steeper one is penalised. */
const STEEPEST = { sine: 0.6, sigma: 0.15 };
/** The robust loss is quadratic up to about this chi-square. */
const LOSS_SCALE = 25;
/** Passes of reweighted least squares. Increments that give only a direction make the fit non-linear, and need more. */
const PASSES = { linear: 2, other: 4 };
/** A turn misfit above this already refutes a hypothesis, so the travel is not fitted. */
const FINAL_MISFIT = 12;

export const robustLoss = (square: number): number => LOSS_SCALE * Math.log1p(square / LOSS_SCALE);

export function imuIncrements(
  path: InertialPath,
  increments: readonly MotionIncrement[],
  timeOffset: number,
): ImuIncrement[] {
  const middle = (increments[0].from + increments[increments.length - 1].to) / 2;
  let before: ImuIncrement | undefined;
  return increments.map(({ from, to }) => {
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
export interface Equation {
  row: number[];
  value: number;
  sigma: number;
}

/** The chi-square of the equations at the solution `x`. */
export const squareOf = (equations: Equation[], x: number[]): number =>
  equations.reduce((sum, { row, value, sigma }) => sum + ((value - inner(row, x)) / sigma) ** 2, 0);

/**
 * The misfit after reweighted least squares. An increment's equations may depend on the solution of the pass before.
 */
function misfitOf(sigmas: number[], increments: ((x?: number[]) => Equation[])[], passes: number): number {
  if (increments.length === 0) return 0;
  let solution: { x: number[]; priorCost: number } | undefined;
  let least = Infinity;
  for (let pass = 1; ; pass++) {
    const fit = new SmallFit(sigmas);
    for (const equationsAt of increments) {
      const equations = equationsAt(solution?.x);
      const trust = solution ? 1 / (1 + squareOf(equations, solution.x) / LOSS_SCALE) : 1;
      for (const { row, value, sigma } of equations) fit.add(row, value, trust / sigma ** 2);
    }
    const { x, priorCost } = (solution = fit.solve());
    least = Math.min(
      least,
      average(increments.map((equationsAt) => robustLoss(squareOf(equationsAt(x), x)))) + priorCost / increments.length,
    );
    if (pass === passes) return least;
  }
}

interface ImuSetting {
  imu: ImuConfig;
  /** m/s² */
  gravity: number;
}

const perAxis = (...sigmas: number[]): number[] => sigmas.flatMap((sigma) => [sigma, sigma, sigma]);

/** The misfit of the turn rates. The unknowns are the gyro's bias, and the sensor's veer in units of its sigma. */
function turnMisfit(increments: readonly MotionIncrement[], imuSteps: ImuIncrement[], R: Mat3, imu: ImuConfig): number {
  const equations = increments.flatMap(({ turn, travel }, k) => {
    if (!turn) return [];
    const { rate } = imuSteps[k];
    const sigma = Math.hypot(turn.sigma, SLACK.rate, SLACK.share * norm(rate));
    const veer = (turn.veer ?? 0) * (travel?.vector[0] ?? 0);
    const each = (turn.veer === undefined ? [0, 1, 2] : [2]).map((i) => {
      const axis = column(R, i);
      return { row: [...axis, veer], value: dot(axis, rate) - turn.rate[i], sigma };
    });
    return [() => each];
  });
  return misfitOf([...perAxis(imu.gyroBiasSigma), 1], equations, PASSES.linear);
}

/**
 * Turns an equation for the velocity across a direction, which is good to `radians`, into one for the angle, linearised
 * at x. The velocity's sigma grows with the speed, so a plain fit would shrink the speed to be rid of the direction's
 * noise.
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
 * The misfit of the velocities. The unknowns are the velocity in the middle, the mean acceleration, the drift of
 * gravity that the gyro's bias causes, the accelerometer's bias and the error of the lever.
 */
function travelMisfit(
  increments: readonly MotionIncrement[],
  imuSteps: ImuIncrement[],
  mount: Transform,
  { imu, gravity }: ImuSetting,
  { sign = 1, guess = USUAL.speed, leverSigma = SLACK.lever },
): number {
  const up = normalize(sub(imuSteps[imuSteps.length - 1].velocity, imuSteps[0].velocity));
  const middle = imuSteps[imuSteps.length >> 1];
  const equations = increments.flatMap(({ travel }, k) => {
    if (!travel) return [];
    const { t, R, swept, rate } = imuSteps[k];
    const gained = addScaled(sub(imuSteps[k].velocity, middle.velocity), up, gravity * (middle.t - t));
    const velocity = add(gained, apply(R, cross(rate, mount.p)));
    const measured = scale(apply(R, apply(mount.R, travel.vector)), sign);
    const along = (n: Vec3, target: Vec3, sigma: number): Equation => {
      const [bias, lever] = [applyTransposed(swept, n), cross(applyTransposed(R, n), rate)];
      const level = addScaled(n, up, (USUAL.climb / USUAL.level - 1) * dot(n, up));
      const row = n.concat(scale(level, t), scale(n, (t * t) / 2), bias, lever);
      return { row, value: dot(n, sub(target, velocity)), sigma };
    };
    if (travel.kind === 'velocity') {
      const each = AXES.map((axis) => along(axis, measured, Math.hypot(travel.sigma, SLACK.speed)));
      return [() => each];
    }
    const side = normalize(cross(measured, Math.abs(measured[0]) < 0.7 ? AXES[0] : AXES[1]));
    const [ahead, ...across] = [measured, side, cross(measured, side)].map((n) => along(n, ZERO, SLACK.speed));
    const steepness = travel.isRolling ? Math.abs(dot(measured, up)) - STEEPEST.sine : 0;
    const slope = steepness > 0 ? [{ row: ahead.row.map(() => 0), value: steepness, sigma: STEEPEST.sigma }] : [];
    return [
      (x?: number[]) => {
        const speed = x ? inner(ahead.row, x) - ahead.value : 0;
        if (speed < 0 && !travel.isUnsigned) return [ahead, ...across];
        const sigma = Math.hypot(travel.sigma * speed, SLACK.speed);
        if (travel.isRolling) return across.map((each) => ({ ...each, sigma })).concat(slope);
        if (x) return across.map((each) => asAngle(each, ahead, travel.sigma, x));
        // A fit that started at zero speed would stay there, so the first pass assumes a speed.
        const moving = { ...ahead, value: ahead.value + guess, sigma: guess / 4 };
        return [moving, ...across.map((each) => ({ ...each, sigma: Math.hypot(travel.sigma * guess, SLACK.speed) }))];
      },
    ];
  });
  const isLinear = increments.every(({ travel }) => travel?.kind !== 'direction');
  const sigmas = perAxis(USUAL.speed, USUAL.level, gravity * imu.gyroBiasSigma, imu.accelBiasSigma, leverSigma);
  return misfitOf(sigmas, equations, isLinear ? PASSES.linear : PASSES.other);
}

export function bodyMisfit(
  increments: readonly MotionIncrement[],
  imuSteps: ImuIncrement[],
  mount: Transform,
  setting: ImuSetting,
  leverSigma?: number,
): number {
  const turn = turnMisfit(increments, imuSteps, mount.R, setting.imu);
  if (turn > FINAL_MISFIT) return turn;
  const starts: { sign?: number; guess?: number }[] = [{}];
  if (increments.every(({ travel }) => travel?.kind === 'velocity' && travel.isUnsigned)) starts.push({ sign: -1 });
  if (increments.some(({ travel }) => travel?.kind === 'direction' && !travel.isRolling))
    starts.push({ guess: USUAL.walk });
  const travel = Math.min(
    ...starts.map((start) => travelMisfit(increments, imuSteps, mount, setting, { ...start, leverSigma })),
  );
  return turn + travel;
}
