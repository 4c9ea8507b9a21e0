import { IDENTITY, mul, mulTransposed } from '../../../math/mat3.js';
import { compose, invert } from '../../../math/se3.js';
import { type Vec3, ZERO } from '../../../math/vec3.js';
import type { LaserConfig, LaserScan } from '../../../protocol/sensors/laser.js';
import { sweepOf } from '../../../scans/deskew.js';
import { pointsOf, scatterOf, thinBeams } from '../../../scans/planar/beams.js';
import { type Features, featuresOf, countOf } from '../../../scans/planar/features.js';
import { clearFreeSpace } from '../../../scans/planar/free-space.js';
import {
  createLineMap,
  insertFeatures,
  landmarkPoints,
  type LineMap,
  PROBATION,
  pruneLineMap,
} from '../../../scans/planar/line-map.js';
import { freeInPlane, positionInPlane } from '../../../scans/planar/outcome.js';
import { FEWEST_MATCHES, planarPrior, turnoverIn } from '../../../scans/planar/register.js';
import { chiSquareOf, type PosePrior } from '../../../scans/register.js';
import type { Outcome } from '../../context/packet-counts.js';
import type { SensorPose } from '../../fusion/measurement.js';
import type { Updater } from '../../fusion/updater.js';
import type { MotionVote } from '../../standstill/motion-vote.js';
import { voteByPositions } from '../../standstill/trace-vote.js';
import { extendTrace, type Trace } from '../../standstill/trace.js';
import {
  isLooserThan,
  type MapFrame,
  mapPose,
  moveMapFrame,
  posePrior,
  removeMapFrame,
  scanModel,
} from '../scanners/map-frame.js';
import { drainScans, type QueuedScan, queueScan, type ScanUse } from '../scanners/scan-queue.js';
import { noteWeakness, type Weakness } from '../scanners/weakness.js';
import type { Sensor, SensorDefinition, SensorServices } from '../sensor.js';
import { laserEgoMotion } from './ego-motion.js';
import { floorModel, isHeightUnobserved } from './floor.js';
import { locate } from './locate.js';
import { allowMiss, blamesVelocity, fadedSum } from './overrule.js';
import { allowForSection, createPlane, hasLeftPlane } from './plane.js';
import { laserStart } from './start.js';

interface QueuedSweep extends QueuedScan {
  beamAngle: number;
  /** Its ranges are exactly those of the scan before, as a driver that hangs sends them. */
  isRepeat: boolean;
}

interface Local {
  map: LineMap;
  mapFrame: MapFrame;
  /** The time of the last scan that agreed with the map. */
  agreedAt: number;
  /** The share of the features that have lately supported a scan's pose. */
  usualShare: number;
  /** The fading sum of the shifts by which scans have overruled the prediction. */
  missed: Vec3;
  /** The laser's positions in this map, for its vote on standstill. */
  trace: Trace;
}

/** Each laser has a map of its own, since two seldom lie in one plane. */
interface LaserMemory extends Weakness {
  queue: QueuedSweep[];
  lastRanges?: Float32Array;
  local?: Local;
}

const FEWEST_POINTS = 10;
/** A scan cannot be matched when the sigmas of its pose in the map exceed these, in metres and radians. */
const UNMATCHABLE = { position: 1, rotation: 0.3 };
/** A map that no scan has agreed with for this many seconds is given up. */
const STALE_SECONDS = 1;
/** A scan misses the map if its support is below this share of the usual one. */
const LEAST_SUPPORT = 0.25;
/** The usual support follows over this many scans, from this share in a new map. */
const USUAL = { scans: 5, first: 0.6 };
/** One scan's scatter counts as this many independent values. */
const SCATTER_WEIGHT = 6;

class Laser implements Sensor<LaserScan> {
  readonly #updater: Updater<LaserConfig>;
  readonly #memory: LaserMemory;
  /** How many lasers keep the robot on its floor; 0 if another sensor has the height. */
  readonly #floorKeepers: number;
  readonly #scanUse: ScanUse;

  constructor(
    updater: Updater<LaserConfig>,
    memory: LaserMemory,
    { siblings, localizer }: SensorServices<LaserConfig>,
  ) {
    this.#scanUse = { fewestPoints: FEWEST_POINTS, isPlanar: true, localizer };
    this.#updater = updater;
    this.#memory = memory;
    this.#floorKeepers = isHeightUnobserved(updater) ? siblings.length : 0;
  }

  get waiting(): number {
    return this.#memory.queue.length;
  }

  get weakness(): Weakness {
    return this.#memory;
  }

  map(): Float32Array {
    const { local } = this.#memory;
    return local ? landmarkPoints(local.map, mapPose(local.mapFrame), local.mapFrame.pivot[2]) : new Float32Array(0);
  }

  forget(): void {
    Object.assign(this.#memory, { queue: [], weak: undefined, weakSince: undefined });
  }

  accept(scan: LaserScan): void {
    const [updater, memory, { t, ranges }] = [this.#updater, this.#memory, scan];
    const { lastRanges } = memory;
    const isRepeat = lastRanges?.length === ranges.length && ranges.every((each, k) => Object.is(each, lastRanges[k]));
    memory.lastRanges = ranges.slice();
    const square = scatterOf(scan, updater.config);
    if (square !== undefined) updater.noteScatter({ square, own: updater.config.noise ** 2, other: 0 }, SCATTER_WEIGHT);
    const returns = pointsOf(scan, updater.config);
    const beamAngle = Math.abs(scan.angleIncrement);
    queueScan(updater, memory.queue, { t, ...returns, sweep: sweepOf(returns), beamAngle, isRepeat });
  }

  voteOnMotion(since: number): MotionVote | undefined {
    return voteByPositions(this.#memory.local?.trace ?? [], since, this.#updater.filter.trajectory.now);
  }

  fuse(): void {
    if (this.#memory.queue.length === 0) return;
    drainScans(this.#updater, this.#memory.queue, this.#scanUse, (...scan) => this.#use(...scan));
  }

  cloned(): void {
    if (this.#floorKeepers === 0 || !this.#memory.local?.mapFrame.isLevel) return;
    const updater = this.#updater;
    const [a, b] = updater.filter.trajectory.state.clones.slice(-2).map(({ t }) => updater.poseAt(t));
    updater.fuseConstraint(floorModel(a, b, this.#floorKeepers));
  }

  /** @param points de-skewed: x, y, z in the frame of `sensor`, the laser's pose in mid-sweep */
  #use(points: Float32Array, sensor: SensorPose, scan: QueuedSweep): Outcome {
    const { local } = this.#memory;
    const prior = local && posePrior(this.#updater, local.mapFrame, sensor);
    const isMatchable =
      prior && !hasLeftPlane(local.mapFrame, prior.T_map_scan) && !isLooserThan(planarPrior(prior), UNMATCHABLE);
    return isMatchable ? this.#follow(local, prior, points, sensor, scan) : this.#startMap(points, sensor, scan);
  }

  #featuresOf(points: Float32Array, { beamAngle }: QueuedSweep, mapFrame: MapFrame, sensor: SensorPose): Features {
    const { noiseScale, config } = this.#updater;
    return featuresOf(points, {
      R_map_scan: compose(invert(mapPose(mapFrame)), sensor).R,
      isLevel: mapFrame.isLevel === true,
      variance: (noiseScale * config.noise) ** 2,
      beamAngle,
    });
  }

  /** Registers a scan in the local map, fuses its pose there, and adds it to that map. */
  #follow(local: Local, prior: PosePrior, points: Float32Array, sensor: SensorPose, scan: QueuedSweep): Outcome {
    const [updater, { map, mapFrame, usualShare }] = [this.#updater, local];
    const { now, state } = updater.filter.trajectory;
    const features = this.#featuresOf(points, scan, mapFrame, sensor);
    if (countOf(features) < FEWEST_MATCHES) return 'unused';
    const { registration, share, miss } = locate(map, features, {
      prior: planarPrior(prior),
      usualShare,
      gate: updater.config.gate,
      mayOverrule: mapFrame.isLevel === true && !scan.isRepeat,
    });
    const { T_map_scan } = registration;
    const constraints = allowForSection(registration.constraints, mapFrame, prior.T_map_scan);
    noteWeakness(this.#memory, mapFrame, freeInPlane(registration), now);
    const R_map_scan = mul(T_map_scan.R, prior.T_map_scan.R);
    const R_denoised = mulTransposed(mul(mapFrame.pose.R, R_map_scan), updater.mount.R);

    let outcome: Outcome = 'unused';
    if (share < LEAST_SUPPORT * usualShare) {
      if (!mapFrame.isLevel) return this.#startMap(points, sensor, scan);
      updater.noteRejectedMotion();
      outcome = 'gated';
    } else if (constraints.length > 0) {
      const seconds = sensor.t - local.agreedAt;
      local.missed = fadedSum(local.missed, seconds, miss?.shift);
      if (miss) allowMiss(state, mapFrame, sensor, blamesVelocity(updater, local.missed) ? { ...miss, seconds } : miss);
      const measurement = scanModel(mapFrame, { ...sensor, R_denoised }, constraints);
      const surprise = miss && chiSquareOf(prior, constraints);
      outcome = updater.fuseMotion({ ...measurement, isPartial: !mapFrame.isLevel }, surprise);
    }
    if (outcome !== 'fused' && outcome !== 'unused') {
      if (sensor.t - local.agreedAt > STALE_SECONDS) this.#startMap(points, sensor, scan);
      return outcome;
    }

    const position = mapFrame.isLevel && positionInPlane(prior.T_map_scan.p, constraints);
    if (position && !scan.isRepeat) extendTrace(local.trace, { t: sensor.t, ...position });
    const turnover = turnoverIn(map, registration);
    // What ends a free direction is a landmark that has only just passed its probation, however old the others are.
    const renewal = constraints.length < 3 ? Math.min(Math.abs(sensor.t - local.agreedAt) / PROBATION, 1) : 0;
    local.agreedAt = sensor.t;
    local.usualShare += (share - usualShare) / USUAL.scans;
    const growth = { registration, turnover, freeTurnover: Math.max(turnover, renewal) };
    local.mapFrame = moveMapFrame(updater, mapFrame, { ...updater.poseAt(sensor.t), R_denoised }, growth);
    clearFreeSpace(map, points, R_map_scan, T_map_scan.p, now);
    insertFeatures(map, features, T_map_scan, now);
    pruneLineMap(map, now);
    return outcome;
  }

  #startMap(points: Float32Array, sensor: SensorPose, scan: QueuedSweep): Outcome {
    const { now, state } = this.#updater.filter.trajectory;
    if (this.#memory.local) removeMapFrame(state, this.#memory.local.mapFrame);
    const [map, mapFrame] = [createLineMap(now), createPlane(this.#updater, sensor)];
    insertFeatures(map, this.#featuresOf(points, scan, mapFrame, sensor), { R: IDENTITY, p: mapFrame.pivot }, now);
    this.#memory.local = { map, mapFrame, agreedAt: sensor.t, usualShare: USUAL.first, missed: ZERO, trace: [] };
    return 'unused';
  }
}

/** A fork that had only the wheels for its past would lose what the laser has shown. It gets this much of the scans. */
const REPLAY = { period: 0.1, beams: 256 };

function forReplay(scan: LaserScan, period = REPLAY.period): LaserScan | undefined {
  const isDue = Math.floor(scan.t / REPLAY.period) > Math.floor((scan.t - period) / REPLAY.period);
  return isDue ? thinBeams(scan, REPLAY.beams) : undefined;
}

export const laserType: SensorDefinition<LaserConfig, LaserScan, LaserMemory> = {
  traits: () => ({ observes: ['velocity', 'constraint'], scans: true }),
  start: () => laserStart,
  advice: {
    unusable: 'Check that it sees walls or posts, that its ranges are in metres, and its noise, minRange and maxRange.',
    weakGeometry: 'Add wheels for such places, or something for it to see.',
  },
  egoMotion: laserEgoMotion,
  noiseBias: { timeOffset: 250, translation: 15 },
  hasLargePackets: true,
  forReplay,
  queueLimit: () => ({ each: 400, all: 800 }),
  prepare: (scan) => ({ packet: thinBeams(scan) }),
  createMemory: () => ({ queue: [] }),
  create: (updater, memory, services) => new Laser(updater, memory, services),
};
