// Drift over segments of the true path, each lined up at its own first pose.
import { bisectCenter } from 'd3-array';
import { compose, invert } from '../math/se3.js';
import { log } from '../math/so3.js';
import { distance, norm, sub } from '../math/vec3.js';
import { DEGREES, type Pair } from './pose-error.js';

/** Metres. Shorter steps are passed over, or the truth's jitter at a standstill would count as travel. */
const SHORTEST_STEP = 0.05;
/** Segments start this share of their length apart: by distance, so that a long stop weighs no more than a short one. */
const STRIDE = 0.02;
/** A segment counts if a pose ends it within this share of its length. */
const TOLERANCE = 0.1;

export interface Route {
  pairs: Pair[];
  /** Metres along the truth to each pair. */
  travelled: number[];
}

export interface SegmentError {
  metres: number;
  percent: number;
  degrees: number;
}

export function routeOf(pairs: Pair[]): Route {
  const route: Route = { pairs: [], travelled: [] };
  for (const pair of pairs) {
    const previous = route.pairs.at(-1);
    const step = previous ? distance(pair.truth.p, previous.truth.p) : 0;
    if (previous && step < SHORTEST_STEP) continue;
    route.pairs.push(pair);
    route.travelled.push((route.travelled.at(-1) ?? 0) + step);
  }
  return route;
}

/** The five longest of 1, 2, 5, 10, 20 … metres that fit into the path twice. */
export function segmentLengths(pathLength: number): number[] {
  const lengths = [1, 10, 100, 1e3, 1e4].flatMap((decade) => [decade, 2 * decade, 5 * decade]);
  return lengths.filter((length) => 2 * length <= pathLength).slice(-5);
}

function segmentError(a: Pair, b: Pair, travelled: number, isOriented: boolean): SegmentError {
  const [truth, estimate] = [compose(invert(a.truth), b.truth), compose(invert(a.estimate), b.estimate)];
  const error = compose(invert(truth), estimate);
  // Without orientations a segment can only be shifted to its start, and keeps the heading of the alignment.
  const metres = isOriented ? norm(error.p) : distance(sub(b.truth.p, a.truth.p), sub(b.estimate.p, a.estimate.p));
  return { metres, percent: (100 * metres) / travelled, degrees: isOriented ? norm(log(error.R)) * DEGREES : NaN };
}

export function segmentErrors({ pairs, travelled }: Route, length: number, isOriented: boolean): SegmentError[] {
  const errors: SegmentError[] = [];
  let nextStart = 0;
  travelled.forEach((start, i) => {
    if (start < nextStart || start + length > travelled[travelled.length - 1]) return;
    nextStart = start + STRIDE * length;
    const end = bisectCenter(travelled, start + length);
    const actual = travelled[end] - start;
    if (Math.abs(actual - length) <= TOLERANCE * length)
      errors.push(segmentError(pairs[i], pairs[end], actual, isOriented));
  });
  return errors;
}
