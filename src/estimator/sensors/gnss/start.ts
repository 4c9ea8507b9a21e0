// A start in motion from the IMU and GNSS. Fixes give the velocity but not the heading, which shows only when the
// acceleration changes; so one filter starts for each of several headings, and their likelihoods decide.
import { Matrix, solve } from 'ml-matrix';
import { apply, column, mul, transposedMul } from '../../../math/mat3.js';
import { levelRotation, yawRotation } from '../../../math/so3.js';
import { countUntil, last, type Stamped } from '../../../math/time.js';
import { add, dot, lerp, norm, sub, type Vec3, vec3, ZERO } from '../../../math/vec3.js';
import type { GnssConfig, GnssPacket } from '../../../protocol/sensors/gnss.js';
import { type Fix, UNKNOWN_HEIGHT } from '../../alignment/keyframes.js';
import { mountOf } from '../../fusion/calibration.js';
import {
  ACCELERATION_SIGMA,
  type ConsensusRule,
  findConsensus,
  outliersOf,
  shareAt,
  sigmasOffLine,
} from '../../init/consensus.js';
import type { StartMethod } from '../../init/start-method.js';
import {
  coveredPackets,
  HYPOTHESIS_SIGMA,
  type InitialEstimate,
  initialSigma,
  integrateReadings,
  type Start,
  type StartData,
  YAW_HYPOTHESES,
} from '../../init/start.js';
import { pathAt } from '../../trajectory/inertial-path.js';
import { fixOf, levelled } from './fix.js';

const SHORTEST_SECONDS = 0.9;
/** A prior sigma of the velocity in m/s, which matters only to fixes without a height. */
const VELOCITY_SIGMA = 1000;
const MOVING_SIGMAS = 4;
/** The log prior of reversing, for each m/s: the faster a vehicle moves, the less likely it is to be reversing. */
const REVERSING_LOG_PRIOR = -8;

type HeldFix = Fix & Stamped & { packet: GnssPacket };

/** What one receiver has shown of the last seconds. */
interface RecentFixes {
  sensor: string;
  fixes: HeldFix[];
  /** Undefined while the fixes have no consensus. */
  inliers?: HeldFix[];
  /** The sigma of the horizontal way from the first inlier to the last. */
  sigma: number;
  isMoving: boolean;
}

const STEADY_MOTION: ConsensusRule<HeldFix> = {
  seconds: SHORTEST_SECONDS,
  missOf: (first, fix, end) =>
    sigmasOffLine(sub(fix.enu, lerp(first.enu, end.enu, shareAt(first, fix, end))), first, fix, end),
};

/** A parabola through the fixes: p + v τ + a τ² / 2, for τ seconds after the first. */
function fitPath(fixes: HeldFix[]): Record<'p' | 'v' | 'a', Vec3> {
  const [{ t, enu: first }] = fixes;
  const priors = [
    [0, 1 / VELOCITY_SIGMA, 0],
    [0, 0, 1 / ACCELERATION_SIGMA],
  ];
  const axes = [0, 1, 2].map((axis) => {
    const design = fixes.map((fix) => [1, fix.t - t, (fix.t - t) ** 2 / 2].map((value) => value / fix.sigma[axis]));
    const targets = fixes.map(({ enu, sigma }) => (enu[axis] - first[axis]) / sigma[axis]);
    return solve(new Matrix([...design, ...priors]), Matrix.columnVector([...targets, 0, 0])).to1DArray();
  });
  const [offset, v, a] = [0, 1, 2].map((order) => vec3(axes.map((fit) => fit[order])));
  return { p: add(first, offset), v, a };
}

function recentFixes(data: StartData, sensor: string, config: GnssConfig): RecentFixes | undefined {
  const fixes = coveredPackets<GnssPacket>(data, sensor).flatMap(({ t, packet }) => {
    const fix = fixOf(packet, config, data.context);
    return fix ? [{ t, packet, ...fix }] : [];
  });
  if (fixes.length < 2 || last(fixes).t - fixes[0].t < SHORTEST_SECONDS) return undefined;
  const inliers = findConsensus(fixes, STEADY_MOTION, data);
  const ends = [(inliers ?? fixes)[0], last(inliers ?? fixes)];
  const moved = sub(ends[1].enu, ends[0].enu);
  const sigma = Math.hypot(...ends.map((fix) => Math.max(fix.sigma[0], fix.sigma[1])));
  return { sensor, fixes, inliers, sigma, isMoving: Math.hypot(moved[0], moved[1]) > MOVING_SIGMAS * sigma };
}

function startAlong(data: StartData, recent: RecentFixes, inliers: HeldFix[]): Start {
  const { context, calibrations } = data;
  context.level.moveTo(inliers[0].enu);
  const path = fitPath(inliers.map((fix) => levelled(fix, context)));
  const [{ t }, { t: end }] = [inliers[0], last(inliers)];
  const readings = data.readings.slice(countUntil(data.readings, t) - 1, countUntil(data.readings, end) + 1);
  // The orientation must turn the mean specific force in the first IMU frame onto the mean specific force in the world.
  const R_level_imu = levelRotation(pathAt(integrateReadings(readings, ZERO), Infinity).v);
  const R_level_world = levelRotation(sub(path.a, context.gravity));
  const rolling = context.aiding.find(([name, { enabled }]) => enabled && context.traitsOf(name).isRollingFrame);
  const forward = rolling && column(mountOf(calibrations[rolling[0]]).R, 0);
  const facing = forward ? apply(R_level_imu, forward) : [1, 0];
  const course = Math.atan2(path.v[1], path.v[0]) - Math.atan2(facing[1], facing[0]);

  const sigma = initialSigma(context, {
    tilt: 0.2,
    yaw: HYPOTHESIS_SIGMA,
    position: 10 + 3 * recent.sigma,
    height: inliers.every(({ lacksHeight }) => lacksHeight) ? UNKNOWN_HEIGHT : undefined,
    velocity: 3 + (3 * recent.sigma) / (end - t),
  });
  const estimates = YAW_HYPOTHESES.map((yaw): InitialEstimate => {
    const R = transposedMul(R_level_world, mul(yawRotation(course + yaw), R_level_imu));
    const isReversing = forward && recent.isMoving && dot(apply(R, forward), path.v) < 0;
    const p = sub(path.p, apply(R, mountOf(calibrations[recent.sensor]).p));
    return {
      R,
      p,
      v: path.v,
      gyroBias: ZERO,
      accelBias: ZERO,
      sigma,
      logPrior: isReversing ? REVERSING_LOG_PRIOR * norm(path.v) : 0,
    };
  });
  const outliers = outliersOf(recent.fixes, inliers);
  return { t, estimates, how: `from the IMU and ${recent.sensor}`, frame: 'local', isAligned: true, outliers };
}

export const gnssStart: StartMethod<GnssConfig> = {
  rank: 4,
  propose(data, receivers) {
    const byPrecision = receivers
      .flatMap(([name, config]) => recentFixes(data, name, config) ?? [])
      .sort((a, b) => a.sigma - b.sigma);
    const recent = byPrecision.find(({ inliers }) => inliers) ?? byPrecision.at(0);
    return (
      recent && {
        rulesOutStaticStart: recent.isMoving,
        start: () => recent.inliers && startAlong(data, recent, recent.inliers),
      }
    );
  },
};
