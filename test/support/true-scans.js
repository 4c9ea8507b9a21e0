// Keyframes at the simulator's true poses, as a survey has them.
import { compose, fromRows, transformPoint } from '#src/math/se3.js';
import { pointsOf } from '#src/scans/planar/beams.js';
import { thinScan } from '#src/scans/thin.js';
import { simulate } from '#src/simulator/index.js';
import { packetsOf } from './scenario.js';

/** At 1 m/s, a laser's are 0.3 m apart and a LiDAR's 1 m. */
export function trueScans({ scanner, scan, ...options }) {
  const isPlanar = scanner.type === 'laser';
  const simulation = simulate({
    rig: { sensors: { imu: { type: 'imu' }, scan: scanner } },
    duration: options.trajectory.lap,
    seed: 1,
    sensors: { imu: { rate: 1 }, scan: { rate: isPlanar ? 10 / 3 : 1, sweep: 0, ...scan } },
    ...options,
  });
  const config = simulation.rig.sensors.scan;
  const mount = fromRows(config.T_imu_sensor);
  return packetsOf(simulation, 'scan').map((packet) => {
    const { points } = isPlanar ? pointsOf(packet, config) : thinScan(packet, config);
    const { R, p } = compose(simulation.truth(packet.t), mount);
    return { t: packet.t, T_world_imu: { R, p }, origin: [0, 0, 0], points, isPlanar };
  });
}

export const worldPointsOf = ({ T_world_imu, points }) =>
  Array.from({ length: points.length / 3 }, (_, k) => transformPoint(T_world_imu, points.subarray(3 * k, 3 * k + 3)));

function distanceToWall([x, y], [x0, y0, x1, y1]) {
  const [dx, dy] = [x1 - x0, y1 - y0];
  const along = Math.min(Math.max(((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy), 0), 1);
  return Math.sqrt((x - x0 - along * dx) ** 2 + (y - y0 - along * dy) ** 2);
}

export const distanceToWalls = (point, walls) =>
  walls.reduce((least, wall) => Math.min(least, distanceToWall(point, wall)), Infinity);

export const square = (x, y, side) =>
  [0, 1, 2, 3].map((k) =>
    [k, k + 1].flatMap((n) => [x + side * ((n & 2 ? 1 : 0) - 0.5), y + side * (((n + 1) & 2 ? 1 : 0) - 0.5)]),
  );
