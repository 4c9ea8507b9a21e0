// A multifrontal Cholesky factorization of a symmetric matrix of equal blocks. The dense work is done by the kernels.
import { addressOf, kernels, layOut, workspace } from '../../math/wasm.js';
import { type Pair, planElimination, type Supernode } from './elimination.js';

/** A pivot below this share of the matrix's diagonal entry is rounding error: nothing fixes that direction. */
const LEAST_PIVOT = 1e-13;
/** Such a direction is held by adding this share of the diagonal. */
const FIRST_DAMPING = 1e-10;
/** Stands in for a diagonal entry of zero. */
const LEAST_DIAGONAL = 1e-12;

/** Where a supernode's dense matrix [A B; Bᵀ C] lies in the workspace. A has k rows, and C has m. */
interface Front {
  A: number;
  B: number;
  C: number;
  k: number;
  m: number;
}

export class SparseCholesky {
  /** The matrix, for the caller to fill: a row-major block for each node, and the block (from, to) of each pair. */
  readonly diagonal: Float64Array;
  readonly offDiagonal: Float64Array;
  readonly #pairs: readonly Pair[];
  readonly #size: number;
  readonly #supernodes: Supernode[];
  /** For each supernode, from its entry of `#starts`: L with L Lᵀ = A, and then W = L⁻¹ B. */
  readonly #factor: Float64Array;
  readonly #starts = [0];
  /** The first row of each node in the current front. */
  readonly #rowOf: Int32Array;
  /** The row in the current front of each row of a child's Schur complement. */
  readonly #childRows: Int32Array;

  /** @param size the rows of a block */
  constructor(count: number, pairs: readonly Pair[], size: number) {
    this.#pairs = pairs;
    this.#size = size;
    this.#supernodes = planElimination(count, pairs);
    let length = 0;
    for (const { nodes, ownCount } of this.#supernodes) {
      this.#starts.push((length += ownCount * nodes.length * size * size));
    }
    this.#factor = new Float64Array(length);
    this.diagonal = new Float64Array(count * size * size);
    this.offDiagonal = new Float64Array(pairs.length * size * size);
    this.#rowOf = new Int32Array(count);
    this.#childRows = new Int32Array(count * size);
  }

  /** The numbers that the factor holds. */
  get length(): number {
    return this.#factor.length;
  }

  /** The matrix may be singular. A solution then stays near zero in the free directions. */
  factorize(): void {
    const size = this.#size;
    const stack: Supernode[] = [];
    let top = 0;
    this.#supernodes.forEach((supernode, index) => {
      const { nodes, ownCount, childCount } = supernode;
      const k = ownCount * size;
      const m = nodes.length * size - k;
      const L = top;
      const front: Front = { B: L + k * k, A: L + k * (k + m), C: L + k * (2 * k + m), k, m };
      const space = workspace(front.C + m * m).fill(0, front.B, front.C + m * m);
      for (let i = 0; i < nodes.length; i++) this.#rowOf[nodes[i]] = i * size;
      this.#addEntries(space, front, supernode);
      for (const child of stack.splice(stack.length - childCount).reverse()) {
        top -= ((child.nodes.length - child.ownCount) * size) ** 2;
        this.#addComplement(space, front, child, top);
      }
      this.#factorizeCorner(space, front, L, nodes);
      kernels.solveLower(addressOf(L), addressOf(front.B), k, m);
      kernels.subtractGram(addressOf(front.C), addressOf(front.B), k, m, 1);
      this.#factor.set(space.subarray(L, front.A), this.#starts[index]);
      space.copyWithin(top, front.C, front.C + m * m);
      top += m * m;
      if (m > 0) stack.push(supernode);
    });
  }

  /** Only the upper triangle of C is summed, and the lower one of A: the kernels read no more. */
  #addEntries(space: Float64Array, { A, B, k, m }: Front, { nodes, ownCount, pairs }: Supernode): void {
    const size = this.#size;
    const { diagonal, offDiagonal } = this;
    for (let own = 0; own < ownCount; own++) {
      const corner = A + own * size * (k + 1);
      for (let i = 0, at = nodes[own] * size * size; i < size; i++) {
        for (let j = 0; j < size; j++) space[corner + i * k + j] = diagonal[at++];
      }
    }
    for (const pair of pairs) {
      const from = this.#rowOf[this.#pairs[pair].from];
      const to = this.#rowOf[this.#pairs[pair].to];
      const early = Math.min(from, to);
      const late = Math.max(from, to);
      const corner = late < k ? A + late * k + early : B + early * m + late - k;
      const earlyStep = late < k ? 1 : m;
      const lateStep = late < k ? k : 1;
      const down = from < to ? earlyStep : lateStep;
      const across = from < to ? lateStep : earlyStep;
      for (let i = 0, at = pair * size * size; i < size; i++) {
        for (let j = 0; j < size; j++) space[corner + i * down + j * across] += offDiagonal[at++];
      }
    }
  }

  #addComplement(space: Float64Array, { A, B, C, k, m }: Front, child: Supernode, start: number): void {
    const rows = this.#childRows;
    let n = 0;
    for (let i = child.ownCount; i < child.nodes.length; i++) {
      for (let j = 0; j < this.#size; j++) rows[n++] = this.#rowOf[child.nodes[i]] + j;
    }
    for (let i = 0; i < n; i++) {
      const row = rows[i];
      const source = start + i * n;
      const target = (row < k ? B + row * m : C + (row - k) * m) - k;
      let j = i;
      for (; j < n && rows[j] < k; j++) space[A + rows[j] * k + row] += space[source + j];
      for (; j < n; j++) space[target + rows[j]] += space[source + j];
    }
  }

  /** Writes A's factor to `L`, with the least damping that leaves every pivot above the rounding error. */
  #factorizeCorner(space: Float64Array, { A, k }: Front, L: number, nodes: number[]): void {
    for (let damping = 0; damping <= 1e3; damping = Math.max(FIRST_DAMPING, 100 * damping)) {
      space.copyWithin(L, A, A + k * k);
      if (damping > 0) for (let i = 0; i < k; i++) space[L + i * (k + 1)] += damping * this.#scaleOf(nodes, i);
      let isSound = kernels.cholesky(addressOf(L), k) !== 0;
      for (let i = 0; i < k && isSound; i++) {
        isSound = space[L + i * (k + 1)] ** 2 > LEAST_PIVOT * this.#scaleOf(nodes, i);
      }
      if (isSound) return;
    }
    throw new Error('The matrix is not finite, or not positive semidefinite.');
  }

  #scaleOf(nodes: number[], row: number): number {
    const size = this.#size;
    const entry = this.diagonal[nodes[(row / size) | 0] * size * size + (row % size) * (size + 1)];
    return Math.max(entry, LEAST_DIAGONAL);
  }

  /** Replaces the row-major right-hand sides X by the solutions. */
  solve(X: Float64Array, columns = 1): Float64Array {
    const count = this.#supernodes.length;
    for (let index = 0; index < count; index++) this.#substitute(index, X, columns, true);
    for (let index = count - 1; index >= 0; index--) this.#substitute(index, X, columns, false);
    return X;
  }

  #substitute(index: number, X: Float64Array, columns: number, isForward: boolean): void {
    const { nodes, ownCount } = this.#supernodes[index];
    const k = ownCount * this.#size;
    const m = nodes.length * this.#size - k;
    const [L, own, end] = layOut(k * (k + m), (k + m) * columns);
    const W = addressOf(L + k * k);
    const later = addressOf(own + k * columns);
    const space = workspace(end);
    space.set(this.#factor.subarray(this.#starts[index], this.#starts[index + 1]), L);
    const length = this.#size * columns;
    for (let i = 0, at = own; i < nodes.length; i++) {
      for (let j = nodes[i] * length, last = j + length; j < last; j++) space[at++] = X[j];
    }
    if (isForward) {
      kernels.solveLower(addressOf(L), addressOf(own), k, columns);
      kernels.multiplyAdd(later, W, 1, m, addressOf(own), m, columns, k, -1);
    } else {
      kernels.multiplyAdd(addressOf(own), W, m, 1, later, k, columns, m, -1);
      for (let i = k - 1; i >= 0; i--) {
        const row = own + i * columns;
        for (let j = 0; j < columns; j++) space[row + j] /= space[L + i * (k + 1)];
        kernels.multiplyAdd(addressOf(own), addressOf(L + i * k), 1, 1, addressOf(row), i, columns, 1, -1);
      }
    }
    for (let i = 0, at = own; i < (isForward ? nodes.length : ownCount); i++) {
      for (let j = nodes[i] * length, last = j + length; j < last; j++) X[j] = space[at++];
    }
  }
}
