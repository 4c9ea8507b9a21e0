import { CholeskyDecomposition, inverse, Matrix, solve } from 'ml-matrix';
import t from 'tap';
import { kalmanUpdate } from '#src/math/kalman.js';
import { Random } from '#src/math/random.js';
import { coupleCovariance } from '#src/math/congruence.js';
import { informationRows } from '#src/math/square-root.js';
import { kernels, scratch } from '#src/math/wasm.js';
import { randomCovariance, randomMatrix } from '../support/matrices.js';
import { assertClose } from '../support/numeric.js';

const random = new Random(2);
// Every remainder of the 4x4 tile, and one size that makes the memory grow.
const SIZES = [1, 2, 3, 4, 5, 7, 10, 16, 33, 121];
const shapes = SIZES.flatMap((m) => [m, SIZES[(m * 7) % SIZES.length]].map((n) => [m, n]));

function load(...matrices) {
  const arrays = scratch(...matrices.map(({ size }) => size));
  arrays.forEach((array, i) => array.set(matrices[i].to1DArray()));
  return arrays;
}

t.test('multiplyAdd agrees with ml-matrix, for A and for its transpose', async (t) => {
  for (const [m, n] of shapes) {
    const depth = 1 + ((m + n) % 9);
    const [C, A, B] = [randomMatrix(random, m, n), randomMatrix(random, m, depth), randomMatrix(random, depth, n)];
    const [c, cAgain, a, aTransposed, b] = load(C, C, A, A.transpose(), B);
    kernels.multiplyAdd(c.byteOffset, a.byteOffset, depth, 1, b.byteOffset, m, n, depth, -0.5);
    kernels.multiplyAdd(cAgain.byteOffset, aTransposed.byteOffset, 1, m, b.byteOffset, m, n, depth, -0.5);
    assertClose(t, c, A.mmul(B).mul(-0.5).add(C).to1DArray(), 1e-12, `${m}x${n}`);
    assertClose(t, cAgain, c, 0);
  }
});

t.test('cholesky and solveLower agree with ml-matrix', async (t) => {
  for (const [m, n] of shapes) {
    const [S, B] = [randomCovariance(random, m), randomMatrix(random, m, n)];
    const L = new CholeskyDecomposition(S).lowerTriangularMatrix;
    const [s, b] = load(S, B);
    t.equal(kernels.cholesky(s.byteOffset, m), 1);
    kernels.solveLower(s.byteOffset, b.byteOffset, m, n);
    assertClose(t, s, L.to1DArray(), 1e-11, `factor of ${m}`);
    assertClose(t, b, solve(L, B).to1DArray(), 1e-11, `solution of ${m}x${n}`);
  }
});

t.test('cholesky refuses what is not positive definite', async (t) => {
  for (const rows of [
    [
      [1, 2],
      [2, 1],
    ],
    [[0]],
    [[NaN]],
    [[Infinity]],
  ]) {
    t.equal(kernels.cholesky(load(new Matrix(rows))[0].byteOffset, rows.length), 0);
  }
});

function randomProblem(m, n) {
  const columns = Array.from({ length: n }, (_, j) => n - 1 - j).filter((j) => j % 3 !== 1);
  const [P, touched, R, r] = [
    randomCovariance(random, n),
    randomMatrix(random, m, columns.length),
    randomCovariance(random, m),
    randomMatrix(random, m, 1),
  ];
  const H = Matrix.zeros(m, n);
  columns.forEach((column, j) => H.setColumn(column, touched.getColumn(j)));
  const system = { columns, H: touched.to1DArray(), noise: R.to1DArray(), residual: r.to1DArray() };
  return { P, H, R, r, system, data: Float64Array.from(P.to1DArray()) };
}

t.test('the update agrees with the textbook one, at any weight, and stays exactly symmetric', async (t) => {
  for (const [m, n] of shapes) {
    const weight = m % 2 === 0 ? 1 : 0.3;
    const { P, H, R, r, system, data } = randomProblem(m, n);
    const information = inverse(H.mmul(P).mmul(H.transpose()).add(R));
    const gain = P.mmul(H.transpose()).mmul(information).mul(weight);
    const { chiSquare, correction } = kalmanUpdate(data, n, system, { weigh: () => weight });
    assertClose(
      t,
      [chiSquare, ...correction],
      [r.transpose().mmul(information).mmul(r).get(0, 0), ...gain.mmul(r).to1DArray()],
      1e-9,
    );
    assertClose(t, data, Matrix.sub(P, gain.mmul(H).mmul(P)).to1DArray(), 1e-8, `${m} rows on ${n} states`);
    t.ok(Matrix.from1DArray(n, n, data).isSymmetric());
  }
});

t.test('a rejected or impossible update leaves the covariance as it was', async (t) => {
  const { P, system, data } = randomProblem(2, 6);
  t.equal(kalmanUpdate(data, 6, system, { weigh: () => 0 }).correction, undefined);
  t.equal(kalmanUpdate(data, 6, { ...system, residual: [NaN, 0] }), undefined);
  t.equal(kalmanUpdate(data, 6, { ...system, noise: [-1e6, 0, 0, 1] }), undefined);
  t.equal(
    kalmanUpdate(data, 6, { columns: [0], H: [1], residual: [0], noise: [-0.5] }),
    undefined,
    'a variance would turn negative',
  );
  t.strictSame([...data], P.to1DArray());
});

t.test('a sparse Jacobian gives the same update as a dense one', async (t) => {
  const [m, n] = [7, 33];
  const [P, r] = [randomCovariance(random, n), randomMatrix(random, m, 1)];
  const H = randomMatrix(random, m, n).apply(function (i, j) {
    if ((i + j) % 5 !== 0) this.set(i, j, 0);
  });
  const data = Float64Array.from(P.to1DArray());
  kalmanUpdate(data, n, { columns: Array.from({ length: n }, (_, j) => j), H: H.to1DArray(), residual: r.to1DArray() });
  assertClose(t, data, inverse(inverse(P).add(H.transpose().mmul(H))).to1DArray(), 1e-8);
});

t.test('informationRows takes the root of singular normal equations, less the eliminated rows', async (t) => {
  const [kept, eliminated] = [randomMatrix(random, 9, 15), randomMatrix(random, 6, 15)];
  const information = (rows) => rows.transpose().mmul(rows).subMatrix(0, 13, 0, 14);
  const normal = information(kept).add(information(eliminated));
  const rows = informationRows(
    Float64Array.from(normal.to1DArray()),
    14,
    eliminated.to2DArray().map((row) => Float64Array.from(row)),
  );
  t.equal(rows.length, 9 * 15, 'one row for each direction that is seen');
  assertClose(t, information(Matrix.from1DArray(9, 15, rows)).to1DArray(), information(kept).to1DArray(), 1e-9);
});

t.test('coupleCovariance applies its steps in turn', async (t) => {
  const P = randomCovariance(random, 12);
  const couplings = [
    [0, 6],
    [3, 3],
    [6, 0],
    [9, 1],
  ].map(([target, source]) => ({ target, source, M: randomMatrix(random, 3, 3).to1DArray() }));
  const stepOf = ({ target, source, M }) =>
    Matrix.zeros(12, 12)
      .setSubMatrix(Matrix.from1DArray(3, 3, M), target, source)
      .add(Matrix.eye(12));
  const T = couplings.reduce((product, coupling) => stepOf(coupling).mmul(product), Matrix.eye(12));
  const data = Float64Array.from(P.to1DArray());
  coupleCovariance(data, 12, couplings);
  assertClose(t, data, T.mmul(P).mmul(T.transpose()).to1DArray(), 1e-9);
});
