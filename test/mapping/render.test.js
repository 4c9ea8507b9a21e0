import { decode } from 'fast-png';
import t from 'tap';
import { COLOURS, drawPicture } from '#src/mapping/picture/picture.js';
import { renderMap } from '#src/mapping/render/index.js';
import { findMoved } from '#src/mapping/render/moved.js';
import { complete } from '#src/mapping/render/steps.js';
import { CELL, loadMap, packGrid, writeGrid, writePcd } from '#src/maps/index.js';
import { Random } from '#src/math/random.js';
import { compose, toRows } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { add } from '#src/math/vec3.js';
import { groundTrajectory, warehouse } from '#src/simulator/index.js';
import { distanceToWalls, square, trueScans, worldPointsOf } from '../support/true-scans.js';

const site = warehouse({ aisles: 2, aisleLength: 12, people: 8 });
// prettier-ignore
const POSTS = [[2, 3], [2.5, 9], [2, 6], [22, 9], [21.5, 13]];
// prettier-ignore
const FIXED = {
  posts: POSTS.flatMap(([x, y]) => square(x, y, 0.08)),
  thinWalls: [[5, 1.2, 7, 3], [17, 15, 19, 15.5]],
  walls: site.world.walls,
};
const WALLS = Object.values(FIXED).flat();
const PALLET = square(21.6, 7.5, 1);

/** Two laps among people, of which the first passes a pallet. The poses err by 1 cm and 0.1°. */
function twoLaps(type, height) {
  const random = new Random(5);
  return [PALLET, []].flatMap((pallet, seed) => {
    const people = site.world.people.map((person) => ({ ...person, lead: person.lead + 7 * seed }));
    const world = { ...site.world, people, walls: [...WALLS, ...pallet] };
    return trueScans({ scanner: { type }, trajectory: site.route('round', { height }), seed, world }).map((scan) => ({
      ...scan,
      truth: scan,
      T_world_imu: compose(scan.T_world_imu, { R: exp(random.gaussian3(0.002)), p: random.gaussian3(0.01) }),
    }));
  });
}
const SCANS = { laser: twoLaps('laser', 0.2), lidar: twoLaps('lidar', 0.6) };

const cellAt = ({ cells, width, origin, resolution }, x, y) =>
  cells[Math.floor((y - origin[1]) / resolution) * width + Math.floor((x - origin[0]) / resolution)];
const occupiedIn = ({ cells, width, origin, resolution }) =>
  [...cells.keys()]
    .filter((k) => cells[k] === CELL.occupied)
    .map((k) => [k % width, Math.floor(k / width)].map((index, axis) => origin[axis] + (index + 0.5) * resolution));
const straysIn = (grid, walls) => occupiedIn(grid).filter((place) => distanceToWalls(place, walls) > 0.13);
const mapOf = async (...given) => (await renderMap(...given)).content;
const stored = (map) =>
  loadMap(map.kind === 'grid' ? packGrid(writeGrid(map)) : { type: 'cloud', bytes: writePcd(map) });

function kindOf(point) {
  if (point[2] < 0.05 || point[2] > 4.95) return 'floor';
  const near = Object.entries({ ...FIXED, pallet: PALLET }).find(([, walls]) => distanceToWalls(point, walls) < 0.08);
  return near?.[0] ?? 'people';
}

for (const [type, least, most] of [
  ['laser', { people: 0.98, pallet: 0.98 }, 0.002],
  ['lidar', { people: 0.9, pallet: 0.8 }, 0.005],
]) {
  t.test(`a ${type}'s returns of people and of a pallet are left out, and no others`, async (t) => {
    const hasMoved = await complete(findMoved(SCANS[type]), {});
    const verdicts = {};
    for (const scan of SCANS[type]) {
      const truths = worldPointsOf(scan.truth);
      worldPointsOf(scan).forEach(([x, y, z], k) => {
        if (k % 3 === 0) (verdicts[kindOf(truths[k])] ??= []).push(hasMoved(x, y, scan.isPlanar ? 0 : z));
      });
    }
    for (const kind of [...Object.keys({ ...FIXED, ...least }), ...(type === 'lidar' ? ['floor'] : [])]) {
      const share = verdicts[kind].filter(Boolean).length / verdicts[kind].length;
      t.ok(kind in least ? share > least[kind] : share < most, `${kind}: ${share} of ${verdicts[kind].length}`);
    }
  });

  t.test(`a ${type}'s grid has the walls and posts, and is free where people were`, async (t) => {
    const grid = await mapOf(SCANS[type], { grid: true });
    const occupied = occupiedIn(grid);
    t.ok(straysIn(grid, WALLS).length <= 0.002 * occupied.length, `${straysIn(grid, WALLS).length} strays`);
    for (const [x, y] of POSTS) t.ok(occupied.some(([u, v]) => Math.hypot(u - x, v - y) < 0.1));
    t.same(
      [cellAt(grid, 21.1, 7.5), cellAt(grid, 12, 7), cellAt(grid, 7.5, 8.6), cellAt(grid, -0.15, 5)],
      [CELL.free, CELL.free, CELL.unknown, CELL.unknown],
    );
    t.equal(stored(grid).surfaces.kind, 'grid');
  });
}

t.test('a cloud has one point in each voxel, and few of people', async (t) => {
  const { points } = await mapOf(SCANS.lidar, { resolution: 0.25 });
  const list = Array.from({ length: points.length / 3 }, (_, k) => [...points.subarray(3 * k, 3 * k + 3)]);
  t.ok(new Set(list.map((point) => String(point.map((value) => Math.floor(value / 0.25))))).size > 0.999 * list.length);
  const afloat = list.filter((point) => point[2] > 0.4 && point[2] < 1.4 && distanceToWalls(point, WALLS) > 0.3);
  t.ok(afloat.length < 0.002 * list.length, `${afloat.length} of ${list.length}`);
});

/** A corridor at an angle to the cells, of whose 16 m the robot drives the first 8. */
function corridor(yaw, scanner) {
  const turned = (x, y) => [x * Math.cos(yaw) - y * Math.sin(yaw), x * Math.sin(yaw) + y * Math.cos(yaw)];
  const walls = [-1, 1.2].map((y) => [...turned(-30, y), ...turned(30, y)]);
  const waypoints = [0, 4, 8].map((x) => ({ position: [...turned(x, 0), 0.25] }));
  const trajectory = groundTrajectory(waypoints, { interval: 4 });
  const world = { walls, floor: 0, ceiling: 2.5 };
  return { turned, walls, scans: trueScans({ scanner, trajectory, duration: 8, world, scan: { beams: 720 } }) };
}

t.test('walls are thin and unbroken, also where they were seen only at a grazing angle', async (t) => {
  for (const yaw of [0, 0.05, 0.5, Math.PI / 4]) {
    const { turned, scans } = corridor(yaw, { type: 'laser' });
    const grid = await mapOf(scans);
    const widths = Array.from({ length: 2 * 750 }, (_, k) => {
      const across = Array.from({ length: 81 }, (_, n) => turned(0.02 * (k >> 1), [-1, 1.2][k & 1] + 0.005 * (n - 40)));
      return 0.005 * across.filter(([x, y]) => cellAt(grid, x, y) === CELL.occupied).length;
    });
    const mean = widths.reduce((sum, width) => sum + width) / widths.length;
    t.equal(widths.filter((width) => width === 0).length, 0, `no gap at ${yaw}`);
    t.ok(mean < 0.11, `${mean} m thick`);
  }
});

t.test("a tilted laser's returns from the floor and the ceiling are no walls", async (t) => {
  for (const tilt of [
    [0, 0.02, 0],
    [0, 0.08, 0],
    [0.03, -0.1, 0],
    [0, 0.3, 0],
  ]) {
    const T_imu_sensor = toRows({ R: exp(tilt), p: [0, 0, 0] });
    const { walls, scans } = corridor(0.3, { type: 'laser', T_imu_sensor });
    // No other scan clears what a single one has drawn.
    for (const some of [scans, scans.slice(0, 1)]) {
      const grid = await mapOf(some);
      t.same(straysIn(grid, walls), [], String(tilt));
      t.ok(occupiedIn(grid).length > 100);
    }
  }
});

const shifted = (scans, shift, seconds = 0) =>
  scans.map(({ t, T_world_imu: { R, p }, ...scan }) => ({
    ...scan,
    t: t + seconds,
    T_world_imu: { R, p: add(p, shift) },
  }));

t.test('a map beyond the limits is coarsened or cut, and can be stored', async (t) => {
  const [lasers, lidars] = [SCANS.laser.slice(0, 10), SCANS.lidar.slice(0, 5)];
  for (const [scans, limits, fits] of [
    [lasers, { mapPixels: 20_000 }, ({ cells }) => cells.length <= 20_000],
    [lasers, { mapSide: 100 }, ({ width }) => width <= 100],
    [lidars, { mapPoints: 2000 }, ({ points }) => points.length <= 3 * 2000],
    [lidars, { mapBytes: 65_536 + 12_000 }, (cloud) => writePcd(cloud).length <= 65_536 + 12_000],
    [lidars, { mapVoxels: 500 }, ({ points }) => points.length <= 3 * 500],
  ]) {
    const { content, resolution, warnings } = await renderMap(scans, { limits });
    t.ok(fits(content) && stored(content));
    t.match(warnings, [`so its resolution is ${resolution} m`]);
  }
  for (const scans of [lasers, lidars]) {
    const { content, warnings } = await renderMap([...scans, ...shifted(scans, [40_000, 0, 0], 900)]);
    t.same(content, await mapOf(scans));
    t.match(warnings, [/only its first 900 s/]);
  }
  const long = await renderMap([...lasers, ...shifted(lasers, [3000, 0, 0])]);
  t.ok(long.resolution > 0.09 && long.content.width <= 32_768, 'within the true limits');
});

t.test('a map far from its origin is the same', async (t) => {
  const shift = [-500_000, 4_000_000, 0];
  const [near, far] = await Promise.all([[0, 0, 0], shift].map((by) => mapOf(shifted(SCANS.lidar.slice(0, 5), by))));
  for (const axis of [0, 1, 2])
    t.ok(Math.abs(stored(far).surfaces.corner[axis] - shift[axis] - stored(near).surfaces.corner[axis]) < 0.02);
  const grids = await Promise.all([[0, 0, 0], shift].map((by) => mapOf(shifted(SCANS.laser.slice(0, 10), by))));
  t.ok(grids[0].cells.filter((cell, k) => cell !== grids[1].cells[k]).length < 10);
});

t.test('it reports progress, stops at a signal, and refuses what gives no map', async (t) => {
  const [shares, stop] = [[], new AbortController()];
  const onProgress = (share) => shares.push(share) > 600 && stop.abort(new Error('enough'));
  await t.rejects(renderMap(SCANS.laser, { onProgress, signal: stop.signal }), /enough/);
  t.ok(shares.length === 601 && shares.every((share, k) => share < 1 && share >= (shares[k - 1] ?? 0)));
  for (const [scan] of Object.values(SCANS))
    await t.rejects(renderMap([{ ...scan, points: new Float32Array(0) }]), /has no returns/);
  await t.rejects(renderMap([]), /has no returns/);
  await t.rejects(renderMap(SCANS.laser, { resolution: NaN }), /resolution is NaN/);
});

t.test('the picture has the start and the loops where they are in the map', async (t) => {
  const scans = SCANS.laser;
  const grid = await mapOf(scans);
  const loops = [
    { from: 20, to: 20 + (scans.length >> 1), isKept: true },
    { from: 40, to: 90, isKept: false },
  ];
  const { width, data } = decode(drawPicture(grid, { scans, loops }));
  const perMetre = (width - 40) / (grid.width * grid.resolution);
  function colourAt(k) {
    const [x, y] = scans[k].T_world_imu.p;
    const column = Math.floor(20 + (x - grid.origin[0]) * perMetre);
    const row = Math.floor(20 + (grid.origin[1] + grid.height * grid.resolution - y) * perMetre);
    return [...data.subarray(3 * (row * width + column)).subarray(0, 3)];
  }
  t.same([0, 20, 90].map(colourAt), [COLOURS.start, COLOURS.kept, COLOURS.rejected]);
  t.ok(colourAt(60).every((value, k) => Math.abs(value - COLOURS.path[k]) < 60));
});

t.test('a few far returns do not shrink the picture', async (t) => {
  for (const scans of [SCANS.laser.slice(0, 20), SCANS.lidar.slice(0, 5)]) {
    const stray = { ...scans[0], points: Float32Array.of(0, 150, 0) };
    const maps = await Promise.all([scans, [...scans, stray]].map((each) => mapOf(each)));
    const [plain, far] = maps.map((map) => decode(drawPicture(map, { scans, loops: [] })));
    t.ok(Math.abs(far.height / far.width - plain.height / plain.width) < 0.1);
  }
});
