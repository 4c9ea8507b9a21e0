import t from 'tap';
import { createLocalMap, insertScan, mapPoints, pruneMap } from '#src/scans/local-map.js';
import { MOST_VOXELS, SHAPE, VOXEL, voxelAt } from '#src/scans/voxels.js';
import { Random } from '#src/math/random.js';
import { IDENTITY_TRANSFORM } from '#src/math/se3.js';
import { assertWithin, average } from '../support/numeric.js';
import { distanceTo, leverageAt } from '../support/planes.js';

const random = new Random(6);
const NOISE = 0.02;
const inVoxel = () => random.between(0.1, 3.9);
const floor = () => [inVoxel(), inVoxel(), 1 + random.gaussian(NOISE)];

function mapOf(count, point, map = createLocalMap(0)) {
  const points = Float32Array.from(Array.from({ length: count }, point).flat());
  insertScan(map, { points, T_map_scan: IDENTITY_TRANSFORM, variance: NOISE ** 2, t: 0 });
  return map;
}

const coarsest = ({ voxels }) => [voxels.records, voxelAt(voxels, 0, 1, 1, 1)];

t.test('the gate on planes has two sides: a corner is too thick, and one ring too narrow', async (t) => {
  const shapeOf = (point) => {
    const [records, at] = coarsest(mapOf(30, point));
    return records[at + VOXEL.shape];
  };
  t.equal(shapeOf(floor), SHAPE.plane);
  t.equal(
    shapeOf((_, k) => (k % 3 ? floor() : [0.2, inVoxel(), inVoxel()])),
    SHAPE.thick,
  );
  t.equal(
    shapeOf(() => [inVoxel(), 2 + random.gaussian(NOISE), 1]),
    SHAPE.unknown,
  );
});

t.test("a plane's stated variance matches its error, also beyond its points", async (t) => {
  const ratios = Array.from({ length: 300 }, () => {
    const [records, at] = coarsest(mapOf(20, floor));
    return distanceTo(records, at, 6, -1, 1) ** 2 / (NOISE ** 2 * leverageAt(records, at, 6, -1, 1));
  });
  assertWithin(t, average(ratios), [0.8, 1.2], 'squared error over variance');
});

t.test('the map is bounded in time, distance and memory', async (t) => {
  const survivors = (time, sensor) => {
    const map = mapOf(30, floor);
    pruneMap(map, time, sensor, 100);
    return mapPoints(map, IDENTITY_TRANSFORM).length / 3;
  };
  t.strictSame([survivors(20, [0, 0, 0]), survivors(40, [0, 0, 0]), survivors(2, [200, 0, 0])], [30, 0, 0]);
  const flooded = mapOf(100_000, () => random.gaussian3(30));
  t.equal(flooded.voxels.count, MOST_VOXELS);
  pruneMap(flooded, 0, [0, 0, 0], 1000);
  t.ok(flooded.voxels.count <= 0.8 * MOST_VOXELS);
});
