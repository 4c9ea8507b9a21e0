import t from 'tap';
import { eigen3 } from '#src/math/eigen3.js';
import { diagonal, fromColumns, mul, mulTransposed } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { exp } from '#src/math/so3.js';
import { assertClose } from '../support/numeric.js';

t.test('the eigenvalues and vectors rebuild planes, lines, balls and points', async (t) => {
  const random = new Random(5);
  for (const wanted of [
    [1e-4, 0.5, 2],
    [1e-4, 1, 1],
    [0, 0, 3],
    [1, 1, 1],
    [0, 0, 0],
    [1, 2, 3],
  ]) {
    for (const turn of [[0, 0, 0], random.gaussian3()]) {
      const A = mulTransposed(mul(exp(turn), diagonal(wanted)), exp(turn));
      const { values, vectors } = eigen3(A[0], A[1], A[2], A[4], A[5], A[8]);
      const V = fromColumns(...vectors);
      assertClose(t, [...values, ...mulTransposed(mul(V, diagonal(values)), V)], [...wanted, ...A], 1e-6);
    }
  }
});
