// A track that is followed from image to image slides over its surface: its ray takes a random walk, which all cameras
// share. Counted back from the newest observation over T seconds, a walk of density q is Σ zₖ √(2qT) sin(ωₖ τ) / ωₖ, with
// τ = age / T, ωₖ = (k + ½) π and zₖ of unit variance (its Karhunen-Loève expansion). A second camera also settles a
// little beside the first camera's point. The first few zₖ and that offset, for both angles of the ray, are unknowns of
// the track, and are eliminated before the ray is.
import { arena } from '../../../math/track-kernels.js';
import { DRIFT_TERMS, DRIFT_WIDTH as WIDTH } from '../../../math/track-layout.js';
import { type Vec3, vec3 } from '../../../math/vec3.js';

export interface Drift {
  /** The density of a ray's random walk, in rad²/s. */
  walk: number;
  /** The variance of the offset between two cameras' points, in rad². */
  offset: number;
}

/** The terms before the offset's are the walk's, and hold 93% of its variance. */
export const OFFSET_TERM = DRIFT_TERMS - 1;
export const DRIFT_SIZE = 2 * DRIFT_TERMS;

/** The drift's rows of a track's normal equations. They lie in the arena for as long as the track is loaded. */
export class DriftEquations {
  readonly #start: number;

  constructor(start: number) {
    this.#start = start;
  }

  /** The entries of row `i` that belong to the ray's three unknowns. */
  byRay(i: number): Vec3 {
    return vec3(arena.numbers, this.#start + i * WIDTH + DRIFT_SIZE);
  }

  /** The entry of row `i` that belongs to the residual. */
  gradient(i: number): number {
    return arena.numbers[this.#start + (i + 1) * WIDTH - 1];
  }

  /** The information between the drift's unknowns `i` and `j` ≥ `i`. */
  information(i: number, j: number): number {
    return arena.numbers[this.#start + i * WIDTH + j];
  }
}
