// Each scan is registered to the scan before. The motion distorts both alike, so neither is deskewed.
import { apply } from '../../../math/mat3.js';
import { samplePoints } from '../../../math/points.js';
import { compose, IDENTITY_TRANSFORM, type Transform } from '../../../math/se3.js';
import { diagonalMatrix } from '../../../math/small-matrix.js';
import { exp } from '../../../math/so3.js';
import { scale, type Vec3, ZERO } from '../../../math/vec3.js';
import type { LidarConfig, Scan } from '../../../protocol/sensors/lidar.js';
import { sweepOf } from '../../../scans/deskew.js';
import { createLocalMap, insertScan } from '../../../scans/local-map.js';
import { register } from '../../../scans/register.js';
import type { Voxels } from '../../../scans/voxels.js';
import { type EgoMotionSource, incrementBetween } from '../ego-motion.js';

interface Previous {
  t: number;
  voxels: Voxels;
  /** The turn rate and the velocity of the increment that ended at this scan. */
  rate: Vec3;
  velocity: Vec3;
}

const SECONDS_BETWEEN_SCANS = 0.18;
const MOST_POINTS = 1500;
/** How far a scan may lie from where the last increment predicts it, in radians and metres. */
const PREDICTION_COVARIANCE = diagonalMatrix([0.05, 0.05, 0.05, 0.7, 0.7, 0.7].map((sigma) => sigma ** 2));
const SIGMA = { orientation: 0.003, position: 0.02 };

export const lidarEgoMotion: EgoMotionSource<LidarConfig, Scan, Previous> = {
  isCostly: true,
  observe(history, scan, { noise }) {
    const { previous } = history;
    const t = scan.t + sweepOf(scan).middle;
    if (previous && t - previous.t < SECONDS_BETWEEN_SCANS) return undefined;
    const [map, variance] = [createLocalMap(t), noise ** 2];
    insertScan(map, { points: scan.points, T_map_scan: IDENTITY_TRANSFORM, variance, t });
    history.previous = { t, voxels: map.voxels, rate: ZERO, velocity: ZERO };
    if (!previous) return undefined;

    const seconds = t - previous.t;
    const half = exp(scale(previous.rate, seconds / 2));
    const guess: Transform = compose(
      { R: half, p: apply(half, scale(previous.velocity, seconds)) },
      { R: half, p: ZERO },
    );
    const { T_map_scan, constraints } = register(
      previous.voxels,
      samplePoints(scan.points, MOST_POINTS),
      { T_map_scan: guess, covariance: PREDICTION_COVARIANCE },
      variance,
    );
    if (constraints.length < 5) return undefined;
    const increment = incrementBetween({ t: previous.t, ...IDENTITY_TRANSFORM }, { t, ...T_map_scan }, SIGMA);
    Object.assign(history.previous, { rate: increment.turn?.rate, velocity: increment.travel?.vector });
    return constraints.length === 6 ? increment : { ...increment, travel: undefined };
  },
};
