// While the heading is unknown, the state keeps the antenna's local position at the time of each fix.
import { Matrix } from 'ml-matrix';
import type { LinearSystem } from '../../math/kalman.js';
import { applyTransposed } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { symmetric } from '../../math/symmetric.js';
import { add, cross, distance, mean, scale, sub, UNIT_Z, type Vec3, vec3 } from '../../math/vec3.js';
import { allocate, part, read, release, shear } from '../state/covariance.js';
import { Jacobian } from '../state/jacobian.js';
import { type PointVariable, settle, type State, yawBlock } from '../state/state.js';
import { update } from '../state/update.js';
import { AXES, changeFrame, levelTransform, shiftDirection, yawDirection } from '../state/world.js';

export interface Keyframe {
  sensor: string;
  t: number;
  point: PointVariable;
  enu: Vec3;
  /** The same in both horizontal directions, so that it does not depend on the heading. */
  variance: Vec3;
}

export interface Alignment {
  T_enu_local: Transform;
  logLikelihood: number;
}

/** Metres: as good as infinite beside the first guess's error. */
const SHIFT_PRIOR = 100;

/** An upper bound on the information that the fixes hold about the heading. */
export function headingInformationBound(keyframes: Keyframe[]): number {
  const centre = mean(keyframes.map(({ enu }) => enu));
  return keyframes.reduce(
    (sum, { enu, variance }) => sum + ((enu[0] - centre[0]) ** 2 + (enu[1] - centre[1]) ** 2) / variance[0],
    0,
  );
}

/**
 * The keyframe that adds least: the one nearest to an earlier one, for its noise. The newest is spared. If a later one
 * could displace it, each fix would displace the one before, and none of the recent path would ever be kept.
 */
export function mostRedundant(keyframes: Keyframe[]): Keyframe {
  const worth = keyframes.slice(0, -1).map(({ point, variance }, k) => {
    const gaps = keyframes.slice(0, k).map((earlier) => distance(earlier.point.p, point.p));
    return Math.min(...gaps) ** 2 / variance[0];
  });
  return keyframes[Math.max(worth.indexOf(Math.min(...worth)), 0)];
}

/**
 * The covariance of keyframes minus fixes, seen from the IMU's present heading. That heading is what must be known,
 * and however far the local frame's own has drifted does not matter to it.
 * @param widening a factor on the fixes' variance
 */
export function keyframeCovariance(state: State, keyframes: Keyframe[], widening = 1): Matrix {
  const P = settle(state);
  const yaw = yawBlock(state.imu);
  const [yawVariance] = read(P, yaw);
  const swings = keyframes.flatMap(({ point }) => cross(UNIT_Z, sub(point.p, state.imu.p)));
  const withYaw = keyframes.flatMap(({ point }) => read(P, point.block, yaw));
  const covariance = Matrix.diag(keyframes.flatMap(({ variance }) => scale(variance, widening)));
  keyframes.forEach((first, a) => {
    keyframes.forEach((second, b) => {
      read(P, first.point.block, second.point.block).forEach((value, k) => {
        const [i, j] = [3 * a + Math.floor(k / 3), 3 * b + (k % 3)];
        const relative = value - swings[i] * withYaw[j] - withYaw[i] * swings[j] + swings[i] * swings[j] * yawVariance;
        covariance.set(i, j, covariance.get(i, j) + relative);
      });
    });
  });
  return symmetric(covariance);
}

/**
 * Moves the state into ENU (paper, sections 5.2 and 5.3): the frames' yaw and shift join the state,
 * one update with all fixes refines them, and then they are folded into the state and leave it.
 */
export function moveToEnu(state: State, keyframes: Keyframe[], yaw: number, yawSigma: number): Alignment | undefined {
  const P = settle(state);
  const localCentre = mean(keyframes.map(({ point }) => point.p));
  const enuCentre = mean(keyframes.map(({ enu }) => enu));
  const guess = levelTransform(yaw, localCentre, enuCentre);
  shear(
    P,
    yawDirection(state, localCentre).map((value) => -value),
    yawBlock(state.imu),
  );

  const frame = allocate(
    P,
    [yawSigma, SHIFT_PRIOR, SHIFT_PRIOR, SHIFT_PRIOR].map((sigma) => sigma * sigma),
  );
  const jacobian = new Jacobian(3 * keyframes.length);
  const residual = keyframes.flatMap(({ point, enu }, k) => {
    const fromCentre = applyTransposed(guess.R, sub(enu, enuCentre));
    const swing = cross(UNIT_Z, fromCentre);
    AXES.forEach((axis, i) => {
      jacobian.add(3 * k + i, point.block, axis);
      jacobian.add(3 * k + i, frame, [swing[i], ...axis]);
    });
    return sub(add(fromCentre, localCentre), point.p);
  });
  const system: LinearSystem = {
    ...jacobian.toDense(),
    residual,
    noise: Matrix.diag(keyframes.flatMap(({ variance }) => variance)).to1DArray(),
  };
  const result = update(state, system);
  if (!result?.correction) return undefined;
  const { correction, chiSquare, logDeterminant } = result;

  const pivot = sub(localCentre, vec3(correction, frame.offset + 1));
  shear(P, yawDirection(state, pivot), part(frame, 0, 1));
  AXES.forEach((axis, i) => shear(P, shiftDirection(state, axis), part(frame, 1 + i, 1)));
  release(P, frame);
  const T_enu_local = levelTransform(yaw + correction[frame.offset], pivot, enuCentre);
  changeFrame(state, T_enu_local);
  return { T_enu_local, logLikelihood: -(chiSquare + logDeterminant) / 2 };
}
