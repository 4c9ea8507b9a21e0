// One filter's place in the stored map. Scans are tracked while they fit, and searched for while they do not.
import { levelScan } from '../../maps/sample.js';
import type { StoredMap } from '../../maps/stored-map.js';
import { yawOf } from '../../math/so3.js';
import type { MapHealth } from '../../protocol/health.js';
import type { FrameAlignment } from '../alignment/frame-alignment.js';
import type { FilterParts } from '../fusion/filter-parts.js';
import { Updater } from '../fusion/updater.js';
import { hintOf, leaveMap, moveToPlace } from './frame-changes.js';
import { MAP_ERROR } from './map-model.js';
import { advanceFinder, createFinderMemory, type Doubt, type FinderMemory, noteScan } from './place-finder.js';
import { createTrackingMemory, foundAt, isFollowing, type TrackingMemory, trackScan } from './tracking.js';

export interface LocalizerMemory {
  /** The map, and the frame of the filter, that the rest holds for. */
  basis: string;
  /** When that basis began. */
  since: number;
  tracking: TrackingMemory;
  finder?: FinderMemory;
  /** By sensor: when its last scan was taken up. */
  scannedAt: Map<string, number>;
  advancedAt: number;
}

/** A de-skewed scan in its sensor's frame. */
export interface SensorScan {
  /** On the filter's clock. */
  t: number;
  points: Float32Array;
  /** The standard deviation of one point. */
  noise: number;
  /** The points lie in one plane. */
  isPlanar: boolean;
  /** Whether the scan fitted the sensor's own local map. */
  isContinuous: boolean;
}

/** The map's error hardly changes from one scan to the next, so a sensor's scans are taken this many seconds apart. */
const SECONDS_BETWEEN_SCANS = 0.18;
/** The look-ups of a search for each second of the robot's time, and for one IMU sample: some milliseconds. */
const STEPS = { perSecond: 5e7, most: 1.5e6 };
/** The pose is given up after these seconds of contradiction; `searched` once a search around it has found nothing. */
const CONTRADICTION = { searched: 1, always: 5 };
/** After a break in the scans, it is also given up after this many metres without a fit. */
const METRES_AFTER_BREAK = 3;

export const createLocalizerMemory = (): LocalizerMemory => ({
  basis: '',
  since: 0,
  tracking: createTrackingMemory(),
  scannedAt: new Map(),
  advancedAt: 0,
});

export class Localizer {
  readonly #filter: FilterParts;
  readonly #alignment: FrameAlignment;
  readonly #memory: LocalizerMemory;

  constructor(filter: FilterParts, alignment: FrameAlignment, memory: LocalizerMemory) {
    this.#filter = filter;
    this.#alignment = alignment;
    this.#memory = memory;
  }

  get state(): MapHealth['state'] {
    const { status, trajectory } = this.#filter;
    if (status.frame === 'map')
      return !this.#firstScanner || isFollowing(this.#memory.tracking, trajectory.now) ? 'tracking' : 'offMap';
    return this.doubt?.why === 'ambiguous' ? 'ambiguous' : 'searching';
  }

  get tracking(): Readonly<TrackingMemory> {
    return this.#memory.tracking;
  }

  /** When the filter last changed its frame or its map. */
  get since(): number {
    return this.#memory.since;
  }

  /** Why the searches so far have given no place. */
  get doubt(): Doubt | undefined {
    return this.#memory.finder?.doubt;
  }

  /** Takes a scan, after its sensor's odometry has. Returns whether the scan was fused against the map. */
  accept(updater: Updater, { t, points, noise, isPlanar, isContinuous }: SensorScan): boolean {
    const [memory, { context, status, trajectory }] = [this.#memory, this.#filter];
    const { map } = context;
    if (!map || t - (memory.scannedAt.get(updater.name) ?? -Infinity) < SECONDS_BETWEEN_SCANS) return false;
    memory.scannedAt.set(updater.name, t);
    this.#followBasis(map);
    const sensor = updater.poseAt(t);
    const scan = levelScan(points, sensor.R, isPlanar, map.surfaces.kind);
    const { tracking } = memory;
    const isFused =
      status.frame === 'map' &&
      trackScan(map, tracking, updater, this.#errorOwner, { ...scan, sensor, noise, isContinuous });
    if (tracking.isConfirmed && isFollowing(tracking, trajectory.now) && tracking.contradiction === 0)
      memory.finder = undefined;
    else {
      const { p: position } = updater.poseAt(t);
      noteScan((memory.finder ??= createFinderMemory()), {
        ...scan,
        sensor: updater.name,
        isPlanar,
        position,
        yaw: yawOf(sensor.imu.R),
      });
    }
    return isFused;
  }

  /** Searches for a moment. Only the published filter does. Returns whether that filter has been moved, or has left the map. */
  search(): boolean {
    const [memory, filter] = [this.#memory, this.#filter];
    const { map } = filter.context;
    const { now } = filter.trajectory;
    const steps = Math.min(STEPS.perSecond * (now - memory.advancedAt), STEPS.most);
    memory.advancedAt = now;
    if (!map || !memory.finder || this.#followBasis(map)) return false;
    const { finder, tracking } = memory;
    const place = advanceFinder(map, finder, { now, steps, hint: () => hintOf(filter, tracking, finder) });
    if (place) moveToPlace(filter, this.#alignment, map, place);
    else if (this.#isRefuted(finder)) leaveMap(filter);
    else return false;
    this.#followBasis(map);
    Object.assign(memory, { finder: undefined, tracking: place ? foundAt(now) : createTrackingMemory() });
    return true;
  }

  /** The first scanner, switched on or not. A rig without one has its poses, ranges or fixes in the map's frame. */
  get #firstScanner(): string | undefined {
    const { context } = this.#filter;
    return context.aiding.find(([name]) => context.traitsOf(name).scans)?.[0];
  }

  /** One scanner holds the map's error for all. */
  get #errorOwner(): Updater {
    return new Updater(this.#firstScanner ?? this.#filter.context.aiding[0][0], this.#filter);
  }

  #isRefuted({ ended, search, candidates }: FinderMemory): boolean {
    const { contradiction, isBroken, metres } = this.#memory.tracking;
    const isSearched = ended !== undefined && !search && !candidates;
    if (this.#filter.status.frame !== 'map') return false;
    if (contradiction >= CONTRADICTION.always) return true;
    return isSearched && (contradiction >= CONTRADICTION.searched || (isBroken && metres >= METRES_AFTER_BREAK));
  }

  /** Starts afresh if the map's content or the filter's frame has changed, and says so. */
  #followBasis({ hash }: StoredMap): boolean {
    const { frame, isAligned, isTurned = false } = this.#filter.status;
    const basis = `${hash} ${frame} ${isAligned} ${isTurned}`;
    if (basis === this.#memory.basis) return false;
    if (this.#memory.basis !== '') this.#errorOwner.dropParameter(MAP_ERROR);
    Object.assign(this.#memory, {
      basis,
      since: this.#filter.trajectory.now,
      finder: undefined,
      tracking: createTrackingMemory(),
    });
    return true;
  }
}
