import { Matrix } from 'ml-matrix';
import t from 'tap';
import { SparseCholesky } from '#src/mapping/graph/sparse-cholesky.js';
import { Random } from '#src/math/random.js';
import { assertClose } from '../../support/numeric.js';

const random = new Random(1);
const gaussians = (rows, columns) => Matrix.rand(rows, columns, { random: () => random.gaussian() });
const chainOf = (count) => Array.from({ length: count - 1 }, (_, i) => ({ from: i, to: i + 1 }));

for (const [size, count, pairCount] of [
  [6, 1, 0],
  [6, 30, 20],
  [6, 30, 90],
  [3, 60, 100],
]) {
  t.test(`it solves ${count} blocks of ${size} rows, with ${pairCount} random pairs`, async (t) => {
    const pairs = Array.from({ length: pairCount }, () => {
      const from = Math.floor(random.between(0, count));
      return { from, to: (from + Math.floor(random.between(1, count))) % count };
    });
    const system = new SparseCholesky(count, pairs, size);
    const dense = Matrix.eye(count * size);
    pairs.forEach(({ from, to }, index) => {
      const J = gaussians(size, 2 * size);
      const H = J.transpose().mmul(J);
      const rowOf = (i) => (i < size ? from * size + i : (to - 1) * size + i);
      H.apply((i, j) => dense.set(rowOf(i), rowOf(j), dense.get(rowOf(i), rowOf(j)) + H.get(i, j)));
      system.offDiagonal.set(H.subMatrix(0, size - 1, size, 2 * size - 1).to1DArray(), index * size * size);
    });
    for (let at = 0; at < count * size; at += size) {
      system.diagonal.set(dense.subMatrix(at, at + size - 1, at, at + size - 1).to1DArray(), at * size);
    }
    system.factorize();
    for (const columns of [1, 5]) {
      const X = gaussians(count * size, columns);
      assertClose(t, system.solve(Float64Array.from(dense.mmul(X).to1DArray()), columns), X.to1DArray(), 1e-9);
    }
  });
}

t.test('a singular matrix gets a solution of ordinary size, and NaN an error', async (t) => {
  const system = new SparseCholesky(3, [{ from: 1, to: 2 }], 1);
  system.diagonal.set([0, 7, 7]);
  system.offDiagonal.set([-7]);
  system.factorize();
  const [alone, a, b] = system.solve(Float64Array.of(0, -7, 7));
  assertClose(t, [alone, b - a], [0, 1], 1e-6);
  t.ok(Math.abs(a) < 1.01);
  system.diagonal[1] = NaN;
  t.throws(() => system.factorize(), /not finite/);
});

t.test('the factor of three laps grows in proportion to their length', async (t) => {
  const [short, long] = [300, 3000].map((lap) => {
    const loops = Array.from({ length: 2 * lap }, (_, i) => ({ from: i, to: i + lap }));
    return new SparseCholesky(3 * lap, [...chainOf(3 * lap), ...loops], 1).length;
  });
  t.ok(long < 10.5 * short, `${short} and ${long} numbers`);
  t.ok(long < 15 * 9000);
});
