// To use the warehouse:
//
//   const site = warehouse({ aisles: 6, features: false, people: 10, movedShelves: 0.2, unmappedRooms: 1 });
//   const trajectory = site.route('round', { aisle: 2, from: 5 }); // or 'aisle', 'room', or corners [[x, y], ...]
//   const simulation = simulate({ rig, trajectory, world: site.world, duration: 30, sensors: { scan: { beams: 180 } } });
//   const map = buildMap(site.grid(), { hash: 'site' }); // or site.cloud(); the truth is in the map's frame
import t from 'tap';
import { CELL } from '#src/maps/content.js';
import { transformPoint } from '#src/math/se3.js';
import { norm } from '#src/math/vec3.js';
import { ROUTE_NAMES, simulate, warehouse } from '#src/simulator/index.js';
import { Crowd } from '#src/simulator/room/people.js';
import { Room } from '#src/simulator/room/room.js';
import { packetsOf } from '../support/scenario.js';

const cellAt = ({ cells, width, origin, resolution }, [x, y]) =>
  cells[Math.floor((y - origin[1]) / resolution) * width + Math.floor((x - origin[0]) / resolution)];

/** Level ranges all round a place. */
function view(world, [x, y], yaw = 0, count = 90) {
  const room = new Room(world);
  const angles = Array.from({ length: count }, (_, k) => yaw + (2 * Math.PI * (k + 0.3)) / count);
  return angles.map((angle) => room.cast([x, y, 0.2], Math.cos(angle), Math.sin(angle), 0));
}
const differing = (a, b) => a.filter((range, k) => Math.abs(range - b[k]) > 1e-6).length;

function poses(trajectory, step = 0.25) {
  return Array.from({ length: trajectory.lap / step }, (_, k) => trajectory.at(k * step));
}

/** The share of a LiDAR's points on upright surfaces that lie in occupied cells of the map. */
function mappedShare(options, route, routeOptions) {
  const site = warehouse(options);
  const simulation = simulate({
    rig: { sensors: { imu: { type: 'imu' }, lidar: { type: 'lidar' } } },
    trajectory: site.route(route, routeOptions),
    world: site.world,
    duration: 10,
    noise: false,
    sensors: { lidar: { rate: 1, beams: 1, sweep: 0 } },
  });
  const grid = site.grid();
  const cells = packetsOf(simulation, 'lidar').flatMap(({ t, points }) =>
    Array.from({ length: points.length / 3 }, (_, k) =>
      cellAt(grid, transformPoint(simulation.truth(t), points.subarray(3 * k, 3 * k + 3))),
    ),
  );
  return cells.filter((cell) => cell === CELL.occupied).length / cells.length;
}

t.test('aisles are identical, and without features the building is the same after a half turn', async (t) => {
  for (const features of [false, true]) {
    const { world, layout } = warehouse({ aisles: 5, features });
    const place = [layout.west - 2, layout.aisleYs[3]];
    const opposite = layout.size.map((side, axis) => side - place[axis]);
    t.equal(differing(view(world, place), view(world, opposite, Math.PI)) > 0, features);
  }
  const { world, layout } = warehouse({ aisles: 5, rackGap: 0 });
  const [first, second] = [1, 2].map((aisle) => view(world, [layout.size[0] / 2, layout.aisleYs[aisle]]));
  t.same(
    first.filter((range, k) => range < 9 && Math.abs(range - second[k]) > 1e-9),
    [],
  );
});

t.test('the map is the building as it was', async (t) => {
  t.equal(mappedShare({}), 1);
  t.equal(mappedShare({ size: [100, 100] }, 'aisle', { aisle: 11 }), 1);
  const [moved, crowded] = [mappedShare({ movedShelves: 1 }, 'aisle'), mappedShare({ people: 30 }, 'aisle')];
  t.ok(moved < 0.5, `${moved} with moved shelves, through whose gaps the outer walls show`);
  t.ok(crowded > 0.5 && crowded < 0.95, `${crowded} among people`);
  t.ok(mappedShare({ unmappedRooms: 1 }, 'room', { from: 53 }) < 0.05);
});

t.test('the grid is free in the aisles, and unknown in racks and outside; the cloud agrees', async (t) => {
  const site = warehouse({ unmappedRooms: 1 });
  const [grid, { points }, { west, south }] = [site.grid(), site.cloud(), site.layout];
  t.ok(poses(site.route()).every(({ p }) => cellAt(grid, p) === CELL.free));
  t.same([cellAt(grid, [west + 1.5, south + 0.6]), cellAt(grid, [15, -0.1])], [CELL.unknown, CELL.unknown]);
  const all = Array.from({ length: points.length / 3 }, (_, k) => points.subarray(3 * k, 3 * k + 3));
  const [upright, level] = [all.filter(([, , z]) => z % 5), all.filter(([, , z]) => z % 5 === 0)];
  t.ok(upright.length > 10_000 && upright.every((p) => cellAt(grid, p) === CELL.occupied));
  t.ok(level.length > 10_000 && level.every((p) => cellAt(grid, p) === CELL.free));
});

t.test('routes keep clear of everything, and a wheeled robot can drive them', async (t) => {
  for (const options of [{ aisles: 1, pitch: 3.6 }, { aisles: 3 }, { aisles: 4, aisleLength: 30 }]) {
    const site = warehouse({ ...options, unmappedRooms: 2, movedShelves: 1 });
    for (const name of ROUTE_NAMES) {
      const path = poses(site.route(name));
      const clearance = Math.min(...path.filter((_, k) => k % 4 === 0).flatMap(({ p }) => view(site.world, p, 0, 24)));
      const turn = Math.max(...path.map(({ angularVelocity }) => norm(angularVelocity)));
      t.ok(clearance > 0.2 && turn < 2, `${name}: ${clearance} m clear, ${turn} rad/s`);
    }
  }
  const site = warehouse();
  const turns = poses(site.route()).map(({ angularVelocity }) => angularVelocity[2]);
  t.ok(Math.min(...turns) < -0.5 && Math.max(...turns) > 0.5, 'the round turns both ways');
  const { p, velocity } = site.route('round', { aisle: 2, from: 10, reverse: true, speed: 0.5, height: 1 }).at(0);
  t.same(
    [...p, ...velocity].map((value) => Math.round(100 * value) / 100 + 0),
    [14, 14.6, 1, -0.5, 0, 0],
  );
});

t.test('people walk back and forth, and rays pass over their heads', async (t) => {
  const [empty, people] = [new Room({ walls: [], floor: 0, ceiling: 9 }), [{ path: [2, 0, 6, 0], speed: 1 }]];
  const range = (elapsed, dz = 0) => new Crowd(empty, people, 0, elapsed).cast([0, 0, 1], 1, 0, dz);
  t.same([range(0), range(4), range(7), range(0, 1)], [1.75, 5.75, 2.75, 8]);
});

t.test('bad options are refused by name', async (t) => {
  const site = warehouse();
  const through = (...corners) => site.route(corners);
  for (const [attempt, message] of [
    [() => warehouse({ size: [101, 50] }), /warehouse\.size\[0\]/],
    [() => warehouse({ size: [30, 30], aisles: 9 }), /warehouse\.size.*need 30 by 45.2 m/],
    [() => warehouse({ aisles: 25 }), /warehouse\.size/],
    [() => warehouse({ unmappedRooms: 3 }), /warehouse\.unmappedRooms/],
    [() => site.route('room'), /unmappedRooms/],
    [() => site.route('rounds'), /route.*round/],
    [() => site.route('aisle', { aisle: 4 }), /routeOptions\.aisle/],
    [() => through([4, 2], [20, 2], [20, 16]), /route\[1\].*a wall or a rack/],
    [() => through([4, 2], [20, 2], [10, 2]), /route\[0\].*150°/],
  ])
    t.throws(attempt, message);
});
