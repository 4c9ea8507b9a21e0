import { CholeskyDecomposition, inverse, Matrix } from 'ml-matrix';
import t from 'tap';
import { Random } from '#src/math/random.js';
import { selectInPlace } from '#src/math/select.js';
import * as small from '#src/math/small-matrix.js';
import { assertClose } from '../support/numeric.js';

const random = new Random(2);
const flat = (A) => Float64Array.from(A.to1DArray());

for (const n of [3, 6]) {
  t.test(`small matrices of ${n} rows agree with ml-matrix`, async (t) => {
    const [A, B] = [0, 1].map(() => Matrix.rand(n, n, { random: () => random.gaussian(1) }));
    A.set(0, 0, 0);
    const [S, out] = [A.mmul(A.transpose()), new Float64Array(n * n)];
    const same = (found, wanted) => assertClose(t, found, wanted.to1DArray(), 1e-9);
    same(small.product(out, flat(A), flat(B)), A.mmul(B));
    same(small.productWithTranspose(out, flat(A), flat(B)), A.mmul(B.transpose()));
    same(small.transposeProduct(out, flat(A), flat(B)), A.transpose().mmul(B));
    same(small.invertDestructively(out, flat(A)), inverse(A));
    same(small.factorInPlace(flat(S)), new CholeskyDecomposition(S).lowerTriangularMatrix);
    for (const symmetric of [S, Matrix.ones(n, n), Matrix.zeros(n, n)]) {
      const values = flat(symmetric);
      const V = Matrix.from1DArray(n, n, small.diagonalize(out, values));
      same(flat(V.mmul(Matrix.diag(Matrix.from1DArray(n, n, values).diag())).mmul(V.transpose())), symmetric);
      same(flat(V.mmul(V.transpose())), Matrix.eye(n));
    }
  });
}

t.test('selecting a rank agrees with sorting, also among equal values', async (t) => {
  const values = Float64Array.from({ length: 60 }, () => Math.round(random.between(1, 20)));
  t.strictSame(
    values.map((_, rank) => selectInPlace(values.slice(), rank)),
    values.toSorted(),
  );
});
