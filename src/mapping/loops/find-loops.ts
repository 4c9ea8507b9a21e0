// Finds where a drive has come back. Earlier stretches within the drift are ranked by how their places look, and the
// best are searched at every heading that the drift allows. A loop needs the only place that fits, and a registration.
import { type Keyframe as View, queryOf } from '../../estimator/localization/keyframes.js';
import { advanceSearch, type Query, type Region, startSearch } from '../../maps/place-search.js';
import type { StoredMap } from '../../maps/stored-map.js';
import { compose, type Transform } from '../../math/se3.js';
import { yawOf } from '../../math/so3.js';
import { distance, type Vec3 } from '../../math/vec3.js';
import { type Drift, type DriftGraph, UNKNOWN_DRIFT } from './drift.js';
import { joinParts } from './join-parts.js';
import { type Drive, levelScanOf, type LoopEdge, verify } from './loop-edge.js';
import { describePlace, placeDistance } from './place-descriptor.js';
import { nearestOf, SCALES, submapOf } from './submap.js';

/** A keyframe whose place is looked for. */
export interface Probe {
  index: number;
  stretch: number;
  descriptor: Float32Array;
  /** The stretches that it has been searched in. */
  searched: Set<number>;
}

/** The metres of drift between the stretches that a round looks at, and in how many of them each probe is searched for. */
export interface Round {
  leastDrift: number;
  mostDrift: number;
  candidates: number;
}

interface Attempt {
  probe: Probe;
  drift: Drift;
}

const PROBES_PER_STRETCH = 3;
/** A laser's query joins this many keyframes, since one scan shows little. */
const JOINED = { grid: 8, cloud: 1 };
/** The search's cell in metres, by which a query is thinned. */
const QUERY_CELL = { grid: 0.15, cloud: 0.4 };
const FEWEST_LANDMARKS = 25;
const BEYOND_DRIFT = { metres: 4, radians: 0.3 };
/** Across a reset, so many places in one submap are left for the scans around the probe to decide among. */
const MOST_OPEN_PLACES = 6;
/** A search that takes more look-ups has a view that fits too much. */
const MOST_STEPS = 3e7;
/** Within this drift in metres, a corridor is the corridor that the graph has it for, and its two walls make a loop. */
const SURE_DRIFT = 1;

function queryAt(drive: Drive, index: number, stretch: number): Query {
  const joined = drive.stretches[stretch].mapped.filter((each) => each <= index).slice(-JOINED[drive.kind]);
  const views = joined.map((each): View => {
    const { sensor, isPlanar, metres } = drive.keyframes[each];
    return { ...levelScanOf(drive, each), sensor, isPlanar, metres, position: drive.poses[each].p, yaw: 0 };
  });
  return queryOf(views, QUERY_CELL[drive.kind]);
}

export const probesOf = (drive: Drive): Probe[][] =>
  drive.stretches.map(({ own }, stretch) => {
    const indices = Array.from(
      { length: PROBES_PER_STRETCH },
      (_, k) => own[Math.ceil(((k + 1) * own.length) / PROBES_PER_STRETCH) - 1],
    );
    return [...new Set(indices)].map((index) => {
      const descriptor = describePlace(queryAt(drive, index, stretch).landmarks, SCALES[drive.kind].range);
      return { index, stretch, descriptor, searched: new Set() };
    });
  });

/** For each stretch, the probes to search for in it. */
function planAttempts(drive: Drive, probes: Probe[][], graph: DriftGraph, round: Round): Attempt[][] {
  const { stretches, poses, kind } = drive;
  const attempts = stretches.map((): Attempt[] => []);
  probes.forEach((own, stretch) => {
    const drifts = graph.from(stretch, poses, round.mostDrift);
    // Only the last round looks across resets, where the robot may be anywhere.
    const others = round.mostDrift === Infinity ? stretches.keys() : drifts.keys();
    const earlier = [...others].filter((other) => other < stretch && !graph.areTied(other, stretch));
    for (const probe of own) {
      const { p } = poses[probe.index];
      const candidates = earlier.flatMap((other) => {
        const drift = drifts.get(other) ?? UNKNOWN_DRIFT;
        if (drift.metres < round.leastDrift) return [];
        const reach = drift.metres + SCALES[kind].overlap;
        if (distance(poses[stretches[other].own[0]].p, p) > reach + SCALES[kind].length) return [];
        if (probe.searched.has(other) || nearestOf(stretches[other], poses, p).metres > reach) return [];
        return [
          {
            other,
            drift,
            unlikeness: Math.min(...probes[other].map(({ descriptor }) => placeDistance(descriptor, probe.descriptor))),
          },
        ];
      });
      for (const { other, drift } of candidates.sort((a, b) => a.unlikeness - b.unlikeness).slice(0, round.candidates))
        attempts[other].push({ probe, drift });
    }
  });
  return attempts;
}

/** Odometry may have erred by more than it says, so a place must be the only one well beyond the drift too. */
const regionOf = (position: Vec3, { metres, radians }: Drift): Region => ({
  position,
  metres: metres + BEYOND_DRIFT.metres,
  radians: radians + BEYOND_DRIFT.radians,
  height: metres + 1,
});

function search(drive: Drive, submap: StoredMap, target: number, { probe, drift }: Attempt): LoopEdge[] {
  const { index, stretch } = probe;
  probe.searched.add(target);
  const query = queryAt(drive, index, stretch);
  if (query.landmarks.length < 3 * FEWEST_LANDMARKS) return [];
  const region = drift === UNKNOWN_DRIFT ? undefined : regionOf(drive.poses[index].p, drift);
  const found = startSearch(submap, query, region);
  advanceSearch(submap, found, MOST_STEPS);
  if (!found.isDone || found.places.length > (region ? 1 : MOST_OPEN_PLACES)) return [];
  return found.places.flatMap(({ T_map_scan }) => {
    // A place beyond the drift is a look-alike of a place that this submap does not hold.
    if (distance(T_map_scan.p, drive.poses[index].p) > drift.metres || Math.abs(yawOf(T_map_scan.R)) > drift.radians)
      return [];
    const edge = verify(drive, submap, { index, tie: [stretch, target], T_map_scan });
    return edge && (edge.isWhole || drift.metres < SURE_DRIFT) ? [edge] : [];
  });
}

/** Drops the loops of a keyframe that has been found in two places, as among look-alike aisles. */
function withoutRivals(loops: LoopEdge[], { poses }: Drive, graph: DriftGraph): LoopEdge[] {
  const placeOf = ({ from, T_from_to }: LoopEdge): Transform['p'] => compose(poses[from], T_from_to).p;
  const byKeyframe = new Map<number, LoopEdge[]>();
  for (const loop of loops) byKeyframe.set(loop.to, [...(byKeyframe.get(loop.to) ?? []), loop]);
  const contradict = (a: LoopEdge, b: LoopEdge): boolean => {
    const metres = distance(placeOf(a), placeOf(b));
    return graph.from(a.tie[1], poses, metres).has(b.tie[1]);
  };
  return [...byKeyframe.values()].filter((own) => !own.some((a) => own.some((b) => contradict(a, b)))).flat();
}

/** One round's loops. It yields its share of the work. */
export function* findLoops(
  drive: Drive,
  probes: Probe[][],
  graph: DriftGraph,
  round: Round,
): Generator<number, LoopEdge[]> {
  const [loops, acrossResets]: LoopEdge[][] = [[], []];
  for (const [target, attempts] of planAttempts(drive, probes, graph, round).entries()) {
    if (attempts.length === 0) continue;
    const submap = submapOf(drive.stretches[target], drive.keyframes, drive.poses, drive.kind);
    for (const attempt of attempts)
      (attempt.drift === UNKNOWN_DRIFT ? acrossResets : loops).push(...search(drive, submap, target, attempt));
    yield target / drive.stretches.length;
  }
  return [...withoutRivals(loops, drive, graph), ...joinParts(drive, graph, acrossResets)];
}
