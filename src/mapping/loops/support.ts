// One view can fit a look-alike. A loop that would move its keyframe far must therefore make the scans around that
// keyframe fit as well, and beat its rivals: the graph as it is, or across a reset the other loops.
import { mulTransposed } from '../../math/mat3.js';
import { compose, IDENTITY_TRANSFORM, invert, type Transform, transformPoint } from '../../math/se3.js';
import { yawOf } from '../../math/so3.js';
import { distance } from '../../math/vec3.js';
import type { DriftGraph } from './drift.js';
import { type Drive, type LoopEdge, type Placement, verify } from './loop-edge.js';
import { nearestOf, SCALES, submapOf } from './submap.js';

interface Join {
  loop: LoopEdge;
  /** Where it would move its keyframe's part. */
  T_joined_apart: Transform;
  /** The stretches whose scans are tried, and those whose submaps they may be tried in. */
  own: number[];
  others: number[];
  /** The scans around it that fit, less a multiple of those that should and do not. */
  support: number;
}

/** The scans that are tried: one every so many metres, within so many stretches of the loop. */
const TRIED = { metres: 1.5, stretches: 2 };
/** Look-alikes that lie fewer metres apart are in one submap, whose search has seen both. */
const SMALL_MOVE = 2;
/** Long walls fit at a wrong place too, so only this share of a scan's landmarks supports a place. */
const GOOD_FIT = 0.8;
const MISFIT_COST = 2;
/** A scan is tried within these metres of the other part's path. Further off, a wall may stand between them. */
const NEAR = 3;
/** The least support of a loop across a reset and of any other, and the factor by which a group must lead the next. */
const PROOF = { support: 7, withOdometry: 3, lead: 2 };
/** Two loops agree within these metres, this share of the distance between them, and these radians. */
const AGREEMENT = { metres: 1, share: 0.03, radians: 0.15 };

const supportOf = (edge?: LoopEdge): number => (edge ? Number(edge.share >= GOOD_FIT) : -MISFIT_COST);

function weigh(drive: Drive, joins: Join[]): void {
  const { stretches, keyframes, poses, kind } = drive;
  const plan = stretches.map((): [Join, Placement][] => []);
  const stepOf = (index: number): number => Math.floor(keyframes[index].metres / TRIED.metres);
  for (const join of joins) {
    const { own, others } = join;
    for (const stretch of own) {
      for (const index of stretches[stretch].own.filter(
        (each, k, all) => k === 0 || stepOf(each) > stepOf(all[k - 1]),
      )) {
        const p = transformPoint(join.T_joined_apart, poses[index].p);
        const target = others.find(
          (other) =>
            distance(poses[stretches[other].own[0]].p, p) < SCALES[kind].length + NEAR &&
            nearestOf(stretches[other], poses, p).metres < NEAR,
        );
        if (target !== undefined)
          plan[target].push([join, { index, tie: [stretch, target], T_map_scan: { R: join.T_joined_apart.R, p } }]);
      }
    }
  }
  plan.forEach((planned, target) => {
    if (planned.length === 0) return;
    const submap = submapOf(stretches[target], keyframes, poses, kind);
    for (const [join, placement] of planned) join.support += supportOf(verify(drive, submap, placement));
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
  const totalOf = (group: Join[]): number => group.reduce((sum, { support }) => sum + support, 0);
  const [best = [], next = []] = groups.sort((a, b) => totalOf(b) - totalOf(a));
  return totalOf(best) >= PROOF.lead * totalOf(next) ? best : [];
}

/** The stretches within reach of one, by odometry and by loops. */
const around = ({ poses }: Drive, graph: DriftGraph, stretch: number): number[] => [
  ...graph.from(stretch, poses, Infinity, 2 * TRIED.stretches + 1).keys(),
];

function joinOf(drive: Drive, graph: DriftGraph, loop: LoopEdge): Join {
  const { poses } = drive;
  const T_joined_apart = compose(compose(poses[loop.from], loop.T_from_to), invert(poses[loop.to]));
  const [own, others] = loop.tie.map((stretch) => around(drive, graph, stretch));
  return { loop, T_joined_apart, own, others, support: 0 };
}

/** Whether the moved scan fits its own stretch as well. The place then repeats at that distance, and the loop proves nothing. */
function isSymmetry(drive: Drive, { loop, T_joined_apart }: Join): boolean {
  const { stretches, keyframes, poses, kind } = drive;
  const [stretch] = loop.tie;
  const T_map_scan = { R: T_joined_apart.R, p: transformPoint(T_joined_apart, poses[loop.to].p) };
  const submap = submapOf(stretches[stretch], keyframes, poses, kind);
  return verify(drive, submap, { index: loop.to, tie: [stretch, stretch], T_map_scan }) !== undefined;
}

/** Of loops that odometry allows, those that move their keyframes little, or fit where the graph does not. */
export function borneOut(drive: Drive, graph: DriftGraph, loops: LoopEdge[]): LoopEdge[] {
  const { poses, stretches } = drive;
  const isSmall = ({ from, to, T_from_to }: LoopEdge): boolean =>
    distance(compose(poses[from], T_from_to).p, poses[to].p) < SMALL_MOVE;
  const pairs = loops
    .filter((loop) => !isSmall(loop))
    .map((loop) => {
      const join = joinOf(drive, graph, loop);
      const others = [...stretches.keys()].filter((other) => other < loop.tie[0] && !join.own.includes(other));
      return [join, { ...join, T_joined_apart: IDENTITY_TRANSFORM, others }];
    });
  weigh(drive, pairs.flat());
  const winners = pairs.filter(([moved, unmoved]) => moved.support >= PROOF.withOdometry && unmoved.support <= 0);
  return [
    ...loops.filter(isSmall),
    ...winners.filter(([moved]) => !isSymmetry(drive, moved)).map(([{ loop }]) => loop),
  ];
}

/** Of loops between parts that nothing ties yet, those that can be believed. */
export function joinParts(drive: Drive, graph: DriftGraph, loops: LoopEdge[]): LoopEdge[] {
  const { keyframes } = drive;
  const joins = loops.map((loop) => joinOf(drive, graph, loop));
  weigh(drive, joins);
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
