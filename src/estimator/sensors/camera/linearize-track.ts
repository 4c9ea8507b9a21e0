// One track's share of the update (paper, section 3.2). With V = L Lᵀ the ray's own information, its observations split
// into three rows that involve the landmark, y = Lᵀ δray + Y δx, and a rest that does not: the Schur complement.
import { lensJacobianInto } from '../../../math/lens.js';
import { apply, type Mat3 } from '../../../math/mat3.js';
import { vec3 } from '../../../math/vec3.js';
import { MOST_OWN } from '../../fusion/normal-equations.js';
import { POSE_SIZE } from '../../state/state.js';
import { RayEquations, whiten } from './ray-equations.js';
import { IN_CAMERA, type Ray, ROW, SIGHTING_SIZE, sightInto, WEIGHT } from './ray.js';
import type { Sightings, View } from './views.js';

export interface TrackRows {
  L: Mat3;
  /** [Y y], three rows of the normal equations' width. */
  rows: Float64Array;
}

const STRIDE = MOST_OWN;

const sighting = new Float64Array(SIGHTING_SIZE);
const cross = new Float64Array(3 * STRIDE);
/** For each observation of the last track, its two rows by the view's own variables, each ending in the residual. */
let ownRows = new Float64Array(256 * 2 * STRIDE);

function writeOwnRows({ lens, steadying, chain: { size } }: View, at: number): void {
  if (size > POSE_SIZE)
    lensJacobianInto(lens, ...apply(steadying, vec3(sighting, IN_CAMERA)), ownRows, at + POSE_SIZE, STRIDE);
  for (let from = 0, to = at; from <= ROW.size; from += ROW.size, to += STRIDE) {
    for (let j = 0; j < POSE_SIZE; j++) ownRows[to + j] = sighting[from + ROW.byRotation + j];
    for (let j = POSE_SIZE; j < size; j++) ownRows[to + j] *= sighting[WEIGHT];
    ownRows[to + size] = sighting[from + ROW.residual];
  }
}

/** rows += (by ray)ᵀ (by own variables) (own variables by the state) */
function addCrossTerms(
  { chain: { size, columns, ends, own, values } }: View,
  at: number,
  rows: Float64Array,
  width: number,
): void {
  for (let j = 0; j < size; j++) {
    const u = ownRows[at + j];
    const v = ownRows[at + STRIDE + j];
    cross[3 * j] = sighting[ROW.byRay] * u + sighting[ROW.size + ROW.byRay] * v;
    cross[3 * j + 1] = sighting[ROW.byRay + 1] * u + sighting[ROW.size + ROW.byRay + 1] * v;
    cross[3 * j + 2] = sighting[ROW.byRay + 2] * u + sighting[ROW.size + ROW.byRay + 2] * v;
  }
  for (let c = 0, k = 0; c < columns.length; c++) {
    let first = 0;
    let second = 0;
    let third = 0;
    for (const end = ends[c]; k < end; k++) {
      const from = 3 * own[k];
      first += cross[from] * values[k];
      second += cross[from + 1] * values[k];
      third += cross[from + 2] * values[k];
    }
    rows[columns[c]] += first;
    rows[width + columns[c]] += second;
    rows[2 * width + columns[c]] += third;
  }
}

export function linearizeTrack({ views, pixels }: Sightings, ray: Ray, width: number): TrackRows | undefined {
  if (ownRows.length < views.length * 2 * STRIDE) ownRows = new Float64Array(views.length * 4 * STRIDE);
  const equations = new RayEquations();
  const rows = new Float64Array(3 * width);
  for (let k = 0; k < views.length; k++) {
    if (!sightInto(ray, views[k], pixels[2 * k], pixels[2 * k + 1], sighting)) return undefined;
    equations.add(sighting);
    writeOwnRows(views[k], 2 * STRIDE * k);
    addCrossTerms(views[k], 2 * STRIDE * k, rows, width);
  }
  const L = equations.factor();
  equations.gradient.forEach((value, i) => (rows[(i + 1) * width - 1] = value));
  for (let j = 0; j < width; j++) {
    const whitened = whiten(L, rows[j], rows[width + j], rows[2 * width + j]);
    for (let i = 0; i < 3; i++) rows[i * width + j] = whitened[i];
  }
  return Number.isFinite(L[7] + equations.cost) ? { L, rows } : undefined;
}

/** Adds the observations of the track that was linearised last to their views' normal equations. */
export function addToViews(views: View[]): void {
  const rows = ownRows;
  for (let k = 0; k < views.length; k++) {
    const { sums, chain } = views[k];
    const { size } = chain;
    const u = 2 * STRIDE * k;
    const v = u + STRIDE;
    for (let i = 0; i < size; i++) {
      const a = rows[u + i];
      const b = rows[v + i];
      for (let j = i, at = i * (size + 2); j <= size; j++, at++) sums[at] += a * rows[u + j] + b * rows[v + j];
    }
  }
}
