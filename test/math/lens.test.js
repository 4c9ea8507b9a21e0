import t from 'tap';
import { chainView } from '#src/estimator/sensors/camera/chain.js';
import { LoadedTrack } from '#src/estimator/sensors/camera/loaded-track.js';
import { NormalEquations } from '#src/estimator/sensors/camera/normal-equations.js';
import { rayTo } from '#src/estimator/sensors/camera/ray.js';
import { storeViewpoint } from '#src/estimator/sensors/camera/viewpoint.js';
import { project, projectInto, unproject } from '#src/math/lens.js';
import { IDENTITY } from '#src/math/mat3.js';
import { arena } from '#src/math/track-kernels.js';
import { VIEW_R_DENOISING } from '#src/math/track-layout.js';
import { add, normalize, sub, ZERO } from '#src/math/vec3.js';
import { assertClose, numericJacobian } from '../support/numeric.js';

const AHEAD = [
  [0, 0, 2],
  [0.4, -0.3, 1.5],
  [-2, 1.2, 3],
];
const CASES = [
  [{ model: 'radtan', values: [458, 440, 367, 248, -0.28, 0.07, 0.002, -0.001] }, AHEAD],
  [{ model: 'radtan', values: [958, 940, 667, 248, -0.37, 0.2, 0.002, -0.001, -0.03] }, AHEAD],
  [{ model: 'fisheye', values: [190, 195, 255, 257, 0.03, -0.01, 0.002, -0.0003] }, [...AHEAD, [2, -1, -0.3]]],
];

for (const [lens, points] of CASES) {
  t.test(
    `${lens.model} with ${lens.values.length} values: Jacobians match finite differences, and unproject undoes project`,
    async (t) => {
      for (const point of points) {
        const byPoint = new Float64Array(8);
        t.ok(projectInto(lens, ...point, byPoint));
        assertClose(
          t,
          byPoint.subarray(2),
          numericJacobian((d) => project(lens, add(point, d)), 3),
          1e-6,
        );
        assertClose(t, unproject(lens, ...project(lens, point)), normalize(point), 1e-8);
      }
    },
  );
}

t.test("the track kernels' lenses agree with project, and their Jacobians with finite differences", async (t) => {
  for (const [lens, points] of CASES) {
    const size = lens.values.length;
    const pose = { R: IDENTITY, p: ZERO };
    const record = storeViewpoint(pose, lens, 1, 0);
    arena.write(record + VIEW_R_DENOISING, IDENTITY);
    const calibration = { rotation: {}, translation: {}, timeOffset: {}, intrinsics: { block: { offset: 0, size } } };
    chainView(record, { calibration }, { ...pose, imu: { ...pose, nodes: [] } }, new NormalEquations());
    const track = new LoadedTrack({ views: [{ record }], pixels: [0, 0] });
    for (const point of points) {
      t.ok(track.linearize(rayTo(ZERO, point), 'rayAndViews'));
      assertClose(
        t,
        [0, 1].map((axis) => -track.residual(0, axis)),
        project(lens, point),
        1e-9,
      );
      const byPosition = numericJacobian((d) => project(lens, sub(point, d)), 3);
      assertClose(
        t,
        [0, 1].map((axis) => track.byPosition(0, axis)),
        byPosition,
        1e-6,
      );
      const moved = (d) => ({ ...lens, values: lens.values.map((value, j) => value + d[j]) });
      assertClose(
        t,
        track.byColumns(size),
        numericJacobian((d) => project(moved(d), point), size),
        1e-4,
      );
    }
    t.equal(track.linearize(rayTo(ZERO, [0, 0, -1]), 'ray'), undefined);
  }
});

t.test('the models are those of OpenCV', async (t) => {
  assertClose(
    t,
    project({ model: 'radtan', values: [100, 200, 10, 20, 0.1, 0.01, 0.02, 0.03] }, [2, 0, 2]),
    [130, 24],
    1e-12,
  );
  assertClose(
    t,
    project({ model: 'fisheye', values: [100, 200, 10, 20, 0.1, 0, 0, 0] }, [0, Math.sin(1), Math.cos(1)]),
    [10, 240],
    1e-12,
  );
});

t.test('nothing is seen behind a pinhole, or where its distortion folds back', async (t) => {
  const lens = { model: 'radtan', values: [400, 400, 320, 240, -0.3, 0, 0, 0] };
  t.equal(project(lens, [0, 0, -1]), undefined);
  t.equal(project(lens, [1.7, 0, 1]), undefined);
  t.equal(unproject(lens, 700, 240), undefined);
});
