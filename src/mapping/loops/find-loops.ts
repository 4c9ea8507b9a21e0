// Finds where a drive has come back. Earlier stretches within the drift are ranked by how their places look, and the
// best are searched at every heading that the drift allows. A loop needs the only place that fits, and a registration.
import { type Keyframe as View, queryOf } from '../../estimator/localization/keyframes.js';
import { advanceSearch, type Place, type Query, type Region, startSearch } from '../../maps/place-search.js';
import type { StoredMap } from '../../maps/stored-map.js';
import { yawOf } from '../../math/so3.js';
import { distance, type Vec3 } from '../../math/vec3.js';
import { type Drift, type DriftGraph, UNKNOWN_DRIFT } from './drift.js';
import { type Drive, levelScanOf, type LoopEdge, verify } from './loop-edge.js';
import { describePlace, placeDistance } from './place-descriptor.js';
import { nearestOf, SCALES, submapOf } from './submap.js';
import { borneOut, joinParts } from './support.js';

/** A keyframe whose place is looked for. */
export interface Probe {
  index: number;
  stretch: number;
  descriptor: Float32Array;
  /** The stretches that it has been searched in, and the metres of drift then. */
  searched: Map<number, number>;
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
      return { index, stretch, descriptor, searched: new Map() };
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
        const { metres } = nearestOf(stretches[other], poses, p);
        const before = probe.searched.get(other);
        // A search is repeated only once loops have halved its drift.
        if (metres > reach || (before !== undefined && !(drift.metres < before / 2))) return [];
        const unlikeness = Math.min(
          ...probes[other].map(({ descriptor }) => placeDistance(descriptor, probe.descriptor)),
        );
        return [{ other, drift, metres, unlikeness }];
      });
      const likest = candidates.toSorted((a, b) => a.unlikeness - b.unlikeness).slice(0, round.candidates);
      // Where the graph has the probe is the first rival of any other place.
      const nearest = candidates.toSorted((a, b) => a.metres - b.metres).slice(0, round.leastDrift > 0 ? 2 : 0);
      for (const { other, drift } of new Set([...likest, ...nearest])) attempts[other].push({ probe, drift });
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

/** A place within the drift that a probe fits. It has a loop if it is the only one in its submap, and is verified. */
interface Sighting {
  probe: Probe;
  target: number;
  place: Vec3;
  loop?: LoopEdge;
}

function search(drive: Drive, submap: StoredMap, target: number, { probe, drift }: Attempt): Sighting[] {
  const { index, stretch } = probe;
  const { p } = drive.poses[index];
  probe.searched.set(target, drift.metres);
  const query = queryAt(drive, index, stretch);
  if (query.landmarks.length < 3 * FEWEST_LANDMARKS) return [];
  const region = drift === UNKNOWN_DRIFT ? undefined : regionOf(p, drift);
  const found = startSearch(submap, query, region);
  advanceSearch(submap, found, MOST_STEPS);
  const isDecisive = found.isDone && found.places.length <= (region ? 1 : MOST_OPEN_PLACES);
  // A place beyond the drift is a look-alike of a place that this submap does not hold.
  const isNear = ({ T_map_scan }: Place): boolean =>
    distance(T_map_scan.p, p) <= drift.metres && Math.abs(yawOf(T_map_scan.R)) <= drift.radians;
  return found.places.filter(isNear).map(({ T_map_scan }) => {
    const edge = isDecisive ? verify(drive, submap, { index, tie: [stretch, target], T_map_scan }) : undefined;
    return { probe, target, place: T_map_scan.p, loop: edge?.isWhole || drift.metres < SURE_DRIFT ? edge : undefined };
  });
}

const loopsOf = (sightings: Sighting[]): LoopEdge[] => sightings.flatMap(({ loop }) => loop ?? []);

/** Drops the loops of a probe that also fits somewhere else, as among look-alike aisles. */
function withoutRivals(sightings: Sighting[], { poses }: Drive, graph: DriftGraph): LoopEdge[] {
  const byProbe = new Map<Probe, Sighting[]>();
  for (const each of sightings) byProbe.set(each.probe, [...(byProbe.get(each.probe) ?? []), each]);
  // Two places are one if their submaps may have drifted that far apart.
  const contradict = (a: Sighting, b: Sighting): boolean =>
    graph.from(a.target, poses, distance(a.place, b.place)).has(b.target);
  return [...byProbe.values()].flatMap((own) =>
    own.some((a) => a.loop && own.some((b) => contradict(a, b))) ? [] : loopsOf(own),
  );
}

/** One round's loops. Yields its progress, from 0 to 1. */
export function* findLoops(
  drive: Drive,
  probes: Probe[][],
  graph: DriftGraph,
  round: Round,
): Generator<number, LoopEdge[]> {
  const [sightings, acrossResets]: Sighting[][] = [[], []];
  for (const [target, attempts] of planAttempts(drive, probes, graph, round).entries()) {
    if (attempts.length === 0) continue;
    const submap = submapOf(drive.stretches[target], drive.keyframes, drive.poses, drive.kind);
    for (const attempt of attempts)
      (attempt.drift === UNKNOWN_DRIFT ? acrossResets : sightings).push(...search(drive, submap, target, attempt));
    yield target / drive.stretches.length;
  }
  return [
    ...borneOut(drive, graph, withoutRivals(sightings, drive, graph)),
    ...joinParts(drive, graph, loopsOf(acrossResets)),
  ];
}
