// The yaw and shift between the local frame and ENU (paper, section 5.2), weighted by all that the filter knows of
// the keyframes' errors. Turned into the local frame, a fix is linear in (cos, sin) and the shift.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { symmetric } from '../../math/symmetric.js';
import { mean, sub } from '../../math/vec3.js';
import type { RigContext } from '../context/rig-context.js';
import type { State } from '../state/state.js';
import { type Keyframe, keyframeCovariance } from './keyframes.js';

export interface HeadingFit {
  yaw: number;
  /** The standard deviation of the yaw over the whole circle, so that a second good solution makes it large. */
  sigma: number;
  /** Chi-square for each degree of freedom. */
  misfit: number;
}

export const describeHeading = (sigma: number): string =>
  `the heading is good to ${((sigma * 180) / Math.PI).toFixed(1)} degrees`;

export const nameOfFrame = ({ globalFrame }: RigContext): string =>
  ({ enu: 'ENU', map: 'the map', local: "the sensors' frame" })[globalFrame];

const YAW_STEPS = 720;

/** The degrees of freedom that a fit to the keyframes leaves. */
export const degreesOf = (keyframes: Keyframe[]): number => 3 * keyframes.length - 4;

/** The columns are cos and sin of the yaw, the shift's x, y and z, and the right-hand side. */
function designMatrix(keyframes: Keyframe[]): Matrix {
  const [localCentre, enuCentre] = [mean(keyframes.map(({ point }) => point.p)), mean(keyframes.map(({ enu }) => enu))];
  return new Matrix(
    keyframes.flatMap(({ point, enu }) => {
      const [[x, y, z], [east, north, up]] = [sub(point.p, localCentre), sub(enu, enuCentre)];
      return [
        [east, north, 1, 0, 0, x],
        [north, -east, 0, 1, 0, y],
        [0, 0, 0, 0, 1, z - up],
      ];
    }),
  );
}

/**
 * Finds the yaw of least cost on a grid, refines it with a parabola, and gives the spread of the likelihood about it.
 */
function scanCircle(cost: (yaw: number) => number, degrees: number): HeadingFit {
  const step = (2 * Math.PI) / YAW_STEPS;
  const costs = Array.from({ length: YAW_STEPS }, (_, k) => cost(k * step));
  const best = costs.indexOf(Math.min(...costs));
  const [before, after] = [cost((best - 1) * step), cost((best + 1) * step)];
  const curvature = before - 2 * costs[best] + after;
  const yaw = (best + (curvature > 0 ? (before - after) / (2 * curvature) : 0)) * step;
  const misfit = cost(yaw) / degrees;
  let [total, spread] = [0, 0];
  costs.forEach((value, k) => {
    // Noise that was stated too low widens the spread instead of spoiling the answer.
    const weight = Math.exp((costs[best] - value) / (2 * Math.max(misfit, 1)));
    const away = Math.abs(k - best);
    total += weight;
    spread += weight * (Math.min(away, YAW_STEPS - away) * step) ** 2;
  });
  return { yaw, sigma: Math.sqrt(spread / total), misfit };
}

/** @param widening a factor on the fixes' variance */
export function fitHeading(state: State, keyframes: Keyframe[], widening = 1): HeadingFit | undefined {
  const factor = new CholeskyDecomposition(keyframeCovariance(state, keyframes, widening));
  if (!factor.isPositiveDefinite()) return undefined;
  const design = designMatrix(keyframes);
  const normal = design.transpose().mmul(factor.solve(design));
  const [TURN, SHIFT] = [
    [0, 1, 5],
    [2, 3, 4],
  ];
  const shiftByTurn = new CholeskyDecomposition(symmetric(normal.selection(SHIFT, SHIFT))).solve(
    normal.selection(SHIFT, TURN),
  );
  const [[cc, cs, c1], [, ss, s1], [, , constant]] = normal
    .selection(TURN, TURN)
    .sub(normal.selection(TURN, SHIFT).mmul(shiftByTurn))
    .to2DArray();
  return scanCircle((yaw) => {
    const [c, s] = [Math.cos(yaw), Math.sin(yaw)];
    return cc * c * c + 2 * cs * c * s + ss * s * s - 2 * (c1 * c + s1 * s) + constant;
  }, degreesOf(keyframes));
}
