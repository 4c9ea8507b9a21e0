// The directions in which a scan's equations truly fix its pose.
import {
  columnOf,
  diagonalBlock,
  diagonalize,
  factorInPlace,
  invertDestructively,
  product,
  productWithTranspose,
  sizeOf,
  type SmallMatrix,
  transposeProduct,
} from '../math/small-matrix.js';

/** In δθ and δp, in the map's axes. */
export interface ScanEquations {
  information: SmallMatrix;
  gradient: Float64Array;
  /** The information that the errors of the planes' normals alone would seem to give. */
  spurious: SmallMatrix;
}

/** row · δ = value, with this variance. */
export interface Constraint {
  row: number[];
  value: number;
  variance: number;
}

/** A direction is constrained only by the information that exceeds this many times the spurious information. */
const SPURIOUS_MARGIN = 4;

/** Scratch matrices, by their number of rows. */
const SPACES = new Map([3, 6].map((n) => [n, Array.from({ length: 5 }, () => new Float64Array(n * n))]));

/** Directions in which both matrices are diagonal: information = Σ ratio row rowᵀ, and spurious = Σ row rowᵀ. */
function compareWithSpurious(
  information: SmallMatrix,
  spurious: SmallMatrix,
): { ratio: number; row: number[]; direction: number[] }[] {
  const n = sizeOf(information);
  const [L, inverse, whitened, V, spare] = SPACES.get(n) ?? [];
  for (let k = 0; k < n * n; k++) L[k] = spurious[k] + 1e-6 * (information[k] + (k % (n + 1) === 0 ? 1 : 0));
  spare.set(factorInPlace(L));
  invertDestructively(inverse, spare);
  productWithTranspose(whitened, product(spare, inverse, information), inverse);
  diagonalize(V, whitened);
  const rows = product(spare, L, V);
  const directions = transposeProduct(L, inverse, V);
  const compared = [];
  for (let k = 0; k < n; k++)
    compared.push({ ratio: whitened[k * (n + 1)], row: columnOf(rows, k), direction: columnOf(directions, k) });
  return compared.sort((a, b) => a.ratio - b.ratio);
}

/** One constraint for each direction that the planes truly fix. A corridor or a single wall gives fewer than six. */
export function constraintsOf({ information, spurious, gradient }: ScanEquations): Constraint[] {
  return compareWithSpurious(information, spurious)
    .filter(({ ratio }) => ratio > 2 * SPURIOUS_MARGIN)
    .map(({ ratio, row, direction }) => ({
      row,
      value: direction.reduce((sum, entry, k) => sum + entry * gradient[k], 0) / ratio,
      variance: 1 / (ratio - SPURIOUS_MARGIN),
    }));
}

/** The axes of turns and of shifts that the planes leave free. */
export function freeDirections({ information, spurious }: ScanEquations): {
  rotation: number[][];
  translation: number[][];
} {
  const [rotation, translation] = [0, 3].map((at) =>
    compareWithSpurious(diagonalBlock(information, at, 3), diagonalBlock(spurious, at, 3))
      .filter(({ ratio }) => ratio <= 2 * SPURIOUS_MARGIN)
      .map(({ direction }) => direction),
  );
  if (rotation.length + translation.length > 0) return { rotation, translation };
  // A turn about an axis beside the sensor, as in a round room, is free only together with a shift.
  const turns = compareWithSpurious(information, spurious).filter(({ ratio }) => ratio <= 2 * SPURIOUS_MARGIN);
  return { rotation: turns.map(({ direction }) => direction.slice(0, 3)), translation };
}
