// Each scan is registered to the one before. Both are bent alike by the motion, so neither is straightened.
import { Matrix } from 'ml-matrix';
import { compose, IDENTITY_TRANSFORM, type Transform } from '../../../math/se3.js';
import { exp } from '../../../math/so3.js';
import { scale, type Vec3, ZERO } from '../../../math/vec3.js';
import { apply } from '../../../math/mat3.js';
import type { LidarConfig, Scan } from '../../../protocol/sensors/lidar.js';
import { strideBetween } from '../pose/witness.js';
import type { Witness } from '../witness.js';
import { sweepOf } from './deskew.js';
import { createLocalMap, insertScan } from './local-map.js';
import { register } from './register.js';
import type { Voxels } from './voxels.js';

interface Previous {
  t: number;
  voxels: Voxels;
  /** The motion that led to it. */
  rate: Vec3;
  velocity: Vec3;
}

const SECONDS_BETWEEN_SCANS = 0.18;
const MOST_POINTS = 1500;
/** How far a scan may lie from where the last motion would put it: radians and metres. */
const SURPRISE = Matrix.diag([0.05, 0.05, 0.05, 0.7, 0.7, 0.7].map((sigma) => sigma ** 2));
const SIGMA = { orientation: 0.003, position: 0.02 };

function sparse(points: Float32Array): Float32Array {
  const share = (3 * MOST_POINTS) / points.length;
  const golden = (Math.sqrt(5) - 1) / 2;
  return points.filter((_, k) => (Math.floor(k / 3) * golden) % 1 < share);
}

export const lidarWitness: Witness<LidarConfig, Scan, Previous> = {
  isCostly: true,
  observe(notes, scan, { noise }) {
    const { held } = notes;
    const t = scan.t + sweepOf(scan).middle;
    if (held && t - held.t < SECONDS_BETWEEN_SCANS) return undefined;
    const [map, variance] = [createLocalMap(t), noise ** 2];
    insertScan(map, { points: scan.points, T_map_scan: IDENTITY_TRANSFORM, variance, t });
    notes.held = { t, voxels: map.voxels, rate: ZERO, velocity: ZERO };
    if (!held) return undefined;

    const seconds = t - held.t;
    const half = exp(scale(held.rate, seconds / 2));
    const guess: Transform = compose({ R: half, p: apply(half, scale(held.velocity, seconds)) }, { R: half, p: ZERO });
    const { T_map_scan, constraints } = register(
      held.voxels,
      sparse(scan.points),
      { T_map_scan: guess, covariance: SURPRISE },
      variance,
    );
    if (constraints.length < 5) return undefined;
    const stride = strideBetween({ t: held.t, ...IDENTITY_TRANSFORM }, { t, ...T_map_scan }, SIGMA);
    Object.assign(notes.held, { rate: stride.turn?.rate, velocity: stride.travel?.vector });
    return constraints.length === 6 ? stride : { ...stride, travel: undefined };
  },
};
