// Across a reset no odometry can contradict a false loop. Such a loop must therefore make the scans around it fit as well,
// and the loops that agree with it must clearly outweigh any others.
import { mulTransposed } from '../../math/mat3.js';
import { compose, invert, type Transform, transformPoint } from '../../math/se3.js';
import { yawOf } from '../../math/so3.js';
import { distance } from '../../math/vec3.js';
import type { DriftGraph } from './drift.js';
import { type Drive, type LoopEdge, type Placement, verify } from './loop-edge.js';
import { nearestOf, submapOf } from './submap.js';

interface Join {
  loop: LoopEdge;
  /** Where it would move its keyframe's part. */
  T_joined_apart: Transform;
  /** The scans around it that fit, less a multiple of those that should and do not. */
  support: number;
}

/** The scans that are tried: one every so many metres, within so many stretches of the loop. */
const TRIED = { metres: 1.5, stretches: 2 };
const MISFIT_COST = 2;
/** A scan is tried within these metres of the other part's path. Further off, a wall may stand between them. */
const NEAR = 3;
/** The least support of a loop, and the factor by which the best group of loops must lead the next. */
const PROOF = { support: 7, lead: 2 };
/** Two loops agree within these metres, this share of the distance between them, and these radians. */
const AGREEMENT = { metres: 1, share: 0.03, radians: 0.15 };

function weigh(drive: Drive, graph: DriftGraph, joins: Join[]): void {
  const { stretches, keyframes, poses, kind } = drive;
  const plan = stretches.map((): [Join, Placement][] => []);
  const around = (stretch: number): number[] =>
    [...graph.from(stretch, poses, Infinity).keys()].slice(0, 2 * TRIED.stretches + 1);
  const stepOf = (index: number): number => Math.floor(keyframes[index].metres / TRIED.metres);
  for (const join of joins) {
    const [own, others] = join.loop.tie.map(around);
    for (const stretch of own) {
      for (const index of stretches[stretch].own.filter(
        (each, k, all) => k === 0 || stepOf(each) > stepOf(all[k - 1]),
      )) {
        const p = transformPoint(join.T_joined_apart, poses[index].p);
        const target = others.find((other) => nearestOf(stretches[other], poses, p).metres < NEAR);
        if (target !== undefined)
          plan[target].push([join, { index, tie: [stretch, target], T_map_scan: { R: join.T_joined_apart.R, p } }]);
      }
    }
  }
  plan.forEach((planned, target) => {
    if (planned.length === 0) return;
    const submap = submapOf(stretches[target], keyframes, poses, kind);
    for (const [join, placement] of planned) join.support += verify(drive, submap, placement) ? 1 : -MISFIT_COST;
  });
}

function agree({ poses }: Drive, a: Join, b: Join): boolean {
  const { p } = poses[b.loop.to];
  const miss = distance(transformPoint(a.T_joined_apart, p), transformPoint(b.T_joined_apart, p));
  const turn = Math.abs(yawOf(mulTransposed(a.T_joined_apart.R, b.T_joined_apart.R)));
  return turn < AGREEMENT.radians && miss < AGREEMENT.metres + AGREEMENT.share * distance(poses[a.loop.to].p, p);
}

/** Of joins between the same two parts: the group that wins, if one does. */
function winnersOf(drive: Drive, joins: Join[]): Join[] {
  const groups: Join[][] = [];
  for (const join of joins.filter(({ support }) => support >= PROOF.support).sort((a, b) => b.support - a.support)) {
    const group = groups.find(([first]) => agree(drive, first, join));
    if (group) group.push(join);
    else groups.push([join]);
  }
  const supportOf = (group: Join[]): number => group.reduce((sum, { support }) => sum + support, 0);
  const [best = [], next = []] = groups.sort((a, b) => supportOf(b) - supportOf(a));
  return supportOf(best) >= PROOF.lead * supportOf(next) ? best : [];
}

/** Of loops between parts that nothing ties yet, those that can be believed. */
export function joinParts(drive: Drive, graph: DriftGraph, loops: LoopEdge[]): LoopEdge[] {
  const { poses, keyframes } = drive;
  const joins = loops.map((loop) => ({
    loop,
    T_joined_apart: compose(compose(poses[loop.from], loop.T_from_to), invert(poses[loop.to])),
    support: 0,
  }));
  weigh(drive, graph, joins);
  const partsOf = ({ loop }: Join): string => `${keyframes[loop.from].part} ${keyframes[loop.to].part}`;
  return [...new Set(joins.map(partsOf))]
    .flatMap((parts) =>
      winnersOf(
        drive,
        joins.filter((join) => partsOf(join) === parts),
      ),
    )
    .map(({ loop }) => loop);
}
