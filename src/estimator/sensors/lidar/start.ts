// A start in motion from a LiDAR: its scans are registered one after the other, and a MotionFit follows their poses.
import { Matrix } from 'ml-matrix';
import { apply, applyTransposed, type Mat3, mul, mulTransposed } from '../../../math/mat3.js';
import { compose, invert, type Transform } from '../../../math/se3.js';
import { diagonalMatrix, type SmallMatrix } from '../../../math/small-matrix.js';
import { levelRotation, log } from '../../../math/so3.js';
import { countUntil, last } from '../../../math/time.js';
import { cross, scale, sub, type Vec3, ZERO } from '../../../math/vec3.js';
import type { LidarConfig, Scan } from '../../../protocol/sensors/lidar.js';
import type { Constraint } from '../../../scans/constraints.js';
import { deskew, sweepOf } from '../../../scans/deskew.js';
import { createLocalMap, insertScan, R_SCAN_MAP } from '../../../scans/local-map.js';
import { matchScan } from '../../../scans/match.js';
import { register } from '../../../scans/register.js';
import { SEARCH_CELL, ShiftVotes, topView } from '../../../scans/search.js';
import { mountOf } from '../../fusion/calibration.js';
import { type FittedPose, MotionFit, UNKNOWNS } from '../../init/motion-fit.js';
import type { StartMethod, StartProposal } from '../../init/start-method.js';
import { coveredPackets, type StartData } from '../../init/start.js';

const SECONDS = 0.7;
/** Two scans cannot tell velocity from a tilt, and it takes a fourth to check what three show. */
const SCANS = { fewest: 3, wanted: 4 };
/** Seconds for which a start waits for the wanted scans. */
const PATIENCE = 3.5;
/** The second pass deskews the scans with the motion that the first pass found. */
const PASSES = 2;
/** Metres and radians by which a scan may lie off the fit, beyond what the velocity's sigma explains. */
const SLACK = { position: 0.05, rotation: 0.01 };
/** Between scans that are further apart, the gyro's unknown bias adds this many rad/s to the slack. */
const SLACK_TURN_RATE = 0.01;
/** A registration is false if it matches less than this share of the points that the first scan matches in itself. */
const LEAST_OVERLAP = 0.25;
/** A fit is false if one of its shifts has less than this share of the votes for the best shift. */
const LEAST_SUPPORT = 0.7;
/** What the IMU's noise and a young map add to a registration: metres and radians. */
const ROUGHNESS = { position: 0.01, rotation: 0.001 };

interface RegisteredScan {
  t: number;
  /** The pose that the constraints are steps from. */
  T_map_scan: Transform;
  constraints: Constraint[];
}

const poseCovariance = (rotation: number, position: number): SmallMatrix =>
  diagonalMatrix([rotation, position].flatMap((sigma) => [sigma ** 2, sigma ** 2, sigma ** 2]));

const T_scan_map: Transform = { R: R_SCAN_MAP, p: ZERO };
const inMap = (first: Transform, pose: Transform): Transform => compose(invert(compose(first, T_scan_map)), pose);

/** Whitened rows [by unknown, residual] of one registration. */
function rowsOf(first: FittedPose, pose: FittedPose, { T_map_scan, constraints }: RegisteredScan): number[][] {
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
const deskewed = ({ t, packet }: TimedScan, fit: MotionFit, mount: Transform): Float32Array =>
  deskew(packet, sweepOf(packet), (seconds) => fit.poseAt(t + seconds, mount));

/** For each scan but the first: the votes on the sensor's shift from the scan before, in the axes of `R_level_imu`. */
function voteOnShifts(fit: MotionFit, scans: TimedScan[], mount: Transform, R_level_imu: Mat3): ShiftVotes[] {
  const views = scans.map((scan) =>
    topView(deskewed(scan, fit, mount), mul(R_level_imu, fit.poseAt(middleOf(scan), mount).R)),
  );
  return views.slice(1).map((view, k) => new ShiftVotes(views[k], view, middleOf(scans[k + 1]) - middleOf(scans[k])));
}

/** Registers the scans one after the other and refines the fit. False as soon as a scan does not fit the others. */
function followScans(fit: MotionFit, scans: TimedScan[], mount: Transform, variance: number): boolean {
  const map = createLocalMap(0);
  const start = middleOf(scans[0]);
  const registered: RegisteredScan[] = [];
  // All scans are deskewed with the same motion, so that their remaining distortion cancels.
  const clouds = scans.map((scan) => deskewed(scan, fit, mount));
  const firstPose = inMap(fit.poseAt(start, mount), fit.poseAt(start, mount));
  insertScan(map, { points: clouds[0], T_map_scan: firstPose, variance, t: start });
  const ownShare = matchScan(map.voxels, clouds[0], firstPose, new Float64Array(36), variance).matchedShare;
  for (let k = 1; k < scans.length; k++) {
    const [t, points] = [middleOf(scans[k]), clouds[k]];
    const T_map_scan = inMap(fit.poseAt(start, mount), fit.poseAt(t, mount));
    const seconds = t - middleOf(scans[k - 1]);
    const covariance = poseCovariance(
      Math.max(SLACK.rotation, SLACK_TURN_RATE * seconds),
      SLACK.position + Math.min(fit.velocitySigma * seconds, SEARCH_CELL),
    );
    const registration = register(map.voxels, points, { T_map_scan, covariance }, variance);
    if (registration.matches.matchedShare < LEAST_OVERLAP * ownShare) return false;
    insertScan(map, { points, T_map_scan: registration.T_map_scan, novel: registration.matches.novel, variance, t });
    registered.push({ t, T_map_scan, constraints: registration.constraints });
    const rows = registered.flatMap((each) => rowsOf(fit.poseAt(start, mount), fit.poseAt(each.t, mount), each));
    if (rows.length > 0)
      fit.step(
        new Matrix(rows)
          .transpose()
          .mmul(new Matrix(rows))
          .subMatrix(0, UNKNOWNS - 1, 0, UNKNOWNS),
      );
  }
  return true;
}

/** The LiDAR's last scans; undefined until it has sent scans for long enough. */
function recentScans(data: StartData, name: string): TimedScan[] | undefined {
  const { readings } = data;
  const covered = coveredPackets<Scan>(data, name).filter(({ t, packet }) => {
    const sweep = sweepOf(packet);
    return t + sweep.first >= readings[0].t && t + sweep.last <= last(readings).t;
  });
  const first = covered.length === 0 ? -1 : countUntil(covered, last(covered).t - SECONDS) - 1;
  if (first < 0) return undefined;
  return covered.slice(Math.max(Math.min(first, covered.length - SCANS.wanted), 0));
}

function proposeFrom(
  { readings, context, calibrations }: StartData,
  name: string,
  config: LidarConfig,
  scans: TimedScan[],
): StartProposal {
  const fit = new MotionFit(
    context,
    readings.slice(countUntil(readings, scans[0].t + sweepOf(scans[0].packet).first) - 1),
  );
  const [mount, variance] = [mountOf(calibrations[name]), config.noise ** 2];
  const R_level_imu = levelRotation(fit.up);
  const votes = voteOnShifts(fit, scans, mount, R_level_imu);
  const shiftAfter = (k: number): Vec3 =>
    apply(R_level_imu, sub(fit.poseAt(middleOf(scans[k + 1]), mount).p, fit.poseAt(middleOf(scans[k]), mount).p));
  const [x, y] = sub(votes[0].best, shiftAfter(0));
  fit.guessVelocity(scale(applyTransposed(R_level_imu, [x, y, 0]), 1 / (middleOf(scans[1]) - middleOf(scans[0]))));
  let isOverlapping = followScans(fit, scans, mount, variance);
  for (let pass = 1; isOverlapping && pass < PASSES; pass++) isOverlapping = followScans(fit, scans, mount, variance);
  const isFitted = isOverlapping && votes.every((each, k) => each.supportFor(shiftAfter(k)) >= LEAST_SUPPORT);
  const hasMoved = votes.every((each) => each.supportFor(ZERO) < LEAST_SUPPORT);
  const isEnough = scans.length >= (last(readings).t - readings[0].t < PATIENCE ? SCANS.wanted : SCANS.fewest);
  return {
    rulesOutStaticStart: hasMoved || (isFitted && fit.isMoving),
    start: () => (isFitted && fit.isKnown && isEnough ? fit.toStart(`from the IMU and ${name}`) : undefined),
  };
}

export const lidarStart: StartMethod<LidarConfig> = {
  rank: 3,
  propose(data, lidars) {
    const [name, config] = lidars.find(([each]) => data.packets[each].length > 0) ?? [];
    const scans = name === undefined ? undefined : recentScans(data, name);
    return name && config && scans ? proposeFrom(data, name, config, scans) : undefined;
  },
};
