// A keyframe's registration in a submap, as an edge of the pose graph.
import { shareOnMap, shareThroughWalls } from '../../maps/fit.js';
import { DIRECTIONS, registerInMap } from '../../maps/match.js';
import { levelScan, type LevelScan } from '../../maps/sample.js';
import type { StoredMap } from '../../maps/stored-map.js';
import { mul } from '../../math/mat3.js';
import { pointsWithin } from '../../math/points.js';
import { compose, invert, type Transform } from '../../math/se3.js';
import { diagonalMatrix, invertDestructively, product, type SmallMatrix } from '../../math/small-matrix.js';
import type { Vec3 } from '../../math/vec3.js';
import type { Constraint } from '../../scans/constraints.js';
import type { Edge } from '../graph/pose-graph.js';
import type { Keyframe } from '../odometry/drive-log.js';
import { inAxesOf } from '../odometry/odometry-graph.js';
import { type Kind, nearestOf, SCALES, type Stretch } from './submap.js';

/** A drive, as far as it has been solved. */
export interface Drive {
  kind: Kind;
  keyframes: Keyframe[];
  stretches: Stretch[];
  poses: Transform[];
}

export interface LoopEdge extends Edge {
  /** The two stretches that it joins. */
  tie: [number, number];
  /** The scan fixed every direction that its kind of map can. */
  isWhole: boolean;
  /** Of the scan's landmarks, on the submap. */
  share: number;
}

/** The error that all points of a registration share, in radians and metres. */
const SHARED_ERROR = diagonalMatrix([0.002, 0.002, 0.002, 0.015, 0.015, 0.015].map((sigma) => sigma ** 2));
/** How far a guess may be off, in radians and metres. */
const GUESS = diagonalMatrix([0.01, 0.01, 0.02, 0.15, 0.15, 0.15].map((sigma) => sigma ** 2));
/** A grid has no heights, but two passes through one place are on one floor. */
const SAME_FLOOR: Constraint = { row: [0, 0, 0, 0, 0, 1], value: 0, variance: 0.3 ** 2 };
/** Shares of a scan's landmarks. If nearly the whole scan fits, beams through walls have passed gaps that a voxel closes. */
const FIT = { onMap: 0.5, throughWalls: 0.15, whole: 0.95 };

/** A keyframe's points from the IMU, in the world's axes. Those that no submap reaches are left out. */
export function levelScanOf({ keyframes, poses, kind }: Drive, index: number): LevelScan {
  const { points, isPlanar } = keyframes[index];
  return levelScan(pointsWithin(points, SCALES[kind].range), poses[index].R, isPlanar, kind);
}

/** (Λ⁻¹ + shared)⁻¹, written so that Λ may be singular. */
function informationOf(constraints: Constraint[]): SmallMatrix {
  const own = new Float64Array(36).map((_, k) =>
    constraints.reduce((sum, { row, variance }) => sum + (row[Math.floor(k / 6)] * row[k % 6]) / variance, 0),
  );
  const factor = product(new Float64Array(36), own, SHARED_ERROR).map((value, k) => value + Number(k % 7 === 0));
  return product(new Float64Array(36), invertDestructively(new Float64Array(36), factor), own);
}

export interface Placement {
  /** The keyframe, its stretch, and the stretch whose submap it is placed in. */
  index: number;
  tie: [number, number];
  /** Of its level scan. */
  T_map_scan: Transform;
}

function edgeOf(
  { poses, stretches, kind }: Drive,
  { index, tie, T_map_scan }: Placement,
  constraints: Constraint[],
): Omit<LoopEdge, 'share'> {
  const { index: from } = nearestOf(stretches[tie[1]], poses, T_map_scan.p);
  const [x, y, z] = T_map_scan.p;
  const p: Vec3 = [x, y, kind === 'grid' ? poses[from].p[2] : z];
  const T_from_to = compose(invert(poses[from]), { R: mul(T_map_scan.R, poses[index].R), p });
  const information = inAxesOf(
    poses[from],
    informationOf(kind === 'grid' ? [...constraints, SAME_FLOOR] : constraints),
  );
  return {
    from,
    to: index,
    T_from_to,
    information,
    isLoop: true,
    tie,
    isWhole: constraints.length >= DIRECTIONS[kind],
  };
}

/** Registers a keyframe from a guess; undefined if its scan does not bear that place out. */
export function verify(drive: Drive, submap: StoredMap, guess: Placement): LoopEdge | undefined {
  const { points, landmarks } = levelScanOf(drive, guess.index);
  const prior = { T_map_scan: guess.T_map_scan, covariance: GUESS };
  const { T_map_scan, constraints } = registerInMap(submap, points, prior, drive.keyframes[guess.index].noise);
  const share = shareOnMap(submap, landmarks, T_map_scan);
  if (constraints.length === 0 || share < FIT.onMap) return undefined;
  if (share < FIT.whole && shareThroughWalls(submap, landmarks, T_map_scan) > FIT.throughWalls) return undefined;
  return { ...edgeOf(drive, { ...guess, T_map_scan }, constraints), share };
}
