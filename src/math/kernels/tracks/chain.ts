// From a view's own variables to the columns of the normal equations, through the view's links C.
import {
  DRIFT_TERMS,
  LINK_COLUMN,
  LINK_VALUES,
  OBSERVED_BY_OWN,
  OBSERVED_BY_RAY,
  OBSERVED_DRIFT,
  OBSERVED_RESIDUAL,
  OBSERVED_SIZE,
  VIEW_LINKS,
  VIEW_SUMS,
} from '../../track-layout';
import { at } from '../rows';
import { addPair, getPair, getTwice, plusProduct, setPair, total, totals } from './pairs';
import { firstLinkOf, getInteger, MOST_OWN, nextLink, ownSizeOf, POSE_SIZE, viewOf } from './records';

/** For each own variable: its three products with the ray's unknowns, padded to four. */
const cross = memory.data(MOST_OWN * 32, 16);
/** A view's [r J]ᵀ [r J] in full. */
const square = memory.data((MOST_OWN + 1) * (MOST_OWN + 1) * 8, 16);
/** Jᵀ J times one link, as pairs. */
const half = memory.data(MOST_OWN * 16, 16);

/** Σ link[i] factors[i] over the own variables. Each factor is a number, `stride` after the one before. */
function combine(link: usize, size: i32, factors: usize, stride: i32): v128 {
  // The pose's six are written out, because a loop this short costs more than its arithmetic.
  let sum = f64x2.mul(getPair(link, LINK_VALUES), getTwice(factors, 0));
  sum = plusProduct(sum, getPair(link, LINK_VALUES + 2), getTwice(factors, stride));
  sum = plusProduct(sum, getPair(link, LINK_VALUES + 4), getTwice(factors, 2 * stride));
  sum = plusProduct(sum, getPair(link, LINK_VALUES + 6), getTwice(factors, 3 * stride));
  sum = plusProduct(sum, getPair(link, LINK_VALUES + 8), getTwice(factors, 4 * stride));
  sum = plusProduct(sum, getPair(link, LINK_VALUES + 10), getTwice(factors, 5 * stride));
  for (let i = POSE_SIZE; i < size; i++)
    sum = plusProduct(sum, getPair(link, LINK_VALUES + 2 * i), getTwice(factors, i * stride));
  return sum;
}

/** rows += (by ray)ᵀ J C. With `withDrift`, the ray's three rows are followed by two for each term of the drift. */
export function addCrossTerms(observations: usize, count: i32, rows: usize, width: i32, withDrift: bool): void {
  for (let k = 0; k < count; k++) {
    const observation = at(observations, k * OBSERVED_SIZE);
    const view = viewOf(observation);
    const size = ownSizeOf(view);
    const a = getPair(observation, OBSERVED_BY_RAY);
    const b = getPair(observation, OBSERVED_BY_RAY + 2);
    const c = getPair(observation, OBSERVED_BY_RAY + 4);
    for (let i = 0; i < size; i++) {
      const own = getPair(observation, OBSERVED_BY_OWN + 2 * i);
      setPair(cross, 4 * i, totals(f64x2.mul(own, a), f64x2.mul(own, b)));
      store<f64>(at(cross, 4 * i + 2), total(f64x2.mul(own, c)));
    }
    let link = firstLinkOf(view);
    for (let left = getInteger(view, VIEW_LINKS); left > 0; left--) {
      const row = at(rows, getInteger(link, LINK_COLUMN));
      const first = inline.always(combine(link, size, cross, 4));
      const second = inline.always(combine(link, size, at(cross, 1), 4));
      const third = inline.always(combine(link, size, at(cross, 2), 4));
      addPair(row, 0, first);
      addPair(row, width, second);
      addPair(row, 2 * width, third);
      link = nextLink(link, size);
      if (!withDrift) continue;
      for (let i = 0; i < DRIFT_TERMS; i++) {
        const term = getTwice(observation, OBSERVED_DRIFT + i);
        addPair(row, (3 + 2 * i) * width, f64x2.mul(term, first));
        addPair(row, (4 + 2 * i) * width, f64x2.mul(term, second));
      }
    }
  }
}

/** Adds J C of one observation to two rows, that of u and that of v. */
export function addObservationRows(observation: usize, rows: usize, width: i32): void {
  const view = viewOf(observation);
  const size = ownSizeOf(view);
  let link = firstLinkOf(view);
  for (let left = getInteger(view, VIEW_LINKS); left > 0; left--) {
    for (let axis = 0; axis < 2; axis++) {
      const sum = combine(link, size, at(observation, OBSERVED_BY_OWN + axis), 2);
      addPair(rows, axis * width + getInteger(link, LINK_COLUMN), sum);
    }
    link = nextLink(link, size);
  }
}

/** Adds [r J]ᵀ [r J] of each observation to its view's sums. */
export function addToViews(observations: usize, count: i32): void {
  for (let k = 0; k < count; k++) {
    const observation = at(observations, k * OBSERVED_SIZE);
    const view = viewOf(observation);
    const start = at(observation, OBSERVED_RESIDUAL);
    const end = at(start, 2 * (ownSizeOf(view) + 1));
    let sum = at(view, VIEW_SUMS);
    for (let i = start; i < end; i += 16) {
      const factor = v128.load(i);
      for (let j = i; j < end; j += 16, sum += 16) v128.store(sum, plusProduct(v128.load(sum), factor, v128.load(j)));
    }
  }
}

function unpackSums(view: usize, n: i32): void {
  for (let i = 0, from = VIEW_SUMS; i < n; i++) {
    for (let j = i; j < n; j++, from += 2) {
      const sum = total(getPair(view, from));
      store<f64>(at(square, i * n + j), sum);
      store<f64>(at(square, j * n + i), sum);
    }
  }
}

/**
 * Adds Cᵀ Jᵀ J C to the matrix `information`, and Cᵀ Jᵀ r to `gradient`. Each two links meet once, and a link with itself
 * counts half, so the caller must add the matrix's transpose to it.
 */
export function addView(view: usize, information: usize, gradient: usize, width: i32): void {
  const size = ownSizeOf(view);
  const links = getInteger(view, VIEW_LINKS);
  unpackSums(view, size + 1);
  let link = firstLinkOf(view);
  for (let a = 0; a < links; a++) {
    const column = getInteger(link, LINK_COLUMN);
    for (let i = 0; i <= size; i++) {
      const sum = inline.always(combine(link, size, at(square, i * (size + 1) + 1), 1));
      if (i == 0) addPair(gradient, column, sum);
      else setPair(half, 2 * (i - 1), sum);
    }
    let other = link;
    for (let b = a; b < links; b++) {
      const first = inline.always(combine(other, size, half, 2));
      const second = inline.always(combine(other, size, at(half, 1), 2));
      const share = f64x2.splat(a == b ? 0.5 : 1);
      const target = at(information, column * width + getInteger(other, LINK_COLUMN));
      addPair(target, 0, f64x2.mul(share, first));
      addPair(target, width, f64x2.mul(share, second));
      other = nextLink(other, size);
    }
    link = nextLink(link, size);
  }
}
