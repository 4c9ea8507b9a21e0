// The LiDAR map: its voxel hash against a k-d tree, and its memory over a drive of 10 km.
import { Estimator } from '#src/estimator/index.js';
import { createLocalMap, insertScan } from '#src/scans/local-map.js';
import { matchScan } from '#src/scans/match.js';
import { thinScan } from '#src/scans/thin.js';
import { eigen3 } from '#src/math/eigen3.js';
import { transformPoint } from '#src/math/se3.js';
import { distance, mean, sub, type Vec3, vec3 } from '#src/math/vec3.js';
import type { LidarConfig, Scan } from '#src/protocol/sensors/lidar.js';
import { groundTrajectory, simulate } from '#src/simulator/index.js';
import { KdTree } from './kd-tree.js';
import { collectedMegabytes, cpuMilliseconds, round } from './measure.js';

const rig = { sensors: { imu: { type: 'imu' as const }, roof: { type: 'lidar' as const } } };
const NEIGHBOURS = 5;

function fitNeighbours(points: Vec3[]): void {
  const centre = mean(points);
  const moment = (i: number, j: number): number =>
    points.reduce((sum, point) => sum + sub(point, centre)[i] * sub(point, centre)[j], 0);
  eigen3(moment(0, 0), moment(0, 1), moment(0, 2), moment(1, 1), moment(1, 2), moment(2, 2));
}

/** Two seconds of scans make the map, and the next second is matched against it. */
export function compareStructures(): void {
  const simulation = simulate({ rig, trajectory: 'drone', duration: 3, sensors: { roof: { sweep: 0 } } });
  const config = simulation.rig.sensors.roof as LidarConfig;
  const scans = [...simulation.packets()]
    .filter(({ packet }) => packet.sensor === 'roof')
    .map(({ packet }) => ({
      points: thinScan(packet as Scan, config).points,
      T_map_scan: simulation.truth(packet.t),
      variance: config.noise ** 2,
      t: packet.t,
    }));
  const [built, queries] = [scans.slice(0, 20), scans.slice(20)];
  const inWorld = (some: typeof scans): Vec3[] =>
    some.flatMap(({ points, T_map_scan }) =>
      Array.from({ length: points.length / 3 }, (_, k) => transformPoint(T_map_scan, vec3(points, 3 * k))),
    );
  const [mapped, asked] = [inWorld(built), inWorld(queries)];

  let [map, tree] = [createLocalMap(0), new KdTree([])];
  const each = (points: Vec3[], job: () => void): number => round((1000 * cpuMilliseconds(job, 3)) / points.length, 2);
  const buildMap = (): void => {
    map = createLocalMap(0);
    for (const scan of built) insertScan(map, scan);
  };
  const searchMap = (): void =>
    queries.forEach(({ points, T_map_scan, variance }) =>
      matchScan(map.voxels, points, T_map_scan, new Float64Array(36), variance),
    );
  const searchTree = (): void => asked.forEach((point) => fitNeighbours(tree.nearest(point, NEIGHBOURS)));
  console.table([
    {
      structure: 'voxel hash, cached planes',
      'insert µs a point': each(mapped, buildMap),
      'match µs a point': each(asked, searchMap),
    },
    {
      structure: 'k-d tree, 5 neighbours',
      'insert µs a point': each(mapped, () => (tree = new KdTree(mapped))),
      'match µs a point': each(asked, searchTree),
    },
  ]);
}

/** Through a town that never repeats. */
export function driveTenKilometres(): void {
  const waypoints = Array.from({ length: 101 }, (_, k) => ({
    position: [100 * k, 30 * Math.sin(0.9 * k), 2 * Math.sin(0.4 * k)] as Vec3,
  }));
  const simulation = simulate({ rig, trajectory: groundTrajectory(waypoints, { interval: 6 }) });
  const estimator = new Estimator({ ...rig, initialState: simulation.initialState() });
  const rows: object[] = [];
  for (const { packet } of simulation.packets()) {
    estimator.push(packet);
    const pose = packet.t >= 120 * (rows.length + 1) - 1 ? estimator.pose() : undefined;
    if (!pose) continue;
    const { p } = simulation.truth(pose.t);
    const state = round(estimator.snapshot().length / 2 ** 20, 1);
    rows.push({
      km: round(p[0] / 1000, 1),
      'state MB': state,
      'heap and buffers MB': round(collectedMegabytes(), 1),
      'error m': round(distance(pose.position, p), 1),
    });
  }
  console.table(rows);
}
