// Smoothing splines: the curve that minimises ∫ (curve - samples)² + τ⁶ jerk² dt. It passes a frequency ω with the
// gain 1 / (1 + (ωτ)⁶), whatever the samples' spacing.
import { basisWeights, Spline } from './spline.js';

/** Control points that bear on one instant. */
const BAND = 6;
const THIRD_DIFFERENCE = [-1, 3, -3, 1];

/** Several quantities at the same instants, which ascend from 0 or later. */
export interface Samples {
  times: number[];
  values: (readonly number[])[];
}

/** Normal equations in which each unknown meets only its next BAND - 1 neighbours. */
class BandedSystem {
  /** Entry (i, i + k) is at BAND i + k. */
  readonly #matrix: Float64Array;
  readonly #sides: Float64Array[];

  constructor(size: number, sides: number) {
    this.#matrix = new Float64Array(BAND * size);
    this.#sides = Array.from({ length: sides }, () => new Float64Array(size));
  }

  /** Asks that `row` times the unknowns from `first` on be `targets`, or 0. */
  add(first: number, row: number[], weight: number, targets: readonly number[] = []): void {
    row.forEach((value, i) => {
      for (let j = i; j < row.length; j++) this.#matrix[BAND * (first + i) + j - i] += weight * value * row[j];
      targets.forEach((target, side) => (this.#sides[side][first + i] += weight * value * target));
    });
  }

  /** By elimination, which needs no pivoting on a positive definite matrix. */
  solve(): Float64Array[] {
    const [A, size] = [this.#matrix, this.#matrix.length / BAND];
    for (let i = 0; i < size; i++) {
      for (let k = 1; k < BAND && i + k < size; k++) {
        const factor = A[BAND * i + k] / A[BAND * i];
        for (let j = k; j < BAND; j++) A[BAND * (i + k) + j - k] -= factor * A[BAND * i + j];
        for (const x of this.#sides) x[i + k] -= factor * x[i];
      }
    }
    for (const x of this.#sides) {
      for (let i = size - 1; i >= 0; i--) {
        for (let k = 1; k < BAND && i + k < size; k++) x[i] -= A[BAND * i + k] * x[i + k];
        x[i] /= A[BAND * i];
      }
    }
    return this.#sides;
  }
}

/** A spline for each quantity, from at least three samples. `tau` is the smoothing time, seconds. */
export function smooth({ times, values }: Samples, tau: number): Spline[] {
  const last = times.length - 1;
  // Knots much closer than the samples would only cost memory.
  const interval = Math.max(tau, times[last] / last / 4);
  const size = Math.floor(times[last] / interval) + BAND;
  const system = new BandedSystem(size, values[0].length);
  times.forEach((t, i) => {
    const knot = Math.floor(t / interval);
    const share = (times[Math.min(i + 1, last)] - times[Math.max(i - 1, 0)]) / 2;
    // Fitting offsets keeps the digits of map coordinates.
    const offsets = values[i].map((value, k) => value - values[0][k]);
    system.add(knot, basisWeights(t / interval - knot), Math.min(share, interval) / interval, offsets);
  });
  for (let knot = 0; knot + THIRD_DIFFERENCE.length <= size; knot++)
    system.add(knot, THIRD_DIFFERENCE, (tau / interval) ** 6);
  return system.solve().map((controls, k) => Spline.ofControls(controls, interval, values[0][k]));
}

/** How badly a fit to every other sample predicts those between. */
function heldOutError({ times, values }: Samples, tau: number): number {
  const isKept = (_: unknown, i: number): boolean => i % 2 === 0 || i === times.length - 1;
  const splines = smooth({ times: times.filter(isKept), values: values.filter(isKept) }, tau);
  let sum = 0;
  for (let i = 1; i < times.length - 1; i += 2)
    splines.forEach((spline, k) => (sum += (spline.at(times[i])[0] - values[i][k]) ** 2));
  return sum;
}

function peakCurvature(splines: Spline[], times: number[]): number {
  return times.reduce((peak, t) => Math.max(peak, Math.hypot(...splines.map((spline) => spline.at(t)[2]))), 0);
}

/** Seconds. */
const MOST_SMOOTHING = 3;
/** A second derivative this many times the usual is never believed. */
const UNPHYSICAL = 10;

/** Raises `least` while that predicts left-out samples better, then while it removes second derivatives above `usual`. */
export function chooseSmoothing(samples: Samples, least: number, usual: number): number {
  let tau = least;
  for (let error = heldOutError(samples, tau); tau < MOST_SMOOTHING; tau *= Math.SQRT2) {
    const next = heldOutError(samples, tau * Math.SQRT2);
    if (!(next < error)) break;
    error = next;
  }
  const peakAt = (each: number): number => peakCurvature(smooth(samples, each), samples.times);
  for (let peak = peakAt(tau); peak > usual && tau < MOST_SMOOTHING; tau *= Math.SQRT2) {
    const next = peakAt(tau * Math.SQRT2);
    // A jump's peak halves with each step; that of a real manoeuvre hardly falls.
    if (peak < UNPHYSICAL * usual && next > 0.8 * peak) break;
    peak = next;
  }
  return tau;
}
