// Fixed-point smoothing: variables of the past that are corrected as if they were in the filter's state, without
// being in it. That takes only their covariance with the state, on which each of the filter's operations is linear.
import type { FrozenShare } from '../../estimator/state/observer.js';
import type { Coupling } from '../../math/congruence.js';
import { addOuterProducts, type GainFactors, type LinearSystem } from '../../math/kalman.js';
import { addProduct, addTransposedProduct, pick, pickRows, range, solveLower, stack } from './matrix.js';

/** Changes of the covariance are summed once this many rows wait. Many at once are far cheaper than each alone. */
const MOST_WAITING_ROWS = 128;

export class PastVariables {
  /** The number of variables. */
  readonly width: number;
  /** The sum of each variable's corrections. */
  readonly correction: Float64Array;
  /** A row for each entry of the state: its covariance with the variables. */
  #cross = new Float64Array(0);
  readonly #change: Float64Array;
  /** Rows whose outer products have yet to be taken from `#change`, and to be added to it. */
  readonly #waiting = { lost: [] as Float64Array[], gained: [] as Float64Array[] };

  constructor(width: number) {
    this.width = width;
    this.correction = new Float64Array(width);
    this.#change = new Float64Array(width * width);
  }

  /** What has been added to the variables' covariance. */
  get covarianceChange(): Float64Array {
    const { lost, gained } = this.#waiting;
    if (lost.length > 0) addOuterProducts(this.#change, this.width, lost.splice(0), -1);
    if (gained.length > 0) addOuterProducts(this.#change, this.width, gained.splice(0), 1);
    return this.#change;
  }

  /** The covariance of these entries of the state with all variables, or with some. */
  crossCovariance(entries: readonly number[], variables?: readonly number[]): Float64Array {
    const cross = this.#rows(Math.max(...entries) + 1);
    return variables ? pick(cross, this.width, entries, variables) : pickRows(cross, this.width, entries);
  }

  /** Defines the variables from `first` on by their covariance with these entries, which has a row for each entry. */
  define(first: number, entries: readonly number[], covariance: Float64Array): void {
    const count = covariance.length / entries.length;
    const cross = this.#rows(Math.max(...entries) + 1);
    entries.forEach((entry, i) =>
      cross.set(covariance.subarray(i * count, (i + 1) * count), entry * this.width + first),
    );
  }

  couple(couplings: readonly Coupling[], dimension: number): void {
    const [X, { width }] = [this.#rows(dimension), this];
    for (const { target, source, M } of couplings) {
      const [m0, m1, m2, m3, m4, m5, m6, m7, m8] = M;
      for (let from = source * width, to = target * width, end = from + width; from < end; from++, to++) {
        const x = X[from];
        const y = X[from + width];
        const z = X[from + 2 * width];
        X[to] += m0 * x + m1 * y + m2 * z;
        X[to + width] += m3 * x + m4 * y + m5 * z;
        X[to + 2 * width] += m6 * x + m7 * y + m8 * z;
      }
    }
  }

  augment(offset: number, columns: readonly number[], H: ArrayLike<number>): void {
    const [size, sources] = [H.length / columns.length, this.crossCovariance(columns)];
    const rows = this.#rows(offset + size).subarray(offset * this.width);
    addProduct(rows, H, sources, this.width);
  }

  duplicate(offset: number, source: number, size: number): void {
    const { width } = this;
    this.#rows(Math.max(offset, source) + size).copyWithin(offset * width, source * width, (source + size) * width);
  }

  scale(offset: number, size: number, factor: number): void {
    const X = this.#rows(offset + size);
    for (let i = offset * this.width; i < X.length; i++) X[i] *= factor;
  }

  /** δx += direction · δx[source] */
  shear(direction: Float64Array, source: number): void {
    addProduct(this.#rows(direction.length), direction, this.crossCovariance([source]), this.width);
  }

  /**
   * Adds `response` times an error to the variables.
   * @param error its variance, its covariance with the state, and the entry of the state that it is, if it is one
   */
  addError(response: Float64Array, error: { variance: number; withState: Float64Array; entry?: number }): void {
    const { width } = this;
    const shared = error.entry === undefined ? new Float64Array(width) : this.crossCovariance([error.entry]);
    const half = shared.map((value, i) => value + (error.variance / 2) * response[i]);
    addTransposedProduct(this.#change, stack([half, response]), stack([response, half]), width);
    addProduct(this.#rows(error.withState.length), error.withState, response, width);
  }

  /** The filter's update. As there, the share of each frozen mode is set aside for it, and put back afterwards. */
  update({ columns, H }: LinearSystem, { L, W, y, weight }: GainFactors, frozen: readonly FrozenShare[]): void {
    const { width } = this;
    const X = this.#rows(W.length / y.length);
    const zeros = (rows: number): Float64Array => new Float64Array(rows * width);
    const stackOf = (key: keyof FrozenShare): Float64Array => stack(frozen.map((mode) => mode[key]));
    const shares = zeros(frozen.length);
    if (frozen.length > 0) {
      addProduct(shares, stackOf('dual'), X, width);
      addTransposedProduct(X, stackOf('before'), shares, width, -1);
      this.#wait('lost', shares, 1);
    }
    const Z = solveLower(L, addProduct(zeros(y.length), H, pickRows(X, width, columns), width), width);
    addProduct(this.correction, y, Z, width, weight);
    addTransposedProduct(X, W, Z, width, -weight);
    this.#wait('lost', Z, weight);
    if (frozen.length === 0) return;
    const touched = new Float64Array(columns.flatMap((column) => frozen.map(({ before }) => before[column])));
    const seen = solveLower(
      L,
      addProduct(new Float64Array(y.length * frozen.length), H, touched, frozen.length),
      frozen.length,
    );
    addTransposedProduct(shares, seen, Z, width, -weight);
    addTransposedProduct(X, stackOf('after'), shares, width);
    this.#wait('gained', shares, 1);
  }

  #wait(side: 'lost' | 'gained', rows: Float64Array, weight: number): void {
    const [{ width }, root] = [this, Math.sqrt(weight)];
    const copy = rows.slice();
    if (weight !== 1) for (let i = 0; i < copy.length; i++) copy[i] *= root;
    for (const i of range(0, rows.length / width)) this.#waiting[side].push(copy.subarray(i * width, (i + 1) * width));
    if (this.#waiting[side].length >= MOST_WAITING_ROWS) void this.covarianceChange;
  }

  /** The first `count` rows of the cross-covariance, which grows with the state. */
  #rows(count: number): Float64Array {
    const length = count * this.width;
    if (length > this.#cross.length) {
      const grown = new Float64Array(length);
      grown.set(this.#cross);
      this.#cross = grown;
    }
    return this.#cross.subarray(0, length);
  }
}
