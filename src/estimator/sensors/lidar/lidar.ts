import { apply, mul, mulTransposed } from '../../../math/mat3.js';
import { compose, invert } from '../../../math/se3.js';
import { normalize, type Vec3, vec3 } from '../../../math/vec3.js';
import type { SensorHealth } from '../../../protocol/health.js';
import type { LidarConfig, Scan } from '../../../protocol/sensors/lidar.js';
import type { SensorPose } from '../../fusion/measurement.js';
import type { Port } from '../../fusion/port.js';
import type { Outcome } from '../../health/tally.js';
import type { Testimony } from '../../rest/testimony.js';
import { extendTrace, type Trace } from '../../rest/trace.js';
import { testifyByPlaces } from '../../rest/trace-witness.js';
import { AXES } from '../../state/world.js';
import { insertByTime } from '../../time.js';
import type { Sensor, SensorType } from '../sensor.js';
import { freeDirections } from './constraints.js';
import { deskew, type Sweep, sweepOf } from './deskew.js';
import { createLocalMap, insertScan, type LocalMap, mapPoints, pruneMap } from './local-map.js';
import {
  type Bend,
  createBend,
  type MapAnchor,
  mapPose,
  posePrior,
  reanchor,
  removeAnchor,
  scanModel,
  startAnchor,
} from './map-anchor.js';
import { placeOfScan } from './place.js';
import { vetPointTimes } from './point-times.js';
import { type PosePrior, register, type Registration } from './register.js';
import { noteScatter } from './scatter.js';
import { createSuspicion, matchedShareOf, missesMap, type Suspicion } from './self-match.js';
import { thinScan } from './thin.js';
import { VOXEL } from './voxels.js';
import { lidarWitness } from './witness.js';

interface HeldScan extends Pick<Scan, 'points' | 'times'> {
  /** The end of its sweep, which the IMU must reach. */
  t: number;
  sweep: Sweep;
}

interface Feed {
  queue: HeldScan[];
  weak?: SensorHealth['weak'];
  /** Since when its scans have left directions free. */
  weakSince?: number;
  suspicion?: Suspicion;
  bend?: Bend;
  /** Its places in the present map. */
  trace?: Trace;
  /** The share of its last agreeing scan's points that found a plane. */
  matchedShare?: number;
}

/** One for all of a rig's LiDARs. */
interface LidarMemory {
  readonly feeds: Map<string, Feed>;
  /** By crew. */
  readonly worlds: Map<string, { map: LocalMap; anchor: MapAnchor; agreedAt: number }>;
}

/**
 * LiDARs build one map, except those whose mount or clock is being estimated. Such a one would put its error into its
 * own part of a shared map, match that part, and take the fit for proof that it has no error.
 */
const crewOf = (name: string, { calibrate }: LidarConfig): string =>
  calibrate.includes('extrinsics') || calibrate.includes('timeOffset') ? name : '';

const FEWEST_POINTS = 30;
const MOST_SCANS_AT_ONCE = 4;
/** A scan cannot be matched when its place in the map is less sure than this, in metres and radians. */
const HOPELESS = { position: 2, rotation: 0.3 };
/** A map that no scan has agreed with for this many seconds is given up. */
const PATIENCE = 1;

/**
 * After that long, and this unsure of its place, a scan may settle on the wrong shelf or wall. It shows by matching
 * fewer points than it used to.
 */
const ADRIFT = { position: 0.25, rotation: 0.05 };
const LEAST_RETURN_SHARE = 0.92;

const isLooserThan = ({ covariance }: PosePrior, sigma: typeof HOPELESS): boolean =>
  covariance.diag().some((variance, i) => variance > (i < 3 ? sigma.rotation : sigma.position) ** 2);

/** Marks the planes as used, and returns the share of them that were used for the first time. */
function turnoverOf({ voxels: { records } }: LocalMap, { patches, constraints }: Registration, t: number): number {
  const fresh = patches.filter(({ at }) => records[at + VOXEL.matchedAt] === -Infinity).length;
  for (const { at } of patches) records[at + VOXEL.matchedAt] = records[at + VOXEL.usedAt] = t;
  return constraints.length > 0 ? fresh / patches.length : 1;
}

class Lidar implements Sensor<Scan> {
  readonly #port: Port<LidarConfig>;
  readonly #team: readonly Port<LidarConfig>[];
  readonly #memory: LidarMemory;
  readonly #feed: Feed;
  readonly #crew: string;

  constructor(port: Port<LidarConfig>, memory: LidarMemory, team: readonly Port<LidarConfig>[]) {
    this.#port = port;
    this.#team = team;
    this.#memory = memory;
    this.#feed = memory.feeds.get(port.name) ?? { queue: [], weak: undefined };
    memory.feeds.set(port.name, this.#feed);
    this.#crew = crewOf(port.name, port.config);
    const crews = team.map(({ name, config }) => crewOf(name, config));
    for (const crew of memory.worlds.keys()) if (!crews.includes(crew)) this.#dropMap(crew);
  }

  get waiting(): number {
    return this.#feed.queue.length;
  }

  get weak(): SensorHealth['weak'] {
    return this.#feed.weak;
  }

  get weakSeconds(): number {
    const { now } = this.#port.filter.trajectory;
    return now - (this.#feed.weakSince ?? now);
  }

  map(): Float32Array {
    const maps = [...this.#memory.worlds.values()].map(({ map, anchor }) => mapPoints(map, mapPose(anchor)));
    return Float32Array.from(maps.flat());
  }

  forget(): void {
    Object.assign(this.#feed, { queue: [], weak: undefined, weakSince: undefined });
  }

  accept(scan: Scan): void {
    const sweep = sweepOf(scan);
    insertByTime(this.#feed.queue, {
      t: this.#port.stampOf(scan) + sweep.last,
      sweep,
      points: scan.points,
      times: scan.times,
    });
  }

  testify(since: number): Testimony | undefined {
    return testifyByPlaces(this.#feed.trace ?? [], since, this.#port.filter.trajectory.now);
  }

  fuse(): void {
    if (this.#feed.queue.length === 0) return;
    this.#port.drain(
      this.#feed.queue,
      (scan, end) => {
        const stamp = end - scan.sweep.last;
        if (scan.points.length < 3 * FEWEST_POINTS) return 'unused';
        return this.#port.missed(stamp + scan.sweep.first) ?? this.#use(scan, stamp);
      },
      MOST_SCANS_AT_ONCE,
    );
  }

  /** Of one point. */
  get #variance(): number {
    return (this.#port.noiseScale * this.#port.config.noise) ** 2;
  }

  #use(scan: HeldScan, stamp: number): Outcome {
    const [port, world] = [this.#port, this.#memory.worlds.get(this.#crew)];
    const { now } = port.filter.trajectory;
    const points = deskew(scan, scan.sweep, (seconds) => port.poseAt(stamp + seconds));
    const sensor = port.poseAt(stamp + scan.sweep.middle);
    const prior = world && posePrior(port, world.anchor, sensor);
    if (!world || !prior || isLooserThan(prior, HOPELESS)) return this.#startMap(points, sensor);

    const variance = this.#variance;
    const registration = register(world.map.voxels, points, prior, variance);
    const matchedShare = matchedShareOf(registration);
    const isAdrift = now - world.agreedAt > PATIENCE && isLooserThan(prior, ADRIFT);
    if (isAdrift && matchedShare < LEAST_RETURN_SHARE * (this.#feed.matchedShare ?? 0))
      return this.#startMap(points, sensor);
    const R_steady = mulTransposed(mul(world.anchor.pose.R, registration.T_map_scan.R), port.mount.R);
    this.#noteWeakness(world.anchor, registration);
    const place = placeOfScan(sensor.t, prior.T_map_scan.p, registration.constraints);
    if (place) extendTrace((this.#feed.trace ??= []), place);
    let outcome: Outcome = 'unused';
    const trial = { now, points, variance, registration, weakSeconds: this.weakSeconds };
    if (missesMap((this.#feed.suspicion ??= createSuspicion()), trial)) {
      port.noteRejectedMotion();
      outcome = 'gated';
    } else if (registration.constraints.length > 0)
      outcome = port.fuseMotion(scanModel(world.anchor, { ...sensor, R_steady }, registration.constraints));
    if (outcome !== 'fused' && outcome !== 'unused') {
      if (now - world.agreedAt > PATIENCE) this.#startMap(points, sensor);
      return outcome;
    }
    world.agreedAt = now;
    this.#feed.matchedShare = matchedShare;
    const { T_map_scan, matched } = registration;
    const bend = (this.#feed.bend ??= createBend(port.filter.trajectory.state));
    const turnover = turnoverOf(world.map, registration, now);
    world.anchor = reanchor(
      port,
      world.anchor,
      { ...port.poseAt(sensor.t), R_steady },
      { registration, turnover, bend },
    );
    const thicknesses = insertScan(world.map, { points, T_map_scan, matched, variance, t: now });
    noteScatter(port, registration.patches, matchedShare, thicknesses);
    pruneMap(world.map, now, T_map_scan.p, Math.max(...this.#team.map(({ config }) => config.maxRange)));
    return outcome;
  }

  #startMap(points: Float32Array, sensor: SensorPose): Outcome {
    const { now } = this.#port.filter.trajectory;
    this.#dropMap(this.#crew);
    const [map, anchor] = [createLocalMap(now), startAnchor(this.#port, sensor)];
    insertScan(map, {
      points,
      T_map_scan: compose(invert(mapPose(anchor)), sensor),
      variance: this.#variance,
      t: now,
    });
    this.#memory.worlds.set(this.#crew, { map, anchor, agreedAt: now });
    return 'unused';
  }

  #dropMap(crew: string): void {
    const world = this.#memory.worlds.get(crew);
    if (world) removeAnchor(this.#port.filter.trajectory.state, world.anchor);
    this.#memory.worlds.delete(crew);
    for (const feed of this.#memory.feeds.values()) feed.trace = undefined;
  }

  #noteWeakness({ pose }: MapAnchor, { constraints, equations }: Registration): void {
    const inWorld = (directions: readonly ArrayLike<number>[]): Vec3[] =>
      directions.map((direction) => normalize(apply(pose.R, vec3(direction))));
    const free =
      constraints.length === 6
        ? undefined
        : equations
          ? freeDirections(equations)
          : { rotation: AXES, translation: AXES };
    this.#feed.weakSince = free && (this.#feed.weakSince ?? this.#port.filter.trajectory.now);
    this.#feed.weak = free && { translation: inWorld(free.translation), rotation: inWorld(free.rotation) };
  }
}

export const lidarType: SensorType<LidarConfig, Scan, LidarMemory> = {
  sight: 'motion',
  witness: lidarWitness,
  pull: { timeOffset: 250, translation: 15 },
  sharesMemory: true,
  crewOf,
  mostWaiting: () => ({ each: 200, all: 400 }),
  prepare: (scan, config, period) => vetPointTimes(thinScan(scan, config), period),
  createMemory: () => ({ feeds: new Map(), worlds: new Map() }),
  create: (port, memory, { team }) => new Lidar(port, memory, team),
};
