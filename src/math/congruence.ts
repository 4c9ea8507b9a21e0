import { apply, fromColumns, type Mat3 } from './mat3.js';
import { type Vec3, vec3, ZERO } from './vec3.js';
import { addressOf, kernels, workspace } from './wasm.js';

/** x[target] += M x[source], where each is the first of three entries. */
export interface Coupling {
  target: number;
  source: number;
  M: Mat3;
}

/** x[target] += v x[source] for a single source, which may be one of the last of the n entries. */
export function scalarCoupling(target: number, source: number, v: Vec3, n: number): Coupling {
  const first = Math.min(source, n - 3);
  const [x, y, z] = [first, first + 1, first + 2].map((entry) => (entry === source ? v : ZERO));
  return { target, source: first, M: fromColumns(x, y, z) };
}

const STEP_SIZE = 11;

/** Applies the couplings, one after the other, to the vector whose n x n covariance is P. n must be even. */
export function coupleCovariance(P: Float64Array, n: number, couplings: Coupling[]): void {
  const space = workspace(n * n + STEP_SIZE * couplings.length);
  space.set(P);
  let at = n * n;
  for (const { target, source, M } of couplings) {
    space[at++] = target;
    space[at++] = source;
    for (let i = 0; i < 9; i++) space[at++] = M[i];
  }
  kernels.congruence(addressOf(0), n, addressOf(n * n), couplings.length);
  P.set(space.subarray(0, n * n));
}

export function coupleVector(x: Float64Array, couplings: Coupling[]): void {
  for (const { target, source, M } of couplings)
    apply(M, vec3(x, source)).forEach((value, i) => (x[target + i] += value));
}
