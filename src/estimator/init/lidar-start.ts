// A start in motion from a LiDAR: its scans are registered one after the other, and a MotionFit follows their poses.
import { Matrix } from 'ml-matrix';
import { applyTransposed, mulTransposed } from '../../math/mat3.js';
import { compose, invert, type Transform } from '../../math/se3.js';
import { log } from '../../math/so3.js';
import { cross, sub, ZERO } from '../../math/vec3.js';
import type { LidarConfig, Scan } from '../../protocol/sensors/lidar.js';
import { mountOf } from '../fusion/calibration.js';
import type { Constraint } from '../sensors/lidar/constraints.js';
import { deskew, sweepOf } from '../sensors/lidar/deskew.js';
import { createLocalMap, insertScan } from '../sensors/lidar/local-map.js';
import { R_SCAN_MAP } from '../sensors/lidar/map-anchor.js';
import { register } from '../sensors/lidar/register.js';
import { countUntil, last } from '../time.js';
import { type FittedPose, MotionFit, UNKNOWNS } from './motion-fit.js';
import { coveredPackets, type Evidence } from './seed.js';

const SECONDS = 0.7;
/** The second pass straightens the scans with the motion that the first found. */
const PASSES = 2;
/** Metres and radians by which a scan may lie off the fit, beyond the velocity's sigma; and the most that is searched. */
const SLACK = { position: 0.05, rotation: 0.02, farthest: 1.5 };
/** What the IMU's noise and a young map add to a registration: metres and radians. */
const ROUGHNESS = { position: 0.01, rotation: 0.001 };

interface Sighted {
  t: number;
  /** The pose that the constraints are steps from. */
  T_map_scan: Transform;
  constraints: Constraint[];
}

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

function followScans(fit: MotionFit, scans: { t: number; packet: Scan }[], mount: Transform, variance: number): void {
  const map = createLocalMap(0);
  const middleOf = ({ t, packet }: (typeof scans)[number]): number => t + sweepOf(packet).middle;
  const start = middleOf(scans[0]);
  const sighted: Sighted[] = [];
  // Straightened all alike, so that what is left of their distortion cancels.
  const clouds = scans.map(({ t, packet }) =>
    deskew(packet, sweepOf(packet), (seconds) => fit.poseAt(t + seconds, mount)),
  );
  clouds.forEach((points, k) => {
    const t = middleOf(scans[k]);
    const T_map_scan = inMap(fit.poseAt(start, mount), fit.poseAt(t, mount));
    if (k === 0) return insertScan(map, { points, T_map_scan, variance, t });
    const position = Math.min(SLACK.position + fit.velocitySigma * (t - middleOf(scans[k - 1])), SLACK.farthest);
    const covariance = Matrix.diag([SLACK.rotation, position].flatMap((sigma) => [sigma ** 2, sigma ** 2, sigma ** 2]));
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
  for (let pass = 0; pass < PASSES; pass++) followScans(fit, scans, mountOf(calibrations[name]), config.noise ** 2);
  return fit;
}
