// Once the loops are closed, every keyframe lies near its true place. Each is then registered in the other passes that it
// overlaps, which ties those passes together along their whole length.
import { IDENTITY } from '../../math/mat3.js';
import type { DriftGraph } from './drift.js';
import { type Drive, type LoopEdge, verify } from './loop-edge.js';
import { nearestOf, SCALES, submapOf } from './submap.js';

/** So that a place which is passed a hundred times costs no more for each pass than one passed four times. */
const MOST_STRETCHES = 3;
/** With more drift than this many metres, a registration from the graph's pose may settle on the wrong wall. */
const MOST_DRIFT = 2;

/** For each stretch, the keyframes to register in it, each with its own stretch. */
function planOverlaps({ stretches, poses, kind }: Drive, graph: DriftGraph): [number, number][][] {
  const plan = stretches.map((): [number, number][] => []);
  const { overlap, length } = SCALES[kind];
  stretches.forEach(({ own }, stretch) => {
    const near = [...graph.from(stretch, poses, MOST_DRIFT).keys()].filter(
      (other) => other !== stretch && nearestOf(stretches[other], poses, poses[own[0]].p).metres < overlap + length,
    );
    for (const index of own) {
      const overlapping = near
        .filter((other) => !stretches[other].mapped.includes(index))
        .map((other) => ({ other, metres: nearestOf(stretches[other], poses, poses[index].p).metres }))
        .filter(({ metres }) => metres < overlap);
      for (const { other } of overlapping.sort((a, b) => a.metres - b.metres).slice(0, MOST_STRETCHES))
        plan[other].push([index, stretch]);
    }
  });
  return plan;
}

/** Yields its progress, from 0 to 1. */
export function* registerOverlaps(drive: Drive, graph: DriftGraph): Generator<number, LoopEdge[]> {
  const { stretches, keyframes, poses, kind } = drive;
  const edges: LoopEdge[] = [];
  for (const [target, planned] of planOverlaps(drive, graph).entries()) {
    if (planned.length === 0) continue;
    const submap = submapOf(stretches[target], keyframes, poses, kind);
    for (const [index, stretch] of planned) {
      const edge = verify(drive, submap, {
        index,
        tie: [stretch, target],
        T_map_scan: { R: IDENTITY, p: poses[index].p },
      });
      if (edge) edges.push(edge);
    }
    yield target / stretches.length;
  }
  return edges;
}
