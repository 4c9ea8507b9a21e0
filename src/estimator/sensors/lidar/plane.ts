// The plane of a voxel, and how well it is known.
import { eigen3 } from '../../../math/eigen3.js';
import { SHAPE, VOXEL } from './voxels.js';

const FEWEST_POINTS = 6;
/**
 * The gate on a plane has two sides, in variances of a point: its points must scatter little across it, and much in
 * both directions along it. One ring of a scan fails the second, though it would pass for any plane that contains it.
 */
const THICKEST = 2;
const NARROWEST = 9;
/** A plane is fitted again when its points have grown by this factor. */
const REFIT_GROWTH = 1.25;

export function addPoint(records: Float64Array, at: number, px: number, py: number, pz: number): void {
  if (records[at + VOXEL.count] === 0) {
    records[at + VOXEL.origin] = px;
    records[at + VOXEL.origin + 1] = py;
    records[at + VOXEL.origin + 2] = pz;
  }
  const x = px - records[at + VOXEL.origin];
  const y = py - records[at + VOXEL.origin + 1];
  const z = pz - records[at + VOXEL.origin + 2];
  const [sums, products] = [at + VOXEL.sums, at + VOXEL.products];
  records[at + VOXEL.count]++;
  records[sums] += x;
  records[sums + 1] += y;
  records[sums + 2] += z;
  records[products] += x * x;
  records[products + 1] += x * y;
  records[products + 2] += x * z;
  records[products + 3] += y * y;
  records[products + 4] += y * z;
  records[products + 5] += z * z;
}

export const isDueForFit = (records: Float64Array, at: number): boolean =>
  records[at + VOXEL.count] >= Math.max(FEWEST_POINTS, REFIT_GROWTH * records[at + VOXEL.fittedCount]);

/**
 * Returns the points' variance across it if they lie flat, even if too thickly for the stated noise.
 * @param variance of one point
 */
export function fitPlane(records: Float64Array, at: number, variance: number): number | undefined {
  const n = records[at + VOXEL.count];
  const [x, y, z] = [records[at + VOXEL.sums] / n, records[at + VOXEL.sums + 1] / n, records[at + VOXEL.sums + 2] / n];
  const moment = (k: number, product: number): number => records[at + VOXEL.products + k] / n - product;
  const { values, vectors } = eigen3(
    moment(0, x * x),
    moment(1, x * y),
    moment(2, x * z),
    moment(3, y * y),
    moment(4, y * z),
    moment(5, z * z),
  );
  // The fit itself uses up three degrees of freedom.
  const scatter = (Math.max(values[0], 0) * n) / (n - 3);
  const shape =
    scatter > THICKEST * variance ? SHAPE.thick : values[1] > NARROWEST * variance ? SHAPE.plane : SHAPE.unknown;
  records[at + VOXEL.shape] = shape;
  records[at + VOXEL.fittedCount] = n;
  const thickness = values[1] > NARROWEST * scatter && n >= 2 * FEWEST_POINTS ? scatter : undefined;
  if (shape !== SHAPE.plane) return thickness;
  records[at + VOXEL.scatter] = Math.max(scatter, variance);
  [x, y, z].forEach((mean, axis) => {
    records[at + VOXEL.centre + axis] = records[at + VOXEL.origin + axis] + mean;
    records[at + VOXEL.normal + axis] = vectors[0][axis];
    // Each tangent is divided by the spread along it.
    records[at + VOXEL.tangents + axis] = vectors[1][axis] / Math.sqrt(values[1]);
    records[at + VOXEL.tangents + 3 + axis] = vectors[2][axis] / Math.sqrt(values[2]);
  });
  return thickness;
}

export const distanceTo = (records: Float64Array, at: number, x: number, y: number, z: number): number =>
  records[at + VOXEL.normal] * (x - records[at + VOXEL.centre]) +
  records[at + VOXEL.normal + 1] * (y - records[at + VOXEL.centre + 1]) +
  records[at + VOXEL.normal + 2] * (z - records[at + VOXEL.centre + 2]);

/** The variance of the plane's own place at a point, as a share of its scatter: that of a regression line. */
export function leverageAt(records: Float64Array, at: number, px: number, py: number, pz: number): number {
  const x = px - records[at + VOXEL.centre];
  const y = py - records[at + VOXEL.centre + 1];
  const z = pz - records[at + VOXEL.centre + 2];
  const tangents = at + VOXEL.tangents;
  const a = records[tangents] * x + records[tangents + 1] * y + records[tangents + 2] * z;
  const b = records[tangents + 3] * x + records[tangents + 4] * y + records[tangents + 5] * z;
  return (1 + a * a + b * b) / records[at + VOXEL.fittedCount];
}
