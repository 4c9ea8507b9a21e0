// The sums of estimator/sensors/camera/drift-equations.ts, which gives the model.
import {
  DRIFT_TERMS,
  DRIFT_WIDTH,
  OBSERVED_BY_RAY,
  OBSERVED_DRIFT,
  OBSERVED_RESIDUAL,
  OBSERVED_SIZE,
  VIEW_CAMERA,
  VIEW_TIME,
} from '../../track-layout';
import { addScaledRow, at } from '../rows';
import { addPair, get, getPair, getTwice, totals } from './pairs';
import { viewOf } from './records';

const SIZE = 2 * DRIFT_TERMS;

function writeTerms(observations: usize, count: i32, walk: f64, offset: f64): void {
  let newest = -Infinity;
  let oldest = Infinity;
  for (let k = 0; k < count; k++) {
    const t = get(viewOf(at(observations, k * OBSERVED_SIZE)), VIEW_TIME);
    if (t > newest) newest = t;
    if (t < oldest) oldest = t;
  }
  const slowest = Math.PI / 2;
  const anglePerSecond: f64 = newest > oldest ? slowest / (newest - oldest) : 0;
  const amplitude = Math.sqrt(2 * walk * (newest - oldest)) / slowest;
  const offsetSigma = Math.sqrt(offset);
  const firstCamera = get(viewOf(observations), VIEW_CAMERA);
  for (let k = 0; k < count; k++) {
    const observation = at(observations, k * OBSERVED_SIZE);
    const view = viewOf(observation);
    const terms = at(observation, OBSERVED_DRIFT);
    // sin 3x and sin 5x are polynomials in sin x.
    const sin = Math.sin(anglePerSecond * (newest - get(view, VIEW_TIME)));
    const s = sin * sin;
    store<f64>(terms, amplitude * sin);
    store<f64>(at(terms, 1), amplitude * sin * (1 - (4.0 / 3) * s));
    store<f64>(at(terms, 2), amplitude * sin * (1 - s * (4 - (16.0 / 5) * s)));
    store<f64>(at(terms, 3), get(view, VIEW_CAMERA) == firstCamera ? 0 : offsetSigma);
  }
}

/** Writes the terms of linearised observations, and the drift's rows of the normal equations from their diagonal on. */
export function sumDrift(observations: usize, count: i32, walk: f64, offset: f64, sums: usize): void {
  writeTerms(observations, count, walk, offset);
  memory.fill(sums, 0, 8 * SIZE * DRIFT_WIDTH);
  for (let k = 0; k < count; k++) {
    const observation = at(observations, k * OBSERVED_SIZE);
    const a = getPair(observation, OBSERVED_BY_RAY);
    const b = getPair(observation, OBSERVED_BY_RAY + 2);
    const c = getPair(observation, OBSERVED_BY_RAY + 4);
    const r = getPair(observation, OBSERVED_RESIDUAL);
    // Each of the ray's two angles times both angles, and times the depth and the residual.
    const aAngles = totals(f64x2.mul(a, a), f64x2.mul(a, b));
    const bAngles = totals(f64x2.mul(b, a), f64x2.mul(b, b));
    const aRest = totals(f64x2.mul(a, c), f64x2.mul(a, r));
    const bRest = totals(f64x2.mul(b, c), f64x2.mul(b, r));
    for (let i = 0; i < DRIFT_TERMS; i++) {
      const term = getTwice(observation, OBSERVED_DRIFT + i);
      const aRow = at(sums, 2 * i * DRIFT_WIDTH);
      const bRow = at(aRow, DRIFT_WIDTH);
      for (let j = i; j < DRIFT_TERMS; j++) {
        const both = f64x2.mul(term, getTwice(observation, OBSERVED_DRIFT + j));
        addPair(aRow, 2 * j, f64x2.mul(both, aAngles));
        addPair(bRow, 2 * j, f64x2.mul(both, bAngles));
      }
      addPair(aRow, SIZE, f64x2.mul(term, aAngles));
      addPair(bRow, SIZE, f64x2.mul(term, bAngles));
      addPair(aRow, SIZE + 2, f64x2.mul(term, aRest));
      addPair(bRow, SIZE + 2, f64x2.mul(term, bRest));
    }
  }
}

function scaleRow(row: usize, factor: f64, n: i32): void {
  for (let j = 0; j < n; j++) store<f64>(at(row, j), factor * get(row, j));
}

/**
 * Adds the prior and whitens the drift's rows by Cholesky's method, in `sums` and in `rows`. Those are the track's rows
 * by the state, the ray's three and then the drift's, and the ray's lose what the drift explains.
 */
export function eliminateDrift(sums: usize, rows: usize, width: i32): void {
  for (let i = 0; i < SIZE; i++) {
    const own = at(sums, i * DRIFT_WIDTH);
    const row = at(rows, (3 + i) * width);
    const inverse = 1 / Math.sqrt(get(own, i) + 1);
    store<f64>(at(row, width - 1), get(own, DRIFT_WIDTH - 1));
    scaleRow(at(own, i + 1), inverse, DRIFT_WIDTH - i - 1);
    scaleRow(row, inverse, width);
    for (let k = i + 1; k < SIZE; k++) {
      addScaledRow(at(rows, (3 + k) * width), row, -get(own, k), width);
      addScaledRow(at(sums, k * DRIFT_WIDTH + k), at(own, k), -get(own, k), DRIFT_WIDTH - k);
    }
    for (let k = 0; k < 3; k++) addScaledRow(at(rows, k * width), row, -get(own, SIZE + k), width);
  }
}
