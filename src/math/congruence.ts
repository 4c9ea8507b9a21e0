import { apply, fromColumns, type Mat3 } from './mat3.js';
import { type Vec3, vec3, ZERO } from './vec3.js';
import { kernels, scratch } from './wasm.js';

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
  const [copy, steps] = scratch(n * n, STEP_SIZE * couplings.length);
  copy.set(P);
  couplings.forEach(({ target, source, M }, k) => {
    steps[STEP_SIZE * k] = target;
    steps[STEP_SIZE * k + 1] = source;
    for (let i = 0; i < 9; i++) steps[STEP_SIZE * k + 2 + i] = M[i];
  });
  kernels.congruence(copy.byteOffset, n, steps.byteOffset, couplings.length);
  P.set(copy);
}

export function coupleVector(x: Float64Array, couplings: Coupling[]): void {
  for (const { target, source, M } of couplings)
    apply(M, vec3(x, source)).forEach((value, i) => (x[target + i] += value));
}
