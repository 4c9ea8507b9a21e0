// Closes a drive's loops, the shortest first: each round makes the drift smaller for the next, and so its searches surer.
import { row } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import { distance } from '../../math/vec3.js';
import { optimize } from '../graph/optimize.js';
import type { PoseGraph } from '../graph/pose-graph.js';
import type { Keyframe } from '../odometry/drive-log.js';
import { DriftGraph } from './drift.js';
import { findLoops, probesOf, type Round } from './find-loops.js';
import type { Drive, LoopEdge } from './loop-edge.js';
import { registerOverlaps } from './overlaps.js';
import { stretchesOf } from './submap.js';

export interface ClosedLoops {
  poses: Transform[];
  loops: (LoopEdge & { isKept: boolean })[];
}

/** Stretches with less drift than the first round's need no further search. The last takes what the longest loops have brought near. */
const NEAR = 1.5;
const ROUNDS: Round[] = [
  { leastDrift: 0, mostDrift: NEAR, candidates: 1 },
  ...[4, 12, Infinity, 4].map((mostDrift) => ({ leastDrift: NEAR, mostDrift, candidates: 4 })),
];
/** The overlaps are registered again if they have moved a keyframe by more than these metres. */
const [REFINEMENTS, SETTLED] = [2, 0.03];
const KEPT_WEIGHT = 0.5;
/** A laser closes loops if its returns lie within this many metres of its own height for each metre of range. */
const LEVEL = 0.15;

function isLevel({ points, origin, T_odometry_imu: { R } }: Keyframe): boolean {
  const up = row(R, 2);
  for (let at = 0; at < points.length; at += 3) {
    const [x, y, z] = [points[at] - origin[0], points[at + 1] - origin[1], points[at + 2] - origin[2]];
    if (Math.abs(up[0] * x + up[1] * y + up[2] * z) > LEVEL * Math.hypot(x, y, z)) return false;
  }
  return true;
}

function driveOf(keyframes: Keyframe[], poses: Transform[]): Drive {
  const kind = keyframes.every(({ isPlanar }) => isPlanar) ? 'grid' : 'cloud';
  const usable = [...keyframes.keys()].filter((index) =>
    kind === 'grid' ? isLevel(keyframes[index]) : !keyframes[index].isPlanar,
  );
  return { kind, keyframes, poses, stretches: stretchesOf(keyframes, usable, kind) };
}

function* scaled<Result>(work: Generator<number, Result>, step: number): Generator<number, Result> {
  for (let next = work.next(); ; next = work.next()) {
    if (next.done) return next.value;
    yield (step + next.value) / (ROUNDS.length + REFINEMENTS);
  }
}

/** Yields its progress, from 0 to 1. */
export function* closeLoops(keyframes: Keyframe[], odometry: PoseGraph): Generator<number, ClosedLoops> {
  const drive = driveOf(keyframes, odometry.poses);
  const probes = probesOf(drive);
  let loops: ClosedLoops['loops'] = [];
  const driftGraph = (): DriftGraph =>
    new DriftGraph(
      drive.stretches,
      keyframes,
      loops.filter(({ isKept, isWhole }) => isKept && isWhole).map(({ tie }) => tie),
    );
  const solve = (edges: LoopEdge[]): boolean[] => {
    const { poses, edgeWeights } = optimize({ ...odometry, poses: drive.poses, edges: [...odometry.edges, ...edges] });
    drive.poses = poses;
    return edges.map((_, k) => edgeWeights[odometry.edges.length + k] > KEPT_WEIGHT);
  };

  if (odometry.positions.length > 0) solve([]);
  for (const [step, round] of ROUNDS.entries()) {
    const found = yield* scaled(findLoops(drive, probes, driftGraph(), round), step);
    if (found.length === 0) continue;
    const all = [...loops, ...found];
    loops = solve(all).map((isKept, k) => ({ ...all[k], isKept }));
  }
  for (let round = 0; round < REFINEMENTS; round++) {
    const overlaps = yield* scaled(registerOverlaps(drive, driftGraph()), ROUNDS.length + round);
    const before = drive.poses;
    solve([...loops.filter(({ isKept }) => isKept), ...overlaps]);
    if (before.every(({ p }, k) => distance(p, drive.poses[k].p) < SETTLED)) break;
  }
  return { poses: drive.poses, loops };
}
