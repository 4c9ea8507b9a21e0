// The yaw and shift between the local frame and ENU (paper, section 5.2), weighted by all that the filter knows of
// the keyframes' errors. Turned into the local frame, a fix is linear in (cos, sin) and the shift.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { symmetric } from '../../math/symmetric.js';
import { mean, sub, type Vec3 } from '../../math/vec3.js';

export interface Correspondence {
  local: Vec3;
  enu: Vec3;
}

export interface HeadingFit {
  yaw: number;
  /** The spread of the yaw over the whole circle, so that a second good solution makes it large. */
  sigma: number;
  /** Chi-square for each degree of freedom. */
  misfit: number;
  /** The correspondence that fits worst, and its distance in sigmas. */
  worst: { index: number; sigmas: number };
}

export const describeHeading = (sigma: number): string =>
  `the heading is good to ${((sigma * 180) / Math.PI).toFixed(1)} degrees`;

const YAW_STEPS = 720;

/** Columns: cos, sin, the shift's x, y and z, and what they must sum to. */
function designMatrix(pairs: Correspondence[]): Matrix {
  const [localCentre, enuCentre] = [mean(pairs.map(({ local }) => local)), mean(pairs.map(({ enu }) => enu))];
  return new Matrix(
    pairs.flatMap(({ local, enu }) => {
      const [[x, y, z], [east, north, up]] = [sub(local, localCentre), sub(enu, enuCentre)];
      return [
        [east, north, 1, 0, 0, x],
        [north, -east, 0, 1, 0, y],
        [0, 0, 0, 0, 1, z - up],
      ];
    }),
  );
}

/** The least cost on the circle, between the grid's steps, and the spread about it. */
function scanCircle(cost: (yaw: number) => number, degrees: number): Omit<HeadingFit, 'worst'> {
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

/** @param covariance of the differences between the local points and the fixes, three rows for each pair */
export function fitHeading(pairs: Correspondence[], covariance: Matrix): HeadingFit | undefined {
  const factor = new CholeskyDecomposition(covariance);
  if (!factor.isPositiveDefinite()) return undefined;
  const design = designMatrix(pairs);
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
  const fit = scanCircle(
    (yaw) => {
      const [c, s] = [Math.cos(yaw), Math.sin(yaw)];
      return cc * c * c + 2 * cs * c * s + ss * s * s - 2 * (c1 * c + s1 * s) + constant;
    },
    3 * pairs.length - 4,
  );

  const turn = [Math.cos(fit.yaw), Math.sin(fit.yaw), -1];
  const shift = shiftByTurn.mmul(Matrix.columnVector(turn)).neg().to1DArray();
  const pulls = factor.solve(design.mmul(Matrix.columnVector([turn[0], turn[1], ...shift, -1]))).to1DArray();
  const information = factor.solve(Matrix.eye(covariance.rows)).diag();
  // Each residual against what all the others predict for it.
  const sigmas = pulls.map((pull, i) => Math.abs(pull) / Math.sqrt(information[i]));
  const largest = Math.max(...sigmas);
  return { ...fit, worst: { index: Math.floor(sigmas.indexOf(largest) / 3), sigmas: largest } };
}
