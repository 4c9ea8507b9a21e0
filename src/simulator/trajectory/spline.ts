import type { Derivatives } from './motion.js';

/** Row k holds 120 times the weights of six neighbouring control points in a segment's coefficient of uᵏ. */
const BASIS = [
  [1, 26, 66, 26, 1, 0],
  [-5, -50, 0, 50, 5, 0],
  [10, 20, -60, 20, 10, 0],
  [-10, 20, 0, -20, 10, 0],
  [5, -20, 30, -20, 5, 0],
  [-1, 5, -10, 10, -5, 1],
];

/** Each Gauss-Seidel sweep shrinks the error by 54/66 at least, so this many reach rounding. */
const SWEEPS = 180;

const wrap = (index: number, count: number): number => ((index % count) + count) % count;

/** The coefficients of each segment of the periodic spline through `values`. */
function fitSegments(values: number[]): number[][] {
  const controls = [...values];
  const blend = (weights: number[], knot: number): number =>
    weights.reduce((sum, weight, j) => sum + weight * controls[wrap(knot + j - 2, values.length)], 0);
  for (let sweep = 0; sweep < SWEEPS; sweep++) {
    values.forEach((value, knot) => (controls[knot] += (120 * value - blend(BASIS[0], knot)) / 66));
  }
  return values.map((_, knot) => BASIS.map((weights) => blend(weights, knot) / 120));
}

/** The weights of a segment's six control points, a share `u` of the way along it. */
export const basisWeights = (u: number): number[] =>
  BASIS.map((_, j) => BASIS.reduceRight((sum, row) => sum * u + row[j], 0) / 120);

/** A quintic B-spline through values that lie `interval` seconds apart. It has four continuous derivatives. */
export class Spline {
  #segments: number[][];
  readonly #interval: number;
  readonly #gainPerKnot: number;

  /** Repeats without end, and is `gain` higher after each lap, as a heading is after a full turn. */
  constructor(values: number[], interval: number, gain = 0) {
    this.#interval = interval;
    this.#gainPerKnot = gain / values.length;
    this.#segments = fitSegments(values.map((value, knot) => value - knot * this.#gainPerKnot));
  }

  /** Runs from the first value to the last. Mirroring the values in the last one leaves both ends without curvature. */
  static open(values: number[], interval: number): Spline {
    const last = values[values.length - 1];
    const mirrored = values.slice(1, -1).map((value) => 2 * last - value);
    return new Spline([...values, ...mirrored.reverse()], interval, 2 * (last - values[0]));
  }

  /** Runs from 0 for as many intervals as there are control points, less five. All are `offset` higher. */
  static ofControls(controls: Float64Array, interval: number, offset: number): Spline {
    const spline = new Spline([offset], interval);
    spline.#segments = Array.from({ length: controls.length - 5 }, (_, knot) =>
      BASIS.map((row, k) => row.reduce((sum, weight, j) => sum + (weight * controls[knot + j]) / 120, k ? 0 : offset)),
    );
    return spline;
  }

  /** The value and its first three derivatives. */
  at(t: number): Derivatives {
    const h = this.#interval;
    const knot = Math.floor(t / h);
    const u = t / h - knot;
    const c = this.#segments[wrap(knot, this.#segments.length)];
    return [
      c[0] + u * (c[1] + u * (c[2] + u * (c[3] + u * (c[4] + u * c[5])))) + (this.#gainPerKnot * t) / h,
      (c[1] + u * (2 * c[2] + u * (3 * c[3] + u * (4 * c[4] + u * 5 * c[5]))) + this.#gainPerKnot) / h,
      (2 * c[2] + u * (6 * c[3] + u * (12 * c[4] + u * 20 * c[5]))) / (h * h),
      (6 * c[3] + u * (24 * c[4] + u * 60 * c[5])) / (h * h * h),
    ];
  }
}
