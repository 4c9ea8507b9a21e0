import t from 'tap';
import { evaluate, interpolatePoses } from '#src/evaluation/index.js';
import { mul } from '#src/math/mat3.js';
import { compose } from '#src/math/se3.js';
import { exp, toQuaternion, yawRotation } from '#src/math/so3.js';
import { add } from '#src/math/vec3.js';
import { largestDifference } from '../support/numeric.js';

const truth = (time) => ({ R: exp([1, 0.1 * time, -0.5]), p: [time, time * time, 1] });
const pose = (time, { R, p }, covariance) => ({ t: time, position: p, orientation: toQuaternion(R), covariance });
const TIMES = [0, 1, 2, 3];

t.test("errors are along and about the world's axes", async (t) => {
  const covariance = new Array(36).fill(0);
  [2, 2, 4, 1, 1, 0.0025].forEach((variance, i) => (covariance[7 * i] = variance));
  covariance[1] = covariance[6] = 1;
  const wrong = ({ R, p }) => ({ R: mul(yawRotation(0.1), R), p: add(p, [3, 0, 4]) });
  const score = evaluate(
    TIMES.map((time) => pose(time, wrong(truth(time)), covariance)),
    truth,
  );
  const { count, positionRmse, horizontalRmse, orientationRmse, positionNees, orientationNees } = score;
  const figures = [count, positionRmse, horizontalRmse, orientationRmse, positionNees, orientationNees];
  t.ok(largestDifference(figures, [4, 5, 3, 0.1, (9 * 2) / 3 + 16 / 4, 4]) < 1e-9);
});

t.test('alignment removes a yaw and a translation, but not a tilt', async (t) => {
  const aligned = (R) =>
    evaluate(
      TIMES.map((time) => pose(time, compose({ R, p: [5, -7, 2] }, truth(time)))),
      truth,
      { align: true },
    );
  const yawed = aligned(yawRotation(2.5));
  t.ok(yawed.positionRmse < 1e-9 && yawed.orientationRmse < 1e-9);
  t.ok(Number.isNaN(yawed.positionNees));
  t.ok(aligned(exp([0.2, 0, 0])).orientationRmse > 0.19);
});

t.test('a reference interpolates, but not outside its poses or across gaps', async (t) => {
  const at = (time) => ({ R: yawRotation(3 + time), p: [time, 0, 0] });
  const reference = interpolatePoses([0, 0.2, 0.4, 5].map((time) => pose(time, at(time))));
  for (const time of [0, 0.15, 0.4, 5]) {
    t.ok(largestDifference([...reference(time).R, ...reference(time).p], [...at(time).R, ...at(time).p]) < 1e-12);
  }
  for (const time of [-0.01, 2, 5.01]) t.equal(reference(time), undefined);
  t.equal(evaluate([pose(0.1, at(0.1)), pose(2, at(2))], reference).count, 1);
  t.equal(evaluate([pose(0, at(0))], interpolatePoses([]), { align: true }).count, 0);
});
