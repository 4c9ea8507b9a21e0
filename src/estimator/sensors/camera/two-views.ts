// How a camera turned and which way it went between two frames, from their bearings alone.
import { apply, type Mat3, mul, transposedMul } from '../../../math/mat3.js';
import { alignVectors, SmallFit } from '../../../math/small-fit.js';
import { exp, log } from '../../../math/so3.js';
import { median } from '../../../math/statistics.js';
import { add, cross, distance, dot, norm, normalize, scale, sub, type Vec3, vec3 } from '../../../math/vec3.js';
import { AXES } from '../../state/world.js';

/** One point's bearing in the first frame and in the second. */
export type BearingPair = readonly [Vec3, Vec3];

export interface TwoViews {
  R_first_second: Mat3;
  /** The direction of travel, in the first frame; absent without parallax. */
  direction?: Vec3;
  /** The median flow that no rotation explains, in radians. */
  parallax: number;
}

const STEPS = 8;
/** The prior sigmas of one step, in radians: three for the camera's rotation, and three for the direction of travel. */
const STEP_SIGMAS = [0.1, 0.1, 0.1, 0.5, 0.5, 0.5];
/** The least parallax that shows a direction, in sigmas of a bearing. */
const LEAST_PARALLAX = 4;
const OUTLIER = 3;

const flowsOf = (pairs: BearingPair[], R: Mat3): number[] => pairs.map(([a, b]) => distance(a, apply(R, b)));

function pureRotation(pairs: BearingPair[]): Mat3 {
  const flows = flowsOf(pairs, alignVectors(pairs));
  const limit = 2 * median(flows);
  return alignVectors(pairs.filter((_, k) => flows[k] <= limit));
}

/** Gauss-Newton on the distances from the epipolar planes, with a Cauchy loss that narrows as they fall. */
function descend(pairs: BearingPair[], R: Mat3, d: Vec3, sigma: number): { R: Mat3; d: Vec3; cost: number } {
  for (let step = 0; ; step++) {
    const rows = pairs.map(([a, second]) => {
      const b = apply(R, second);
      const [normal, across] = [cross(a, b), cross(d, a)];
      const spread = Math.sqrt(dot(across, across) + norm(cross(d, b)) ** 2 + sigma ** 2);
      const miss = dot(d, normal);
      const [byTurn, byDirection] = [cross(b, across), sub(normal, scale(d, miss))];
      return { row: byTurn.concat(byDirection), miss, spread, distance: Math.abs(miss) / spread };
    });
    if (step === STEPS)
      return { R, d, cost: rows.reduce((sum, { distance }) => sum + Math.log1p((distance / sigma / OUTLIER) ** 2), 0) };
    const width = OUTLIER * Math.max(sigma, median(rows.map(({ distance }) => distance)));
    const fit = new SmallFit(STEP_SIGMAS);
    for (const { row, miss, spread, distance } of rows)
      fit.add(row, -miss, 1 / ((spread * sigma) ** 2 * (1 + (distance / width) ** 2)));
    const { x } = fit.solve();
    [R, d] = [mul(exp(vec3(x)), R), normalize(add(d, vec3(x, 3)))];
  }
}

/** @param sigma the standard deviation of a bearing, in radians */
export function relateViews(pairs: BearingPair[], sigma: number): TwoViews {
  const turned = pureRotation(pairs);
  const parallax = median(flowsOf(pairs, turned));
  if (!(parallax > LEAST_PARALLAX * sigma)) return { R_first_second: turned, parallax };
  const best = AXES.map((axis) => descend(pairs, turned, axis, sigma)).reduce((a, b) => (b.cost < a.cost ? b : a));
  const { d } = best;
  // Half a turn about the direction leaves every epipolar plane where it is.
  const R = norm(log(transposedMul(turned, best.R))) > Math.PI / 2 ? mul(exp(scale(d, Math.PI)), best.R) : best.R;
  // Points flow away from where the camera is heading.
  const votes = pairs.reduce((sum, [a, b]) => sum + Math.sign(dot(sub(a, apply(R, b)), d)), 0);
  return { R_first_second: R, direction: scale(d, votes < 0 ? -1 : 1), parallax };
}
