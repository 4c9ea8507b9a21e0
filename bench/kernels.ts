// The WebAssembly kernels beside ml-matrix, at the sizes of an update with cameras.
import { CholeskyDecomposition, Matrix } from 'ml-matrix';
import { Random } from '#src/math/random.js';
import { kernels, scratch } from '#src/math/wasm.js';
import { cpuMilliseconds, round } from './measure.js';

const [N, M] = [200, 160];

function gigaflops(operations: number, repeats: number, job: () => unknown): number {
  const milliseconds = cpuMilliseconds(() => Array.from({ length: repeats }, () => void job()), 3);
  return round((operations * repeats) / milliseconds / 1e6, 1);
}

export function compareKernels(): void {
  const random = new Random(1);
  const W = Matrix.zeros(M, N).apply(function (this: Matrix, i, j) {
    this.set(i, j, random.gaussian());
  });
  const transposed = W.transpose();
  const S = W.mmul(transposed).add(Matrix.eye(M));
  const factor = new CholeskyDecomposition(S);
  const [w, p, s, l, b] = scratch(M * N, N * N, M * M, M * M, M * N);
  w.set(W.to1DArray());
  s.set(S.to1DArray());
  const factorise = (): number => (l.set(s), kernels.cholesky(l.byteOffset, M));
  const solve = (): void => (b.set(w), kernels.solveLower(l.byteOffset, b.byteOffset, M, N));
  const row = (
    kernel: string,
    operations: number,
    ours: () => unknown,
    theirs: () => unknown,
    theirOperations = operations,
  ): object => ({
    kernel,
    'GFLOP/s': gigaflops(operations, 100, ours),
    'ml-matrix GFLOP/s': gigaflops(theirOperations, 10, theirs),
  });
  console.table([
    row(
      'product',
      2 * N * N * M,
      () => kernels.multiplyAdd(p.byteOffset, w.byteOffset, 1, N, w.byteOffset, N, N, M, 1),
      () => transposed.mmul(W),
    ),
    row(
      'symmetric downdate',
      N * N * M,
      () => kernels.subtractGram(p.byteOffset, w.byteOffset, M, N, 1),
      () => transposed.mmul(W),
      2 * N * N * M,
    ),
    row('Cholesky', M ** 3 / 3, factorise, () => new CholeskyDecomposition(S)),
    row('triangular solve', M * M * N, solve, () => factor.solve(W), 2 * M * M * N),
  ]);
}
