import { arena, bytes, trackKernels } from '../../../math/track-kernels.js';
import type { Covariance } from '../../state/covariance.js';

/** The covariance of some entries of the state, copied into the arena once to test many small systems against it. */
export class ColumnPrior {
  readonly columns: readonly number[];
  readonly #P: number;

  constructor({ data, dimension }: Covariance, columns: readonly number[]) {
    this.columns = columns;
    const k = columns.length;
    this.#P = arena.allocate(k * k);
    const { numbers } = arena;
    for (let i = 0, at = this.#P; i < k; i++)
      for (let j = 0; j < k; j++) numbers[at++] = data[columns[i] * dimension + columns[j]];
  }

  /** rᵀ S⁻¹ r of a system over the same columns, or NaN if S has no factor. */
  chiSquare(H: ArrayLike<number>, residual: ArrayLike<number>, noise: ArrayLike<number>): number {
    const [m, k] = [residual.length, this.columns.length];
    const h = arena.borrow(3 * m * k + m * m + m);
    const [HP, PH, S, y] = [h + m * k, h + 2 * m * k, h + 3 * m * k, h + 3 * m * k + m * m];
    const { numbers } = arena;
    numbers.set(H, h);
    numbers.set(noise, S);
    numbers.set(residual, y);
    numbers.fill(0, HP, PH);
    trackKernels.multiplyAddSparse(bytes(HP), bytes(h), bytes(this.#P), m, k, k);
    for (let i = 0; i < m; i++) for (let j = 0; j < k; j++) numbers[PH + j * m + i] = numbers[HP + i * k + j];
    trackKernels.multiplyAddSparse(bytes(S), bytes(h), bytes(PH), m, m, k);
    if (!trackKernels.cholesky(bytes(S), m)) return NaN;
    trackKernels.solveLower(bytes(S), bytes(y), m, 1);
    let sum = 0;
    for (let i = y; i < y + m; i++) sum += numbers[i] * numbers[i];
    return sum;
  }
}
