// A start in motion from a LiDAR: its scans are registered one after the other, and a MotionFit follows their poses.
import { Matrix } from 'ml-matrix';
import { apply, applyTransposed, mulTransposed, transpose } from '../../math/mat3.js';
import { compose, invert, type Transform } from '../../math/se3.js';
import { levelRotation, log } from '../../math/so3.js';
import { addScaled, cross, dot, norm, scale, sub, type Vec3, vec3, ZERO } from '../../math/vec3.js';
import type { LidarConfig, Scan } from '../../protocol/sensors/lidar.js';
import { mountOf } from '../fusion/calibration.js';
import type { Constraint } from '../sensors/lidar/constraints.js';
import { deskew, sweepOf } from '../sensors/lidar/deskew.js';
import { createLocalMap, insertScan } from '../sensors/lidar/local-map.js';
import { R_SCAN_MAP } from '../sensors/lidar/map-anchor.js';
import { matchScan, type Patch } from '../sensors/lidar/match.js';
import { register } from '../sensors/lidar/register.js';
import { VOXEL } from '../sensors/lidar/voxels.js';
import { countUntil, last } from '../time.js';
import { type FittedPose, MotionFit, UNKNOWNS } from './motion-fit.js';
import { coveredPackets, type Evidence } from './seed.js';

const SECONDS = 0.7;
/** The second pass straightens the scans with the motion that the first found. */
const PASSES = 2;
/** Metres and radians by which a scan may lie off the fit, beyond what the velocity's sigma explains. */
const SLACK = { position: 0.05, rotation: 0.01 };
/** The grid's step and reach in m/s, the radians that it allows, and the points that it tries. */
const SEARCH = { step: 2, fastest: 36, rotation: 0.003, points: 1000 };
const REACH = SEARCH.fastest / SEARCH.step;
/** The slowest first, so that it wins a tie. */
const SEARCH_GRID = Array.from({ length: (2 * REACH + 1) ** 2 }, (_, k): Vec3 =>
  scale([(k % (2 * REACH + 1)) - REACH, Math.floor(k / (2 * REACH + 1)) - REACH, 0], SEARCH.step),
)
  .filter((velocity) => norm(velocity) <= SEARCH.fastest)
  .sort((a, b) => norm(a) - norm(b));
/** What the IMU's noise and a young map add to a registration: metres and radians. */
const ROUGHNESS = { position: 0.01, rotation: 0.001 };

interface Sighted {
  t: number;
  /** The pose that the constraints are steps from. */
  T_map_scan: Transform;
  constraints: Constraint[];
}

const poseCovariance = (rotation: number, position: number): Matrix =>
  Matrix.diag([rotation, position].flatMap((sigma) => [sigma ** 2, sigma ** 2, sigma ** 2]));

const T_scan_map: Transform = { R: R_SCAN_MAP, p: ZERO };
const inMap = (first: Transform, pose: Transform): Transform => compose(invert(compose(first, T_scan_map)), pose);

/** Whitened rows [by unknown, residual] of one registration. */
function rowsOf(first: FittedPose, pose: FittedPose, { T_map_scan, constraints }: Sighted): number[][] {
  const { R } = compose(first, T_scan_map);
  const predicted = inMap(first, pose);
  const step = [...log(mulTransposed(predicted.R, T_map_scan.R)), ...sub(predicted.p, T_map_scan.p)];
  const columns = pose.byUnknown.map(({ rotation, position }, k) => {
    const base = first.byUnknown[k];
    const shift = sub(sub(position, base.position), cross(base.rotation, sub(pose.p, first.p)));
    return [...applyTransposed(R, sub(rotation, base.rotation)), ...applyTransposed(R, shift)];
  });
  return constraints.map(({ row, value, variance }) => {
    const along = (vector: number[]): number => row.reduce((sum, entry, i) => sum + entry * vector[i], 0);
    const rough = along(row.map((entry, i) => entry * (i < 3 ? ROUGHNESS.rotation : ROUGHNESS.position) ** 2));
    return [...columns.map(along), value - along(step)].map((entry) => entry / Math.sqrt(variance + rough));
  });
}

type TimedScan = { t: number; packet: Scan };

const middleOf = ({ t, packet }: TimedScan): number => t + sweepOf(packet).middle;
const straighten = ({ t, packet }: TimedScan, fit: MotionFit, mount: Transform): Float32Array =>
  deskew(packet, sweepOf(packet), (seconds) => fit.poseAt(t + seconds, mount));

/**
 * The rings on the ground move with the sensor, so matching from a standstill would stay there. Level velocities are
 * tried on a grid, and the one that puts the most points of the second scan on upright planes of the first is taken.
 */
function searchVelocity(fit: MotionFit, scans: TimedScan[], mount: Transform, variance: number): void {
  const [first, second] = scans.slice(0, 2).map((scan) => ({
    t: middleOf(scan),
    pose: fit.poseAt(middleOf(scan), mount),
    points: straighten(scan, fit, mount),
  }));
  const map = createLocalMap(0);
  insertScan(map, { points: first.points, T_map_scan: inMap(first.pose, first.pose), variance, t: 0 });
  const stride = Math.ceil(second.points.length / 3 / SEARCH.points);
  const points = second.points.filter((_, k) => Math.floor(k / 3) % stride === 0);
  const seconds = second.t - first.t;
  const covariance = Float64Array.from(poseCovariance(SEARCH.rotation, (SEARCH.step * seconds) / 4).to1DArray());
  const R_imu_level = transpose(levelRotation(fit.up));
  const up = applyTransposed(compose(first.pose, T_scan_map).R, fit.up);
  const isUpright = ({ at }: Patch): boolean => Math.abs(dot(vec3(map.voxels.records, at + VOXEL.normal), up)) < 0.5;

  let best = { score: -1, velocity: ZERO };
  for (const level of SEARCH_GRID) {
    const velocity = apply(R_imu_level, level);
    const pose = inMap(first.pose, { R: second.pose.R, p: addScaled(second.pose.p, velocity, seconds) });
    const { patches } = matchScan(map.voxels, points, pose, covariance, variance);
    const score = patches.filter(isUpright).reduce((sum, { count }) => sum + count, 0);
    if (score > best.score) best = { score, velocity };
  }
  fit.guessVelocity(best.velocity);
}

function followScans(fit: MotionFit, scans: TimedScan[], mount: Transform, variance: number): void {
  const map = createLocalMap(0);
  const start = middleOf(scans[0]);
  const sighted: Sighted[] = [];
  // Straightened all alike, so that what is left of their distortion cancels.
  const clouds = scans.map((scan) => straighten(scan, fit, mount));
  clouds.forEach((points, k) => {
    const t = middleOf(scans[k]);
    const T_map_scan = inMap(fit.poseAt(start, mount), fit.poseAt(t, mount));
    if (k === 0) return void insertScan(map, { points, T_map_scan, variance, t });
    const covariance = poseCovariance(
      SLACK.rotation,
      SLACK.position + Math.min(fit.velocitySigma, SEARCH.step) * (t - middleOf(scans[k - 1])),
    );
    const registration = register(map.voxels, points, { T_map_scan, covariance }, variance);
    insertScan(map, { points, T_map_scan: registration.T_map_scan, matched: registration.matched, variance, t });
    sighted.push({ t, T_map_scan, constraints: registration.constraints });
    const rows = sighted.flatMap((each) => rowsOf(fit.poseAt(start, mount), fit.poseAt(each.t, mount), each));
    if (rows.length > 0)
      fit.step(
        new Matrix(rows)
          .transpose()
          .mmul(new Matrix(rows))
          .subMatrix(0, UNKNOWNS - 1, 0, UNKNOWNS),
      );
  });
}

/** The motion that a LiDAR's last scans show; undefined until it has seen for long enough. */
export function lidarMotion(evidence: Evidence, name: string, config: LidarConfig): MotionFit | undefined {
  const { readings, session, calibrations } = evidence;
  const covered = coveredPackets<Scan>(evidence, name).filter(({ t, packet }) => {
    const sweep = sweepOf(packet);
    return t + sweep.first >= readings[0].t && t + sweep.last <= last(readings).t;
  });
  const first = covered.length === 0 ? -1 : countUntil(covered, last(covered).t - SECONDS) - 1;
  if (first < 0) return undefined;
  const scans = covered.slice(first);
  const fit = new MotionFit(
    session,
    readings.slice(countUntil(readings, scans[0].t + sweepOf(scans[0].packet).first) - 1),
  );
  const [mount, variance] = [mountOf(calibrations[name]), config.noise ** 2];
  searchVelocity(fit, scans, mount, variance);
  for (let pass = 0; pass < PASSES; pass++) followScans(fit, scans, mount, variance);
  return fit;
}
