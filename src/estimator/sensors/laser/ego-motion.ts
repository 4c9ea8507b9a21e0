// Each scan is registered to the scan before. The motion distorts both alike, so neither is de-skewed.
import { apply, IDENTITY } from '../../../math/mat3.js';
import { IDENTITY_TRANSFORM } from '../../../math/se3.js';
import { exp } from '../../../math/so3.js';
import { scale, type Vec3, ZERO } from '../../../math/vec3.js';
import type { LaserConfig, LaserScan } from '../../../protocol/sensors/laser.js';
import { pointsOf } from '../../../scans/planar/beams.js';
import { countOf, featuresOf } from '../../../scans/planar/features.js';
import { createLineMap, insertFeatures, type LineMap } from '../../../scans/planar/line-map.js';
import { searchFeatures } from '../../../scans/planar/register.js';
import { type EgoMotionSource, incrementBetween, type MotionIncrement } from '../ego-motion.js';

interface Previous {
  t: number;
  map: LineMap;
  /** The turn rate and the velocity of the increment that ended at this scan. */
  rate: Vec3;
  velocity: Vec3;
}

const SECONDS_BETWEEN_SCANS = 0.18;
const SIGMA = { orientation: 0.005, position: 0.02 };
/** A registration is false if less than this share of the features support it. */
const LEAST_SUPPORT = 0.4;

export function followScan(
  history: { previous?: Previous },
  scan: LaserScan,
  config: LaserConfig,
): MotionIncrement | undefined {
  const { previous } = history;
  const t = scan.t + ((scan.timeIncrement ?? 0) * (scan.ranges.length - 1)) / 2;
  if (previous && t - previous.t < SECONDS_BETWEEN_SCANS) return undefined;
  const features = featuresOf(pointsOf(scan, config).points, {
    R_map_scan: IDENTITY,
    isLevel: false,
    variance: config.noise ** 2,
    beamAngle: Math.abs(scan.angleIncrement),
  });
  const map = createLineMap(t);
  insertFeatures(map, features, IDENTITY_TRANSFORM, t);
  history.previous = { t, map, rate: ZERO, velocity: ZERO };
  if (!previous) return undefined;

  const seconds = t - previous.t;
  const guess = {
    R: exp(scale(previous.rate, seconds)),
    p: apply(exp(scale(previous.rate, seconds / 2)), scale(previous.velocity, seconds)),
  };
  const prior = { T_map_scan: guess, covariance: new Float64Array(36) };
  const { T_map_scan, constraints, matches } = searchFeatures(previous.map, features, prior);
  if (constraints.length < 2 || matches.support < LEAST_SUPPORT * countOf(features)) return undefined;
  const { turn, travel, ...span } = incrementBetween(
    { t: previous.t, ...IDENTITY_TRANSFORM },
    { t, ...T_map_scan },
    SIGMA,
  );
  Object.assign(history.previous, { rate: turn?.rate, velocity: travel?.vector });
  return { ...span, turn: turn && { ...turn, veer: 0 }, travel: constraints.length === 3 ? travel : undefined };
}

export const laserEgoMotion: EgoMotionSource<LaserConfig, LaserScan, Previous> = {
  isCostly: true,
  isPlanar: true,
  observe: followScan,
};
