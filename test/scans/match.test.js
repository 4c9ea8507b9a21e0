import { Matrix } from 'ml-matrix';
import t from 'tap';
import { Random } from '#src/math/random.js';
import { transformPoint } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { add, cross, dot, mean, norm, sub, vec3 } from '#src/math/vec3.js';
import { apply, mul } from '#src/math/mat3.js';
import { createLocalMap, insertScan, R_SCAN_MAP, UNMATCHED } from '#src/scans/local-map.js';
import { matchScan } from '#src/scans/match.js';
import { SHAPE, VOXEL, voxelAt } from '#src/scans/voxels.js';
import { assertClose, numericJacobian } from '../support/numeric.js';
import { distanceTo, leverageAt } from '../support/planes.js';

const random = new Random(4);
const VARIANCE = 0.02 ** 2;
const covariance = Matrix.diag([1e-6, 2e-6, 3e-6, 1e-4, 2e-4, 3e-4]).add(Matrix.ones(6, 6).mul(1e-6));

/** The walls of a room, with some clutter in it. */
function scan(count) {
  const point = (_, k) => {
    const inside = [0, 1, 2].map(() => random.between(-5, 5));
    if (k % 20 > 0) inside[k % 3] = (k % 2 ? 5 : -5) + random.gaussian(0.02);
    return inside;
  };
  return Float32Array.from(Array.from({ length: count }, point).flat());
}

const gradientOf = (vector, lever) => Matrix.columnVector([...cross(lever, vector), ...vector]);
const varianceOf = (g) => g.dot(covariance.mmul(g));

function matchPlainly(voxels, points, pose) {
  const [{ records }, patches, novel] = [voxels, new Map(), []];
  for (let k = 0; k < points.length / 3; k++) {
    const point = transformPoint(pose, vec3(points, 3 * k));
    const lever = sub(point, pose.p);
    const at = [0, 1, 2, 3]
      .map((level) => voxelAt(voxels, level, ...point))
      .find((each) => {
        if (each < 0 || records[each + VOXEL.shape] !== SHAPE.plane) return false;
        const [normal, scatter] = [vec3(records, each + VOXEL.normal), records[each + VOXEL.scatter]];
        const isEdgeOn = Math.abs(dot(normal, lever)) < 0.04 * norm(lever);
        if (!patches.has(each))
          patches.set(each, { points: [], poseVariance: isEdgeOn ? NaN : varianceOf(gradientOf(normal, lever)) });
        const allowed = scatter * (1 + leverageAt(records, each, ...point)) + patches.get(each).poseVariance;
        return distanceTo(records, each, ...point) ** 2 <= 3.5 ** 2 * allowed;
      });
    patches.get(at)?.points.push(point);
    const leverage = at === undefined ? Infinity : leverageAt(records, at, ...point);
    if (leverage >= 0.02) novel.push(k, leverage < 1 ? at : UNMATCHED);
  }
  return { patches: [...patches].filter(([, patch]) => patch.points.length > 0), novel };
}

function sumPlainly(records, patches, pose) {
  const sums = { information: Matrix.zeros(6, 6), gradient: Matrix.zeros(6, 1), spurious: Matrix.zeros(6, 6) };
  const shiftVariance = covariance.subMatrix(3, 5, 3, 5).trace();
  for (const [at, { points }] of patches) {
    const centroid = mean(points);
    const [normal, narrow, wide] = [VOXEL.normal, VOXEL.tangents, VOXEL.tangents + 3].map((field) =>
      vec3(records, at + field),
    );
    const [g, ...tilts] = [normal, narrow, wide].map((vector) => gradientOf(vector, sub(centroid, pose.p)));
    const [scatter, residual] = [records[at + VOXEL.scatter], -distanceTo(records, at, ...centroid)];
    const tiltScale = scatter / records[at + VOXEL.fittedCount];
    const noise =
      scatter * (1 / points.length + leverageAt(records, at, ...centroid)) +
      10 * tiltScale * dot(narrow, narrow) * shiftVariance;
    const weight = 1 / (noise * (1 + residual ** 2 / (9 * (noise + varianceOf(g)))));
    sums.information.add(g.mmul(g.transpose()).mul(weight));
    sums.gradient.add(Matrix.mul(g, weight * residual));
    for (const tilt of tilts) sums.spurious.add(tilt.mmul(tilt.transpose()).mul(weight * tiltScale));
  }
  return sums;
}

for (const p of [
  [0.3, -0.2, 0.1],
  [-90_000.4, 51_000.7, -300.2],
]) {
  t.test(`the kernels match a scan as plain arithmetic does, at [${p}]`, async (t) => {
    const map = createLocalMap(0);
    insertScan(map, { points: scan(20_000), T_map_scan: { R: R_SCAN_MAP, p }, variance: VARIANCE, t: 0 });
    const [points, pose] = [scan(1500), { R: mul(exp([0.002, 0, -0.001]), R_SCAN_MAP), p: add(p, [0.01, -0.02, 0]) }];
    const found = matchScan(map.voxels, points, pose, Float64Array.from(covariance.to1DArray()), VARIANCE);
    const { patches, novel } = matchPlainly(map.voxels, points, pose);
    t.equal(new Set(patches.map(([at]) => map.voxels.records[at + VOXEL.key] >>> 30)).size, 4, 'on all levels');
    t.strictSame([...found.novel], novel);
    t.strictSame([...found.planes].sort(), patches.map(([at]) => at).sort());
    t.equal(found.scatters.length, patches.filter(([, patch]) => patch.points.length >= 3).length);
    for (const [name, sum] of Object.entries(sumPlainly(map.voxels.records, patches, pose)))
      assertClose(t, found.equations[name], sum.to1DArray(), 1e-4 * sum.norm('max'));
  });
}

t.test("the oracle's gradient is the derivative of a point's distance to a plane", async (t) => {
  const [normal, point] = [
    [0.6, 0, -0.8],
    [3, -4, 1.5],
  ];
  const distance = (error) => [dot(normal, add(apply(exp(vec3(error)), point), vec3(error, 3)))];
  assertClose(t, gradientOf(normal, point).to1DArray(), numericJacobian(distance, 6), 1e-8);
});

t.test('an empty scan or map, or a pose that is no number, gives no patches', async (t) => {
  const match = (points, p = [0, 0, 0]) =>
    matchScan(createLocalMap(0).voxels, points, { R: R_SCAN_MAP, p }, new Float64Array(36), VARIANCE);
  t.match(match(scan(1)), { planes: { length: 0 }, novel: { length: 2 }, matchedShare: 0 });
  t.match(match(scan(9), [NaN, 1e300, 0]), { planes: { length: 0 } });
  t.match(match(scan(0)), { planes: { length: 0 }, novel: { length: 0 } });
});
