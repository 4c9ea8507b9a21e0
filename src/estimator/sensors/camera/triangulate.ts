import { unproject } from '../../../math/lens.js';
import { apply } from '../../../math/mat3.js';
import { median } from '../../../math/statistics.js';
import { cross, dot, sub, type Vec3 } from '../../../math/vec3.js';
import { LoadedTrack } from './loaded-track.js';
import { unwhiten, whiten } from './ray-equations.js';
import { moveRay, type Ray, rayAlong } from './ray.js';
import type { Observations, Viewpoint } from './viewpoint.js';

export interface Fit<ViewType extends Viewpoint> extends Observations<ViewType> {
  ray: Ray;
  /** The chi-square at the best ray, and its degrees of freedom. */
  cost: number;
  degrees: number;
  /** The sigma of the inverse depth, with the poses taken as exact. */
  depthSigma: number;
  /** Each observation's squared residual. */
  squares: number[];
}

const MOST_STEPS = 8;
/** A step that gains less chi-square than this is the last: the update's own linear step does the rest. */
const SMALL_GAIN = 30;
/**
 * An observation is an outlier if its squared residual is above `squared`, and above `overMedian` times the track's
 * median.
 */
const OUTLIER = { squared: 16, overMedian: 12 };
const FEWEST_TO_TRIM = 5;
const LEAST_KEPT_SHARE = 0.7;
const MOST_TRIMMINGS = 3;

function bearingAt({ views, pixels }: Observations<Viewpoint>, k: number): Vec3 | undefined {
  const bearing = unproject(views[k].lens, pixels[2 * k], pixels[2 * k + 1]);
  return bearing && apply(views[k].R, bearing);
}

/**
 * A first ray: along the newest observation, which is the nearest when driving forward, at the depth that three others
 * give.
 */
function firstGuess(observations: Observations<Viewpoint>): Ray | undefined {
  const { views } = observations;
  const newest = views.length - 1;
  const direction = bearingAt(observations, newest);
  if (!direction) return undefined;
  let [product, square] = [0, 1e-6];
  for (const k of new Set([0, newest >> 1, Math.max(newest - 1, 0)])) {
    const bearing = bearingAt(observations, k) ?? direction;
    const baseline = cross(bearing, sub(views[newest].p, views[k].p));
    product -= dot(baseline, cross(bearing, direction));
    square += dot(baseline, baseline);
  }
  return rayAlong(views[newest].p, direction, Math.max(product / square, 0));
}

/** Refines a ray by Gauss-Newton. */
function refine<ViewType extends Viewpoint>(
  observations: Observations<ViewType>,
  guess: Ray,
): Fit<ViewType> | undefined {
  const { views, pixels } = observations;
  const track = new LoadedTrack(observations);
  let ray = guess;
  for (let step = 1; ; step++) {
    const equations = track.linearize(ray, 'ray');
    if (!equations) return undefined;
    const L = equations.factor();
    const y = whiten(L, ...equations.gradient);
    const gain = dot(y, y);
    if (!Number.isFinite(gain)) return undefined;
    ray = moveRay(ray, unwhiten(L, y));
    if (gain < SMALL_GAIN || step === MOST_STEPS) {
      const degrees = 2 * views.length - (L[8] > 0 ? 3 : 2);
      const cost = Math.max(equations.cost - gain, 0);
      return { views, pixels, ray, cost, degrees, depthSigma: 1 / L[8], squares: track.squares() };
    }
  }
}

function withoutOutliers<ViewType extends Viewpoint>({
  views,
  pixels,
  squares,
}: Fit<ViewType>): Observations<ViewType> | undefined {
  if (views.length < FEWEST_TO_TRIM || squares.every((squared) => squared <= OUTLIER.squared)) return undefined;
  const limit = Math.max(OUTLIER.squared, OUTLIER.overMedian * median(squares));
  const kept = views.filter((_, k) => squares[k] <= limit);
  return kept.length < views.length
    ? { views: kept, pixels: pixels.filter((_, k) => squares[k >> 1] <= limit) }
    : undefined;
}

/** The ray that fits best after a few outliers are dropped. Undefined if no point fits at all. */
export function triangulate<ViewType extends Viewpoint>(
  observations: Observations<ViewType>,
): Fit<ViewType> | undefined {
  const guess = firstGuess(observations);
  let fit = guess && refine(observations, guess);
  for (let trimming = 0; fit && trimming < MOST_TRIMMINGS; trimming++) {
    const kept = withoutOutliers(fit);
    if (!kept || kept.views.length < LEAST_KEPT_SHARE * observations.views.length) break;
    fit = refine(kept, fit.ray);
  }
  return fit;
}
