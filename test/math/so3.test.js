import t from 'tap';
import { apply, IDENTITY, mul, mulTransposed } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { compose, fromRows, invert, toRows } from '#src/math/se3.js';
import * as so3 from '#src/math/so3.js';
import { add, normalize, scale } from '#src/math/vec3.js';
import { assertClose, numericJacobian } from '../support/numeric.js';

const random = new Random(1);
const turns = [0, 1e-9, 1e-3, 0.0099, 0.0101, 1, 2.5, Math.PI - 1e-6].flatMap((angle) =>
  [[1, 0, 0], [0, 1, 0], [0, 0, 1], normalize(random.gaussian3())].map((axis) => scale(axis, angle)),
);

t.test('a quarter turn about z follows the right hand, as a matrix and as a Hamilton quaternion', async (t) => {
  const R = so3.exp([0, 0, Math.PI / 2]);
  assertClose(t, apply(R, [1, 0, 0]), [0, 1, 0], 1e-15);
  assertClose(t, so3.toQuaternion(R), [0, 0, Math.SQRT1_2, Math.SQRT1_2], 1e-15);
  assertClose(t, [so3.yawOf(R)], [Math.PI / 2], 1e-15);
});

t.test('log undoes exp, and quaternions go there and back, at every angle', async (t) => {
  assertClose(
    t,
    turns.map((turn) => so3.log(so3.exp(turn))),
    turns,
    1e-12,
  );
  const rotations = turns.map(so3.exp);
  assertClose(
    t,
    rotations.map((R) => so3.fromQuaternion(so3.toQuaternion(R).map((value) => -3 * value))),
    rotations,
    1e-14,
  );
});

t.test('the left Jacobian matches finite differences, and its inverse inverts it', async (t) => {
  const numeric = turns.map((turn) =>
    numericJacobian((d) => so3.log(mulTransposed(so3.exp(add(turn, d)), so3.exp(turn))), 3).flat(),
  );
  assertClose(t, turns.map(so3.leftJacobian), numeric, 1e-8);
  const products = turns.map((turn) => mul(so3.leftJacobian(turn), so3.leftJacobianInverse(turn)));
  assertClose(
    t,
    products,
    turns.map(() => IDENTITY),
    1e-11,
  );
});

t.test('levelRotation is a rotation that sends any direction up', async (t) => {
  for (const up of [
    [0, 0, 9.8],
    [0, 0, -1],
    [1, 0, 0],
    [-1, 0.01, 0],
    [0, 1, 0],
    [1, 2, 3],
  ]) {
    const R = so3.levelRotation(up);
    assertClose(t, [...apply(R, normalize(up)), so3.rotationDefect(R)], [0, 0, 1, 0], 1e-14);
  }
});

t.test('a mirror is no rotation', async (t) => t.equal(so3.rotationDefect([1, 0, 0, 0, 1, 0, 0, 0, -1]), 2));

t.test('a transform survives its rows, and its inverse undoes it', async (t) => {
  const T = { R: so3.exp([0.3, -1, 2]), p: [1, 2, 3] };
  assertClose(t, toRows(compose(fromRows(toRows(T)), invert(T))), toRows({ R: IDENTITY, p: [0, 0, 0] }), 1e-14);
});
