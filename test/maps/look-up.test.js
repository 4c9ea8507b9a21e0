import fc from 'fast-check';
import t from 'tap';
import { BranchAndBound } from '#src/maps/branch-and-bound.js';
import { CELL } from '#src/maps/content.js';
import { shareOnMap, shareThroughWalls } from '#src/maps/fit.js';
import { matchToMap, registerInMap } from '#src/maps/match.js';
import { PADDING } from '#src/maps/pyramid.js';
import { buildMap } from '#src/maps/stored-map.js';
import { applyTransposed, IDENTITY, mul, mulTransposed } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { compose } from '#src/math/se3.js';
import { diagonalMatrix } from '#src/math/small-matrix.js';
import { exp, log, yawRotation } from '#src/math/so3.js';
import { add, distance, norm, sub } from '#src/math/vec3.js';
import { assertClose } from '../support/numeric.js';

const steps = (count, size) => Array.from({ length: count }, (_, k) => (k + 0.5) * size);
const seenFrom = ({ R, p }, points) => Float32Array.from(points.flatMap((point) => applyTransposed(R, sub(point, p))));
const covarianceOf = (radians, metres) =>
  diagonalMatrix([radians, radians, radians, metres, metres, metres].map((sigma) => sigma ** 2));

/** A room of 8 by 6 m, whose walls run through the middle of its outermost cells. */
function room(origin, { hasEnds = true } = {}) {
  const [width, height] = [161, 121];
  const cells = new Uint8Array(width * height).map((_, at) => {
    const [column, row] = [at % width, Math.floor(at / width)];
    return row % 120 === 0 || (hasEnds && column % 160 === 0) ? CELL.occupied : CELL.free;
  });
  return { kind: 'grid', width, height, resolution: 0.05, origin, cells };
}
const SIDES = steps(30, 0.2).flatMap((x) => [
  [x + 1, 0.025, 0],
  [x + 1, 6.025, 0],
]);
const WALLS = [
  ...SIDES,
  ...steps(20, 0.2).flatMap((y) => [
    [0.025, y + 1, 0],
    [8.025, y + 1, 0],
  ]),
];

/** A floor and two walls. */
const corner = (size) =>
  steps(6 / size, size).flatMap((u) =>
    steps(6 / size, size).flatMap((v) => [
      [u, v, 0],
      [u, 0, v],
      [0, u, v],
    ]),
  );
const cloudOf = (points, offset = [0, 0, 0]) =>
  buildMap({ kind: 'cloud', offset, points: Float32Array.from(points.flat()) }, { hash: '' });

t.test(
  "a scan is registered in a grid to under a cell, wherever the grid's origin lies and however it is turned",
  async (t) => {
    for (const [x, y, yaw] of [
      [0, 0, 0],
      [-4e5, 5e6, 0.7],
      [3, -2, -2.5],
    ]) {
      const map = buildMap(room([x, y, yaw]), { hash: '' });
      const inRoom = { R: yawRotation(0.3), p: [3, 2, 0] };
      const truth = compose({ R: yawRotation(yaw), p: [x, y, 0] }, inRoom);
      const guess = { R: mul(yawRotation(0.03), truth.R), p: add(truth.p, [0.2, -0.15, 0]) };
      const { T_map_scan, constraints } = registerInMap(
        map,
        seenFrom(inRoom, WALLS),
        { T_map_scan: guess, covariance: covarianceOf(0.03, 0.2) },
        0.02,
      );
      t.equal(constraints.length, 3);
      t.ok(distance(T_map_scan.p, truth.p) < 0.01, `${distance(T_map_scan.p, truth.p)} m`);
      t.ok(norm(log(mulTransposed(T_map_scan.R, truth.R))) < 0.003);
    }
  },
);

t.test('a corridor leaves its direction free', async (t) => {
  const map = buildMap(room([0, 0, 0], { hasEnds: false }), { hash: '' });
  const prior = { T_map_scan: { R: IDENTITY, p: [3.2, 2.1, 0] }, covariance: covarianceOf(0.03, 0.2) };
  const { T_map_scan, constraints } = registerInMap(map, seenFrom({ R: IDENTITY, p: [3, 2, 0] }, SIDES), prior, 0.02);
  t.equal(constraints.length, 2);
  assertClose(t, T_map_scan.p, [3.2, 2, 0], 0.005);
});

t.test(
  "the equations' step undoes a small move of the pose in each of its six directions, far from the origin too",
  async (t) => {
    const offset = [4e5, 5e6, 300];
    const map = cloudOf(corner(0.1), offset);
    const inCorner = { R: exp([0.2, -0.1, 0.8]), p: [3, 2, 1] };
    const points = seenFrom(
      inCorner,
      corner(0.6).filter((point) => point.filter((value) => value < 1).length === 1),
    );
    const equationsAt = (error) => {
      const pose = { R: mul(exp(error.slice(0, 3)), inCorner.R), p: add(add(inCorner.p, offset), error.slice(3)) };
      return matchToMap(map, points, pose, covarianceOf(0, 0), 0.02 ** 2).equations;
    };
    const { information } = equationsAt([0, 0, 0, 0, 0, 0]);
    for (let k = 0; k < 6; k++) {
      const [ahead, behind] = [1e-4, -1e-4].map(
        (size) => equationsAt([0, 1, 2, 3, 4, 5].map((j) => (j === k ? size : 0))).gradient,
      );
      const row = [...information.subarray(6 * k, 6 * k + 6)];
      assertClose(
        t,
        [...behind].map((value, j) => (value - ahead[j]) / 2e-4),
        row,
        0.01 * Math.max(...row),
        `row ${k}`,
      );
    }
  },
);

t.test('beams that end early are no evidence against a place, and beams through a wall are', async (t) => {
  const pose = { R: IDENTITY, p: [4, 3, 1] };
  const grid = buildMap(room([0, 0, 0]), { hash: '' });
  const inGrid = seenFrom(
    pose,
    WALLS.map(([x, y]) => [x, y, 1]),
  );
  const inCloud = seenFrom(
    pose,
    steps(20, 0.2).map((x) => [x + 1, 0, 2]),
  );
  for (const [map, points] of [
    [grid, inGrid],
    [cloudOf(corner(0.1)), inCloud],
  ]) {
    const shares = (factor) =>
      [shareOnMap, shareThroughWalls].map((share) =>
        share(
          map,
          points.map((value) => factor * value),
          pose,
        ),
      );
    t.same(
      [shares(1), shares(0.6), shares(1.5)],
      [
        [1, 0],
        [0, 0],
        [0, 1],
      ],
    );
  }
});

t.test(
  'the branch and bound finds exactly what trying every cell, height and yaw finds, however it is sliced',
  async (t) => {
    let found = 0;
    const property = fc.property(
      fc.nat(),
      fc.integer({ min: 3, max: 7 }),
      fc.integer({ min: 1, max: 3000 }),
      (seed, misses, slice) => {
        const random = new Random(seed);
        const scatter = (count, least, most) =>
          Array.from({ length: count }, () => [0, 1, 2].map(() => random.between(least, most)));
        const { pyramid } = cloudOf(scatter(80, 0, 5));
        const points = Float32Array.from(scatter(12, -2, 2).flat());
        const lattice = { columns: [0, 35], rows: [2, 19], firstYaw: -0.3, yawStep: 0.4, yaws: 3 };
        const { cell, layer, words, rows, levels, heights } = pyramid;
        const isEnough = (column, row, yaw, isHit) =>
          steps(12, 1).filter((k) => {
            const [[x, y, z], cos, sin] = [points.subarray(3 * k - 1.5), Math.cos(yaw) / cell, Math.sin(yaw) / cell];
            const [i, j] = [
              column + Math.floor(cos * x - sin * y) + PADDING,
              row + Math.floor(sin * x + cos * y) + PADDING,
            ];
            return j < rows && isHit(i, j, Math.floor(z / layer)) & 1;
          }).length >=
          12 - misses;
        const expected = new Set();
        for (const yaw of [0, 1, 2].map((k) => -0.3 + k * 0.4))
          for (let column = 0; column <= 35; column++)
            for (let row = 2; row <= 19; row++) {
              const fitsAt = (height) =>
                isEnough(column, row, yaw, (i, j, k) => heights[32 * j * words + i] >> (height + k));
              const fitsFromAbove = isEnough(column, row, yaw, (i, j) => levels[0][j * words + (i >> 5)] >> i);
              if (fitsFromAbove && [...Array(32).keys()].some(fitsAt)) expected.add(`${column} ${row} ${yaw}`);
            }
        const [actual, cursor] = [new Set(), { root: 0, stack: [] }];
        for (
          let tree;
          !(tree = new BranchAndBound(pyramid, { landmarks: points, points: [] }, lattice, cursor)).isDone;
        ) {
          for (const { position, yaw } of tree.next(misses, slice)) {
            actual.add(`${position[0] / pyramid.cell} ${position[1] / pyramid.cell} ${yaw}`);
          }
        }
        found += expected.size;
        return actual.size === expected.size && [...expected].every((key) => actual.has(key));
      },
    );
    t.doesNotThrow(() => fc.assert(property, { seed: 1, numRuns: 5 }));
    t.ok(found > 100);
  },
);
