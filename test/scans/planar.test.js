import t from 'tap';
import { IDENTITY } from '#src/math/mat3.js';
import { IDENTITY_TRANSFORM } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { pointsOf, thinBeams } from '#src/scans/planar/beams.js';
import { featuresOf } from '#src/scans/planar/features.js';
import { createLineMap, insertFeatures, MOST_LANDMARKS, pruneLineMap } from '#src/scans/planar/line-map.js';
import { matchAt, searchFeatures } from '#src/scans/planar/register.js';
import { assertClose } from '../support/numeric.js';

const STEP = Math.PI / 180;

/** What a laser at x, y and yaw sees of a room from -3 to 5 by -2 to 2.5. */
function featuresAt(x, y, yaw) {
  const ranges = Float32Array.from({ length: 360 }, (_, k) => {
    const [cos, sin] = [Math.cos(yaw + k * STEP), Math.sin(yaw + k * STEP)];
    return Math.min(Math.abs(((cos > 0 ? 5 : -3) - x) / cos), Math.abs(((sin > 0 ? 2.5 : -2) - y) / sin));
  });
  const { points } = pointsOf({ angleMin: 0, angleIncrement: STEP, ranges }, { minRange: 0.1, maxRange: 50 });
  return featuresOf(points, { R_map_scan: IDENTITY, isLevel: true, variance: 0.005 ** 2, beamAngle: STEP });
}

function room() {
  const map = createLineMap(0);
  insertFeatures(map, featuresAt(0, 0, 0), IDENTITY_TRANSFORM, 0);
  return map;
}

t.test('the information is the derivative of the gradient, and lies in the plane', async (t) => {
  const [map, features, h] = [room(), featuresAt(0, 0, 0), 1e-6];
  const at = (step) => matchAt(map, features, { R: exp(step.slice(0, 3)), p: step.slice(3) }).equations;
  const { information } = at([0, 0, 0, 0, 0, 0]);
  for (let i = 0; i < 6; i++) {
    const [ahead, behind] = [h, -h].map((size) => at([0, 0, 0, 0, 0, 0].with(i, size)).gradient);
    const slopes = Array.from(ahead, (value, j) => (behind[j] - value) / (2 * h));
    assertClose(t, slopes, [...information.subarray(6 * i, 6 * i + 6)], 1e-5 * information[14]);
  }
});

t.test('a search finds a pose far outside its prior', async (t) => {
  const prior = { T_map_scan: IDENTITY_TRANSFORM, covariance: new Float64Array(36) };
  const { R, p } = searchFeatures(room(), featuresAt(0.4, -0.3, 0.4), prior).T_map_scan;
  assertClose(t, [p[0], p[1], Math.atan2(R[3], R[0])], [0.4, -0.3, 0.4], 0.003);
});

t.test('a map stays within its size', async (t) => {
  const [map, features] = [room(), featuresAt(0, 0, 0)];
  let most = 0;
  for (let k = 1; k < 100; k++) {
    insertFeatures(map, features, { R: IDENTITY, p: [10 * k, 0, 0] }, k / 100);
    most = Math.max(most, map.count);
    pruneLineMap(map, k / 100);
  }
  t.equal(most, MOST_LANDMARKS);
  t.ok(map.count < MOST_LANDMARKS);
});

t.test('thinning keeps the angle and the time of each beam', async (t) => {
  const ranges = Float32Array.of(1, 2, 3, 4, 5);
  t.strictSame(thinBeams({ angleMin: 1, angleIncrement: -0.25, timeIncrement: 0.5, ranges }, 3), {
    angleMin: 1,
    angleIncrement: -0.5,
    timeIncrement: 1,
    ranges: Float32Array.of(1, 3, 5),
  });
});
