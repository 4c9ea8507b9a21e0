import { unproject } from '../../../math/lens.js';
import { apply } from '../../../math/mat3.js';
import { median } from '../../../math/statistics.js';
import { cross, dot, sub, type Vec3 } from '../../../math/vec3.js';
import { RayEquations, unwhiten, whiten } from './ray-equations.js';
import { moveRay, type Ray, rayAlong, SIGHTING_SIZE, sightInto } from './ray.js';
import type { Sightings, Viewpoint } from './views.js';

export interface Fit<Seer extends Viewpoint> extends Sightings<Seer> {
  ray: Ray;
  /** The chi-square at the best ray, and its degrees of freedom. */
  cost: number;
  degrees: number;
  /** Of the inverse depth, with the poses taken as exact. */
  depthSigma: number;
  /** Each observation's squared residual. */
  squares: number[];
}

const MOST_STEPS = 8;
/** A step that gains less chi-square than this is the last: the update's own linear step does the rest. */
const SMALL_GAIN = 30;
/** An observation is wild if its squared residual is above the first, and above the second times the track's median. */
const WILD = { squared: 16, overMedian: 12 };
const FEWEST_TO_SIFT = 5;
const LEAST_KEPT_SHARE = 0.7;
const MOST_SIFTINGS = 3;

const sighting = new Float64Array(SIGHTING_SIZE);

function bearingAt({ views, pixels }: Sightings<Viewpoint>, k: number): Vec3 | undefined {
  const bearing = unproject(views[k].lens, pixels[2 * k], pixels[2 * k + 1]);
  return bearing && apply(views[k].R, bearing);
}

/** From the last observation, which is the nearest when driving forward, with the depth that three others agree on. */
function firstGuess(sightings: Sightings<Viewpoint>): Ray | undefined {
  const { views } = sightings;
  const newest = views.length - 1;
  const direction = bearingAt(sightings, newest);
  if (!direction) return undefined;
  let [product, square] = [0, 1e-6];
  for (const k of new Set([0, newest >> 1, Math.max(newest - 1, 0)])) {
    const bearing = bearingAt(sightings, k) ?? direction;
    const baseline = cross(bearing, sub(views[newest].p, views[k].p));
    product -= dot(baseline, cross(bearing, direction));
    square += dot(baseline, baseline);
  }
  return rayAlong(views[newest].p, direction, Math.max(product / square, 0));
}

/** Gauss-Newton. */
function refine<Seer extends Viewpoint>({ views, pixels }: Sightings<Seer>, guess: Ray): Fit<Seer> | undefined {
  const squares: number[] = [];
  let ray = guess;
  for (let step = 1; ; step++) {
    const equations = new RayEquations();
    for (let k = 0; k < views.length; k++) {
      if (!sightInto(ray, views[k], pixels[2 * k], pixels[2 * k + 1], sighting)) return undefined;
      squares[k] = equations.add(sighting);
    }
    const L = equations.factor();
    const y = whiten(L, ...equations.gradient);
    const gain = dot(y, y);
    if (!Number.isFinite(gain)) return undefined;
    ray = moveRay(ray, unwhiten(L, y));
    if (gain < SMALL_GAIN || step === MOST_STEPS) {
      const degrees = 2 * views.length - (L[8] > 0 ? 3 : 2);
      return { views, pixels, ray, cost: Math.max(equations.cost - gain, 0), degrees, depthSigma: 1 / L[8], squares };
    }
  }
}

function withoutWild<Seer extends Viewpoint>({ views, pixels, squares }: Fit<Seer>): Sightings<Seer> | undefined {
  if (views.length < FEWEST_TO_SIFT || squares.every((squared) => squared <= WILD.squared)) return undefined;
  const limit = Math.max(WILD.squared, WILD.overMedian * median(squares));
  const kept = views.filter((_, k) => squares[k] <= limit);
  return kept.length < views.length
    ? { views: kept, pixels: pixels.filter((_, k) => squares[k >> 1] <= limit) }
    : undefined;
}

/** The ray that fits best, without a few wild observations. Undefined if no point fits at all. */
export function triangulate<Seer extends Viewpoint>(sightings: Sightings<Seer>): Fit<Seer> | undefined {
  const guess = firstGuess(sightings);
  let fit = guess && refine(sightings, guess);
  for (let sifting = 0; fit && sifting < MOST_SIFTINGS; sifting++) {
    const kept = withoutWild(fit);
    if (!kept || kept.views.length < LEAST_KEPT_SHARE * sightings.views.length) break;
    fit = refine(kept, fit.ray);
  }
  return fit;
}
