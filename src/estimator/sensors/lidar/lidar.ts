import { mul, mulTransposed } from '../../../math/mat3.js';
import { compose, invert } from '../../../math/se3.js';
import type { LidarConfig, Scan } from '../../../protocol/sensors/lidar.js';
import { freeDirections } from '../../../scans/constraints.js';
import { sweepOf } from '../../../scans/deskew.js';
import { createLocalMap, insertScan, type LocalMap, mapPoints, pruneMap } from '../../../scans/local-map.js';
import { positionOfScan } from '../../../scans/position.js';
import { hasEnoughPatches, register, type Registration, turnoverOf } from '../../../scans/register.js';
import { createSelfMatchMemory, missesMap, type SelfMatchMemory } from '../../../scans/self-match.js';
import { thinScan } from '../../../scans/thin.js';
import type { Finding } from '../../context/finding.js';
import type { Outcome } from '../../context/packet-counts.js';
import type { SensorPose } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';
import type { MotionVote } from '../../standstill/motion-vote.js';
import { voteByPositions } from '../../standstill/trace-vote.js';
import { extendTrace, type Trace } from '../../standstill/trace.js';
import type { EstimatedParameter } from '../../state/parameters.js';
import { AXES } from '../../state/world.js';
import type { Sensor, SensorDefinition, SensorServices } from '../sensor.js';
import { lidarEgoMotion } from './ego-motion.js';
import {
  createCurvature,
  createMapFrame,
  isLooserThan,
  type MapFrame,
  mapPose,
  moveMapFrame,
  posePrior,
  removeMapFrame,
  scanModel,
} from '../scanners/map-frame.js';
import { repairPointTimes, type Skew, skewFindings, skewOf } from './point-times.js';
import { drainScans, type QueuedScan, queueScan, type ScanUse } from '../scanners/scan-queue.js';
import { noteScatter } from './scatter.js';
import { lidarStart } from './start.js';
import { noteWeakness, type Weakness, weakSecondsOf } from '../scanners/weakness.js';

interface LidarStream extends Weakness {
  queue: QueuedScan[];
  skew?: Skew;
  selfMatch?: SelfMatchMemory;
  curvature?: EstimatedParameter;
  /** The LiDAR's positions in the present map, for its vote on standstill. */
  trace?: Trace;
  /** The share of points that found a plane, in the last scan that agreed with the map. */
  matchedShare?: number;
}

/** All of a rig's LiDARs share one memory. */
interface LidarMemory {
  readonly streams: Map<string, LidarStream>;
  /** The local maps, by map group. */
  readonly maps: Map<string, { map: LocalMap; mapFrame: MapFrame; agreedAt: number }>;
}

/**
 * LiDARs build one map together, except those whose mount or clock is being estimated. Such a LiDAR would put its error
 * into its own part of a shared map, match that part, and take the fit for proof that it has no error.
 */
const mapGroupOf = (name: string, { calibrate }: LidarConfig): string =>
  calibrate.includes('extrinsics') || calibrate.includes('timeOffset') ? name : '';

const FEWEST_POINTS = 30;
/** A scan cannot be matched when the sigmas of its pose in the map exceed these, in metres and radians. */
const UNMATCHABLE = { position: 2, rotation: 0.3 };
/** A map that no scan has agreed with for this many seconds is given up. */
const STALE_SECONDS = 1;

/**
 * With a stale map and sigmas above these, a scan may settle on the wrong shelf or wall. That shows as fewer matched
 * points than the last good scan had.
 */
const AMBIGUOUS = { position: 0.25, rotation: 0.05 };
const LEAST_RETURN_SHARE = 0.92;

class Lidar implements Sensor<Scan> {
  readonly #updater: Updater<LidarConfig>;
  readonly #siblings: readonly Updater<LidarConfig>[];
  readonly #memory: LidarMemory;
  readonly #stream: LidarStream;
  readonly #mapGroup: string;
  readonly #scanUse: ScanUse;

  constructor(
    updater: Updater<LidarConfig>,
    memory: LidarMemory,
    { siblings, localizer }: SensorServices<LidarConfig>,
  ) {
    this.#scanUse = { fewestPoints: FEWEST_POINTS, isPlanar: false, localizer };
    this.#updater = updater;
    this.#siblings = siblings;
    this.#memory = memory;
    this.#stream = memory.streams.get(updater.name) ?? { queue: [], weak: undefined };
    memory.streams.set(updater.name, this.#stream);
    this.#mapGroup = mapGroupOf(updater.name, updater.config);
    const mapGroups = siblings.map(({ name, config }) => mapGroupOf(name, config));
    for (const mapGroup of memory.maps.keys()) if (!mapGroups.includes(mapGroup)) this.#dropMap(mapGroup);
  }

  get waiting(): number {
    return this.#stream.queue.length;
  }

  get weakness(): Weakness {
    return this.#stream;
  }

  findings(): Omit<Finding, 'sensor'>[] {
    return skewFindings(this.#updater, this.#stream.skew);
  }

  map(): Float32Array {
    const maps = [...this.#memory.maps.values()].map(({ map, mapFrame }) => mapPoints(map, mapPose(mapFrame)));
    return Float32Array.from(maps.flat());
  }

  forget(): void {
    Object.assign(this.#stream, { queue: [], weak: undefined, weakSince: undefined });
  }

  accept(scan: Scan): void {
    const sweep = sweepOf(scan);
    if (sweep.first === sweep.last) this.#stream.skew = skewOf(this.#updater) ?? this.#stream.skew;
    else this.#stream.skew &&= undefined;
    queueScan(this.#updater, this.#stream.queue, { t: scan.t, sweep, points: scan.points, times: scan.times });
  }

  voteOnMotion(since: number): MotionVote | undefined {
    return voteByPositions(this.#stream.trace ?? [], since, this.#updater.filter.trajectory.now);
  }

  fuse(): void {
    if (this.#stream.queue.length === 0) return;
    drainScans(this.#updater, this.#stream.queue, this.#scanUse, (points, sensor) => this.#use(points, sensor));
  }

  /** The variance of one point. */
  get #variance(): number {
    return (this.#updater.noiseScale * this.#updater.config.noise) ** 2;
  }

  /** @param points de-skewed: x, y, z in the frame of `sensor`, the LiDAR's pose in mid-sweep */
  #use(points: Float32Array, sensor: SensorPose): Outcome {
    const [updater, local] = [this.#updater, this.#memory.maps.get(this.#mapGroup)];
    const { now } = updater.filter.trajectory;
    const prior = local && posePrior(updater, local.mapFrame, sensor);
    if (!local || !prior || isLooserThan(prior, UNMATCHABLE)) return this.#startMap(points, sensor);

    const variance = this.#variance;
    const registration = register(local.map.voxels, points, prior, variance);
    const { matchedShare, novel } = registration.matches;
    const isAmbiguous = now - local.agreedAt > STALE_SECONDS && isLooserThan(prior, AMBIGUOUS);
    if (isAmbiguous && matchedShare < LEAST_RETURN_SHARE * (this.#stream.matchedShare ?? 0))
      return this.#startMap(points, sensor);
    const R_denoised = mulTransposed(mul(local.mapFrame.pose.R, registration.T_map_scan.R), updater.mount.R);
    this.#noteWeakness(local.mapFrame, registration);
    const position = positionOfScan(prior.T_map_scan.p, registration.constraints);
    if (position) extendTrace((this.#stream.trace ??= []), { t: sensor.t, ...position });
    let outcome: Outcome = 'unused';
    const match = { now, points, variance, registration, weakSeconds: weakSecondsOf(this.#stream, now) };
    if (missesMap((this.#stream.selfMatch ??= createSelfMatchMemory()), match)) {
      updater.noteRejectedMotion();
      outcome = 'gated';
    } else if (registration.constraints.length > 0)
      outcome = updater.fuseMotion(scanModel(local.mapFrame, { ...sensor, R_denoised }, registration.constraints));
    if (outcome !== 'fused' && outcome !== 'unused') {
      if (now - local.agreedAt > STALE_SECONDS) this.#startMap(points, sensor);
      return outcome;
    }
    local.agreedAt = now;
    this.#stream.matchedShare = matchedShare;
    const { T_map_scan } = registration;
    const curvature = (this.#stream.curvature ??= createCurvature(updater.filter.trajectory.state));
    const turnover = turnoverOf(local.map, registration, now);
    local.mapFrame = moveMapFrame(
      updater,
      local.mapFrame,
      { ...updater.poseAt(sensor.t), R_denoised },
      { registration, turnover, curvature },
    );
    const thicknesses = insertScan(local.map, { points, T_map_scan, novel, variance, t: now });
    noteScatter(updater, registration.matches, thicknesses);
    pruneMap(local.map, now, T_map_scan.p, Math.max(...this.#siblings.map(({ config }) => config.maxRange)));
    return outcome;
  }

  #startMap(points: Float32Array, sensor: SensorPose): Outcome {
    const { now } = this.#updater.filter.trajectory;
    this.#dropMap(this.#mapGroup);
    const [map, mapFrame] = [createLocalMap(now), createMapFrame(this.#updater, sensor)];
    insertScan(map, {
      points,
      T_map_scan: compose(invert(mapPose(mapFrame)), sensor),
      variance: this.#variance,
      t: now,
    });
    this.#memory.maps.set(this.#mapGroup, { map, mapFrame, agreedAt: now });
    return 'unused';
  }

  #dropMap(mapGroup: string): void {
    const local = this.#memory.maps.get(mapGroup);
    if (local) removeMapFrame(this.#updater.filter.trajectory.state, local.mapFrame);
    this.#memory.maps.delete(mapGroup);
    for (const stream of this.#memory.streams.values()) stream.trace = undefined;
  }

  #noteWeakness(mapFrame: MapFrame, { constraints, matches }: Registration): void {
    const free =
      constraints.length === 6
        ? undefined
        : hasEnoughPatches(matches)
          ? freeDirections(matches.equations)
          : { rotation: AXES, translation: AXES };
    noteWeakness(this.#stream, mapFrame, free, this.#updater.filter.trajectory.now);
  }
}

export const lidarType: SensorDefinition<LidarConfig, Scan, LidarMemory> = {
  traits: () => ({ observes: ['velocity'], observesTilting: true, scans: true }),
  start: () => lidarStart,
  advice: {
    unusable: 'Check that it sees flat surfaces, that its points are in metres, and its noise, minRange and maxRange.',
    weakGeometry: 'Add wheels or a camera for such places, or something for it to see.',
  },
  egoMotion: lidarEgoMotion,
  noiseBias: { timeOffset: 250, translation: 15 },
  sharesMemory: true,
  hasLargePackets: true,
  mapGroupOf,
  queueLimit: () => ({ each: 200, all: 400 }),
  prepare: (scan, config, period) => repairPointTimes(thinScan(scan, config), period),
  createMemory: () => ({ streams: new Map(), maps: new Map() }),
  create: (updater, memory, services) => new Lidar(updater, memory, services),
};
