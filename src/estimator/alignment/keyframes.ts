// While the heading is unknown, the state keeps the sensor's local position at the time of each fix: a keyframe.
import { Matrix } from 'ml-matrix';
import type { LinearSystem } from '../../math/kalman.js';
import { applyTransposed } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { symmetric } from '../../math/symmetric.js';
import { add, cross, distance, mean, scale, sub, UNIT_Z, type Vec3, vec3 } from '../../math/vec3.js';
import { UNKNOWN_HEIGHT } from '../fusion/position-model.js';
import { allocate, part, read, release, shear } from '../state/covariance.js';
import { Jacobian } from '../state/jacobian.js';
import { observerOf } from '../state/observer.js';
import { type PointVariable, type State, syncCovariance, yawBlock } from '../state/state.js';
import { update } from '../state/update.js';
import { AXES, changeFrame, forgetYaw, levelTransform, shiftDirection, yawDirection } from '../state/world.js';

export interface Keyframe {
  sensor: string;
  t: number;
  point: PointVariable;
  enu: Vec3;
  /** The fix's variance, made equal in east and north so that it does not depend on the heading. */
  variance: Vec3;
}

export interface EnuAlignment {
  T_enu_local: Transform;
  logLikelihood: number;
}

/** A prior sigma of the shift between the frames in metres, wide enough to have no effect. */
const SHIFT_PRIOR = 100;

/** An upper bound on the information about the heading that a path through these places of the keyframes holds. */
export function headingInformationBound(keyframes: Keyframe[], placeOf: (keyframe: Keyframe) => Vec3): number {
  const places = keyframes.map(placeOf);
  const centre = mean(places);
  return places.reduce(
    (sum, [x, y], k) => sum + ((x - centre[0]) ** 2 + (y - centre[1]) ** 2) / keyframes[k].variance[0],
    0,
  );
}

/**
 * The keyframe that adds least information: the one nearest to an earlier keyframe, relative to its noise. The `spared`
 * newest are never chosen, or each fix would displace the fix before it and none of the recent path would be kept.
 */
export function mostRedundant(keyframes: Keyframe[], spared: number): Keyframe {
  const weight = keyframes.slice(0, -spared).map(({ point, variance }, k) => {
    const gaps = keyframes.slice(0, k).map((earlier) => distance(earlier.point.p, point.p));
    return Math.min(...gaps) ** 2 / variance[0];
  });
  return keyframes[Math.max(weight.indexOf(Math.min(...weight)), 0)];
}

/**
 * The covariance of keyframes minus fixes, relative to the IMU's present heading. Only that heading must be found, so
 * the drift of the local frame's own yaw is taken out.
 * @param widening a factor on the fixes' variance
 */
export function keyframeCovariance(state: State, keyframes: Keyframe[], widening = 1): Matrix {
  const P = syncCovariance(state);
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
 * @param yawSigma 0 for a state whose axes are ENU's already, which keeps what it knows of its heading
 */
export function moveToEnu(
  state: State,
  keyframes: Keyframe[],
  yaw: number,
  yawSigma: number,
): EnuAlignment | undefined {
  const P = syncCovariance(state);
  const localCentre = mean(keyframes.map(({ point }) => point.p));
  const enuCentre = mean(keyframes.map(({ enu }) => enu));
  const guess = levelTransform(yaw, localCentre, enuCentre);
  observerOf(P)?.expectFrameChange();
  if (yawSigma > 0) forgetYaw(state, localCentre);

  const heightPrior = keyframes.some(({ variance }) => variance[2] > UNKNOWN_HEIGHT ** 2)
    ? UNKNOWN_HEIGHT
    : SHIFT_PRIOR;
  const frame = allocate(
    P,
    [yawSigma, SHIFT_PRIOR, SHIFT_PRIOR, heightPrior].map((sigma) => sigma * sigma),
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
