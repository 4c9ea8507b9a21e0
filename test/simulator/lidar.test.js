import { isDeepStrictEqual } from 'node:util';
import t from 'tap';
import { Random } from '#src/math/random.js';
import { compose, fromRows, transformPoint } from '#src/math/se3.js';
import { norm } from '#src/math/vec3.js';
import { builtInTrajectory, simulate, TRAJECTORY_NAMES } from '#src/simulator/index.js';
import { Terrain } from '#src/simulator/room/terrain.js';
import { rms } from '../support/numeric.js';

// prettier-ignore
const MOUNT = [[0, -1, 0, 0.2], [0.8, 0, -0.6, -0.1], [0.6, 0, 0.8, 0.3], [0, 0, 0, 1]];
// prettier-ignore
const BOX = { walls: [[-20, -9, 20, -9], [20, -9, 20, 22], [20, 22, -20, 22], [-20, 22, -20, -9]], floor: -2, ceiling: 9 };
const offBox = ([x, y, z]) => Math.min(...[x + 20, x - 20, y + 9, y - 22, z + 2, z - 9].map(Math.abs));

function scanning({ config, lidar, ...options } = {}) {
  const rig = { sensors: { imu: { type: 'imu' }, lidar: { type: 'lidar', ...config } } };
  const sensors = { imu: { rate: 1 }, lidar: { phase: 0, ...lidar } };
  const simulation = simulate({ rig, trajectory: 'drone', duration: 0.35, noise: false, sensors, ...options });
  const arrivals = [...simulation.packets()].filter(({ packet }) => packet.points);
  return { simulation, arrivals, scans: arrivals.map(({ packet }) => packet) };
}

const pointsOf = ({ points }) => Array.from({ length: points.length / 3 }, (_, k) => points.subarray(3 * k, 3 * k + 3));
const returnsOf = (scan) => pointsOf(scan).filter(([x]) => !Number.isNaN(x));

function inWorld(simulation, scan, times = scan.times) {
  const { T_imu_sensor, timeOffset } = simulation.rig.sensors.lidar;
  const poseAt = (k) => compose(simulation.truth(scan.t + timeOffset + (times[k] ?? 0)), fromRows(T_imu_sensor));
  return pointsOf(scan).flatMap((point, k) => (Number.isNaN(point[0]) ? [] : [transformPoint(poseAt(k), point)]));
}

t.test('each point lies on a surface when seen from the pose of its own instant', async (t) => {
  const config = { T_imu_sensor: MOUNT, timeOffset: 0.03 };
  const { simulation, scans } = scanning({ config, world: BOX, startTime: 100 });
  const placed = inWorld(simulation, scans[1]);
  t.ok(scans[1].points instanceof Float32Array && scans[1].times instanceof Float32Array);
  t.equal(placed.length, 3200);
  t.ok(Math.max(...placed.map(offBox)) < 1e-5);
  t.ok(rms(inWorld(simulation, scans[1], []).map(offBox)) > 0.05, 'and not from the pose of the stamp');
});

t.test('a scan arrives when its sweep ends, and is stamped at its start or its middle', async (t) => {
  const [timed, untimed, instant] = [{}, { pointTimes: false }, { sweep: 0 }].map((lidar) =>
    scanning({ lidar: { ...lidar, delay: 0.02 }, world: BOX }),
  );
  const timing = ({ arrivals: [, { arrival, packet }] }) => [packet.t, arrival].map((time) => time.toFixed(6) * 1);
  t.same([timing(timed), timing(untimed), timing(instant)].flat(), [0.1, 0.22, 0.15, 0.22, 0.1, 0.12]);
  t.same([timed.scans.length, instant.scans.length], [3, 4]);
  t.same([untimed.scans[1].points, untimed.scans[1].times], [timed.scans[1].points, undefined]);
  t.ok(Math.max(...inWorld(instant.simulation, instant.scans[1], []).map(offBox)) < 1e-5);
});

t.test('noise lies along the ray, is seeded, and is the same on every pass', async (t) => {
  const options = { config: { noise: 0.05 }, world: BOX };
  const [exact, noisy] = [scanning(options), scanning({ ...options, noise: true })];
  const ranges = pointsOf(exact.scans[0]).map(norm);
  t.ok(Math.abs(rms(pointsOf(noisy.scans[0]).map((point, k) => norm(point) - ranges[k])) - 0.05) < 0.002);
  t.ok(isDeepStrictEqual([...noisy.simulation.packets()].at(-1).packet, noisy.scans.at(-1)));
  t.notOk(isDeepStrictEqual(scanning({ ...options, noise: true, seed: 1 }).scans[0].points, noisy.scans[0].points));
});

t.test('an open floor plan returns only its own surfaces, within maxRange', async (t) => {
  const wall = scanning({ world: { walls: [[-50, 6, 50, 6]] }, config: { maxRange: 12 } });
  const placed = inWorld(wall.simulation, wall.scans[0]);
  const ranges = returnsOf(wall.scans[0]).map(norm);
  t.ok(placed.length > 900 && placed.length < 1200 && placed.every((p) => Math.abs(p[1] - 6) < 1e-5));
  t.ok(Math.max(...ranges) <= 12.00001 && Math.max(...ranges) > 11.9);
  const field = scanning({ world: { walls: [], floor: -1 } });
  const ground = inWorld(field.simulation, field.scans[0]);
  t.ok(ground.length > 1000 && ground.every((p) => Math.abs(p[2] + 1) < 1e-4));
});

t.test('beams, columns and the field of view shape the scan', async (t) => {
  const lidar = { beams: 128, columns: 2048, verticalFov: [-0.4, 0.1] };
  const [{ points, times }] = scanning({ lidar, duration: 0.1 }).scans;
  const elevation = (k) => Math.asin(points[3 * k + 2] / norm(points.subarray(3 * k))).toFixed(5) * 1;
  t.same([times.length, elevation(0), elevation(127), elevation(128)], [128 * 2048, -0.4, 0.1, -0.4]);
});

t.test('LiDARs have phases of their own', async (t) => {
  const rig = { sensors: { imu: { type: 'imu' }, front: { type: 'lidar' }, rear: { type: 'lidar' } } };
  const scans = [...simulate({ rig, trajectory: 'rover', duration: 0.2 }).packets()].filter((a) => a.packet.points);
  t.same([scans.length, new Set(scans.map(({ packet }) => packet.t)).size], [2, 2]);
});

for (const trajectory of TRAJECTORY_NAMES) {
  t.test(`the default world of ${trajectory} is near all the way round, and clear of the path`, async (t) => {
    const { scans } = scanning({ trajectory, duration: builtInTrajectory(trajectory).lap, lidar: { rate: 0.5 } });
    const ranges = scans.map((scan) => returnsOf(scan).map(norm));
    t.ok(ranges.every((all) => all.filter((range) => range < 40).length > 2000 && Math.min(...all) > 1.4));
  });
}

t.test('rays end where they first meet the ground, which follows the road', async (t) => {
  const car = builtInTrajectory('car');
  const road = Array.from({ length: 900 }, (_, k) => car.at(k / 10).p);
  const terrain = new Terrain(road, { margin: 80, depth: 1.5 });
  const above = ([x, y, z]) => z - terrain.height(x, y);
  t.ok(road.every((p) => above(p) > 1.499 && above(p) < 2.2));
  const random = new Random(1);
  const isFirstHit = (from) => {
    const direction = [random.gaussian(), random.gaussian(), random.between(-0.3, 0.05)];
    const range = terrain.cast(from, ...direction, 15);
    const gap = (share) => above(from.map((value, axis) => value + share * range * direction[axis]));
    return (range === 15 || Math.abs(gap(1)) < 1e-9) && [0.2, 0.5, 0.8, 0.99].every((share) => gap(share) > 0);
  };
  t.ok(road.every(isFirstHit));
});

t.test('bad options are refused by name', async (t) => {
  for (const [options, message] of [
    [{ lidar: { beams: 2.5 } }, /sensors\.lidar\.beams/],
    [{ lidar: { verticalFov: [-15, 15] } }, /verticalFov\[0\]/],
    [{ lidar: { verticalFov: 0.5 } }, /lowest, highest/],
    [{ lidar: { sweep: 100 } }, /sweep/],
    [{ sensors: { imu: { beams: 16 } } }, /option of LiDARs/],
    [{ world: { walls: [[0, 0, 1]] } }, /world\.walls\[0\]/],
    [{ world: { walls: [], floor: 1, ceiling: 0 } }, /world\.ceiling/],
  ])
    t.throws(() => scanning(options), message);
});
