// The plane of a voxel, from the moments of its points.
import { eigen3 } from '../math/eigen3.js';
import { SHAPE, VOXEL } from './voxels.js';

// V8 folds a module's own constants into a loop, but reads imported ones anew each time.
const { shape: VOXEL_SHAPE, count: COUNT, origin: ORIGIN, sums: SUMS, products: PRODUCTS } = VOXEL;
const { centre: CENTRE, normal: NORMAL, tangents: TANGENTS, scatter: SCATTER, fittedCount: FITTED_COUNT } = VOXEL;

const FEWEST_POINTS = 6;
/**
 * A plane passes two tests, in variances of a point: its points scatter little across it, and much in both directions
 * along it. One ring of a scan fails the second test, though any plane that contains the ring would fit it.
 */
const THICKEST = 2;
const NARROWEST = 9;
/** A plane is fitted again when its points have grown by this factor. */
const REFIT_GROWTH = 1.25;

/** Returns whether the voxel is now due for a fit. */
export function addPoint(records: Float64Array, at: number, point: Float64Array): boolean {
  const px = point[0];
  const py = point[1];
  const pz = point[2];
  if (records[at + COUNT] === 0) {
    records[at + ORIGIN] = px;
    records[at + ORIGIN + 1] = py;
    records[at + ORIGIN + 2] = pz;
  }
  const x = px - records[at + ORIGIN];
  const y = py - records[at + ORIGIN + 1];
  const z = pz - records[at + ORIGIN + 2];
  const sums = at + SUMS;
  const products = at + PRODUCTS;
  records[at + COUNT]++;
  records[sums] += x;
  records[sums + 1] += y;
  records[sums + 2] += z;
  records[products] += x * x;
  records[products + 1] += x * y;
  records[products + 2] += x * z;
  records[products + 3] += y * y;
  records[products + 4] += y * z;
  records[products + 5] += z * z;
  return isDueForFit(records, at);
}

export const isDueForFit = (records: Float64Array, at: number): boolean =>
  records[at + COUNT] >= Math.max(FEWEST_POINTS, REFIT_GROWTH * records[at + FITTED_COUNT]);

/**
 * Fits a voxel's plane. Returns the points' variance across the plane if they lie flat, even if too thickly for the
 * stated noise.
 * @param variance the variance of one point
 */
export function fitPlane(records: Float64Array, at: number, variance: number): number | undefined {
  const n = records[at + COUNT];
  const x = records[at + SUMS] / n;
  const y = records[at + SUMS + 1] / n;
  const z = records[at + SUMS + 2] / n;
  const products = at + PRODUCTS;
  const { values, vectors } = eigen3(
    records[products] / n - x * x,
    records[products + 1] / n - x * y,
    records[products + 2] / n - x * z,
    records[products + 3] / n - y * y,
    records[products + 4] / n - y * z,
    records[products + 5] / n - z * z,
  );
  // The fit itself uses up three degrees of freedom.
  const scatter = (Math.max(values[0], 0) * n) / (n - 3);
  const shape =
    scatter > THICKEST * variance ? SHAPE.thick : values[1] > NARROWEST * variance ? SHAPE.plane : SHAPE.unknown;
  records[at + VOXEL_SHAPE] = shape;
  records[at + FITTED_COUNT] = n;
  const thickness = values[1] > NARROWEST * scatter && n >= 2 * FEWEST_POINTS ? scatter : undefined;
  if (shape !== SHAPE.plane) return thickness;
  records[at + SCATTER] = Math.max(scatter, variance);
  for (let axis = 0; axis < 3; axis++) {
    records[at + CENTRE + axis] = records[at + ORIGIN + axis] + records[at + SUMS + axis] / n;
    records[at + NORMAL + axis] = vectors[0][axis];
    // Each tangent is divided by the spread along it.
    records[at + TANGENTS + axis] = vectors[1][axis] / Math.sqrt(values[1]);
    records[at + TANGENTS + 3 + axis] = vectors[2][axis] / Math.sqrt(values[2]);
  }
  return thickness;
}
