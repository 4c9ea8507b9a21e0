import { arena, bytes, trackKernels } from '../../../math/track-kernels.js';
import * as LAYOUT from '../../../math/track-layout.js';
import type { Vec3 } from '../../../math/vec3.js';
import { type Drift, DRIFT_SIZE, DriftEquations } from './drift-equations.js';
import { RayEquations } from './ray-equations.js';
import type { Ray } from './ray.js';
import type { Observations, Viewpoint } from './viewpoint.js';

const RAY_SUMS = LAYOUT.RAY_SIZE;
const DRIFT_SUMS = RAY_SUMS + LAYOUT.RAY_SUMS_SIZE;
const OBSERVATIONS = DRIFT_SUMS + DRIFT_SIZE * LAYOUT.DRIFT_WIDTH;

/**
 * A track's observations in the kernels' memory, until the next track is loaded or a view is stored. Every other method
 * works on the last linearisation. Residuals and derivatives are in sigmas, and `axis` is 0 for u and 1 for v.
 */
export class LoadedTrack {
  readonly #count: number;
  readonly #start: number;

  constructor({ views, pixels }: Observations<Viewpoint>) {
    this.#count = views.length;
    this.#start = arena.borrow(OBSERVATIONS + views.length * LAYOUT.OBSERVED_SIZE);
    const { numbers } = arena;
    for (let k = 0, at = this.#at(0); k < views.length; k++, at += LAYOUT.OBSERVED_SIZE) {
      numbers[at + LAYOUT.OBSERVED_VIEW] = views[k].record;
      numbers[at + LAYOUT.OBSERVED_PIXEL] = pixels[2 * k];
      numbers[at + LAYOUT.OBSERVED_PIXEL + 1] = pixels[2 * k + 1];
    }
  }

  /**
   * The ray's normal equations. Undefined if it is out of some view.
   * @param by whether the derivatives by the views' own variables are wanted too
   */
  linearize(ray: Ray, by: 'ray' | 'rayAndViews'): RayEquations | undefined {
    const start = this.#start;
    arena.write(start + LAYOUT.RAY_ORIGIN, ray.origin);
    arena.write(start + LAYOUT.RAY_DIRECTION, ray.direction);
    arena.write(start + LAYOUT.RAY_FIRST, ray.first);
    arena.write(start + LAYOUT.RAY_SECOND, ray.second);
    arena.numbers[start + LAYOUT.RAY_INVERSE_DEPTH] = ray.inverseDepth;
    const withOwn = by === 'ray' ? 0 : 1;
    return trackKernels.linearizeObservations(
      bytes(start),
      bytes(this.#at(0)),
      this.#count,
      withOwn,
      bytes(start + RAY_SUMS),
    )
      ? new RayEquations(arena.numbers, start + RAY_SUMS)
      : undefined;
  }

  /** Each observation's squared residual. */
  squares(): number[] {
    const { numbers } = arena;
    const squares = new Array<number>(this.#count);
    for (let k = 0; k < squares.length; k++) squares[k] = numbers[this.#at(k) + LAYOUT.OBSERVED_SQUARE];
    return squares;
  }

  residual(k: number, axis: number): number {
    return arena.numbers[this.#at(k) + LAYOUT.OBSERVED_RESIDUAL + axis];
  }

  byRay(k: number, axis: number): Vec3 {
    return this.#vector(k, LAYOUT.OBSERVED_BY_RAY + axis);
  }

  byRotation(k: number, axis: number): Vec3 {
    return this.#vector(k, LAYOUT.OBSERVED_BY_OWN + axis);
  }

  byPosition(k: number, axis: number): Vec3 {
    return this.#vector(k, LAYOUT.OBSERVED_BY_OWN + 6 + axis);
  }

  /** The derivatives of all observations by the normal equations' `columns` columns, two rows for each. */
  byColumns(columns: number): Float64Array {
    const length = 2 * this.#count * columns;
    // A link may add its zero just past a row's end.
    const rows = this.#zeros(length + 1);
    for (let k = 0; k < this.#count; k++)
      trackKernels.addObservationRows(bytes(this.#at(k)), bytes(rows + 2 * k * columns), columns);
    return arena.numbers.slice(rows, rows + length);
  }

  driftEquations({ walk, offset }: Drift): DriftEquations {
    const sums = this.#start + DRIFT_SUMS;
    trackKernels.sumDrift(bytes(this.#at(0)), this.#count, walk, offset, bytes(sums));
    return new DriftEquations(sums);
  }

  /**
   * The information between the ray and the normal equations' columns, as three rows. `withDrift` eliminates the
   * last `driftEquations` from them, which whitens those equations, and appends the drift's rows.
   */
  crossTerms(width: number, withDrift: boolean): Float64Array {
    const length = (withDrift ? 3 + DRIFT_SIZE : 3) * width;
    const rows = this.#zeros(length);
    trackKernels.addCrossTerms(bytes(this.#at(0)), this.#count, bytes(rows), width, withDrift ? 1 : 0);
    if (withDrift) trackKernels.eliminateDrift(bytes(this.#start + DRIFT_SUMS), bytes(rows), width);
    return arena.numbers.slice(rows, rows + length);
  }

  /** Adds the observations to their views' normal equations. */
  addToViews(): void {
    trackKernels.addToViews(bytes(this.#at(0)), this.#count);
  }

  #at(k: number): number {
    return this.#start + OBSERVATIONS + k * LAYOUT.OBSERVED_SIZE;
  }

  #vector(k: number, offset: number): Vec3 {
    const at = this.#at(k) + offset;
    return [arena.numbers[at], arena.numbers[at + 2], arena.numbers[at + 4]];
  }

  /** The index of `length` zeros behind the observations. */
  #zeros(length: number): number {
    const end = this.#at(this.#count);
    arena.borrow(end + length - this.#start);
    arena.numbers.fill(0, end, end + length);
    return end;
  }
}
