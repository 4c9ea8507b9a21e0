import { Matrix } from 'ml-matrix';
import t from 'tap';
import { between } from '#bench/graphs/drive.js';
import { EdgeFactor, ERROR, GaugeFactor, GravityFactor, PositionFactor, WIDTH } from '#src/mapping/graph/factors.js';
import { mul, mulTransposed } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { quadraticForm } from '#src/math/small-matrix.js';
import { exp, log } from '#src/math/so3.js';
import { add, sub, vec3 } from '#src/math/vec3.js';
import { assertClose, numericJacobian } from '../../support/numeric.js';

const random = new Random(1);
const randomPose = () => ({ R: exp(random.gaussian3(0.6)), p: random.gaussian3(3) });
const poses = [randomPose(), randomPose()];

function edgeOfRank(rank) {
  const U = Matrix.rand(rank, 6, { random: () => random.gaussian() });
  return { from: 0, to: 1, T_from_to: randomPose(), information: Float64Array.from(U.transpose().mmul(U).to1DArray()) };
}

const FACTORS = {
  edge: new EdgeFactor(edgeOfRank(6)),
  'singular edge': new EdgeFactor(edgeOfRank(3)),
  gravity: new GravityFactor({ node: 1, up: [0.2, -0.4, 2], sigma: 0.1 }),
  position: new PositionFactor({ node: 1, lever: [1, 2, 3], position: [4, 5, 6], sigma: [0.5, 1, 2] }),
  gauge: new GaugeFactor(randomPose(), [random.gaussian3(), random.gaussian3()], [random.gaussian3()]),
};

for (const [name, factor] of Object.entries(FACTORS)) {
  t.test(`the ${name}'s Jacobian agrees with finite differences`, async (t) => {
    const rowsAt = (δ) => {
      const moved = [...poses];
      for (const [node, at] of [
        [factor.from, 0],
        [factor.to, 6],
      ]) {
        moved[node] = { R: mul(exp(vec3(δ, at)), poses[node].R), p: add(poses[node].p, vec3(δ, at + 3)) };
      }
      factor.linearize(moved);
      return Array.from({ length: factor.rowCount }, (_, i) => [...factor.rows.subarray(i * WIDTH, (i + 1) * WIDTH)]);
    };
    const analytic = rowsAt(new Float64Array(12)).map((row) => row.slice(0, ERROR));
    const numeric = numericJacobian((δ) => rowsAt(δ).map((row) => row[ERROR]), 12);
    assertClose(t, analytic, numeric, 1e-6);
  });
}

t.test("an edge has a row for each direction that it fixes, and its type's error", async (t) => {
  for (const rank of [1, 3, 6]) {
    const edge = edgeOfRank(rank);
    const factor = new EdgeFactor(edge);
    factor.linearize(poses);
    const { R, p } = between(...poses);
    const error = Float64Array.of(...log(mulTransposed(R, edge.T_from_to.R)), ...sub(p, edge.T_from_to.p));
    t.equal(factor.rowCount, rank);
    assertClose(t, [factor.chiSquare], [quadraticForm(edge.information, error)], 1e-8);
  }
});
