// Fuses scans against the stored map, and keeps the evidence on whether the robot is where the filter has it.
import { shareOnMap, shareThroughWalls } from '../../maps/fit.js';
import { betterHeight } from '../../maps/height.js';
import { DIRECTIONS, registerInMap } from '../../maps/match.js';
import type { LevelScan } from '../../maps/sample.js';
import type { StoredMap } from '../../maps/stored-map.js';
import { add, distance, type Vec3 } from '../../math/vec3.js';
import type { PosePrior } from '../../scans/register.js';
import type { SensorPose } from '../fusion/measurement.js';
import type { Updater } from '../fusion/updater.js';
import { inflateState } from '../state/world.js';
import { type MapError, mapErrorOf, mapModel, mapPrior, renewMapError } from './map-model.js';

/** Times count from the filter's start. */
export interface TrackingMemory {
  /** Scans have borne out the pose in every direction, since it came from a user, from fixes or from another map. */
  isConfirmed: boolean;
  /** When a scan was last fused, and the metres travelled since. */
  fusedAt: number;
  metres: number;
  /** When a scan last fitted well. */
  fittedAt: number;
  /** The time of the latest scan, and the IMU's position then. */
  latest?: { t: number; position: Vec3 };
  /** The share of that scan's landmarks on the map. */
  fit?: number;
  /** A cumulative sum of the seconds in which beams have passed through the map's walls. */
  contradiction: number;
  /** The scans stopped fitting the map and the sensor's own odometry at once, as they do when the robot is carried. */
  isBroken: boolean;
  heightDueAt: number;
}

export interface TrackedScan extends LevelScan {
  sensor: SensorPose;
  /** The standard deviation of one point. */
  noise: number;
  /** Whether the scan fitted the sensor's own local map. */
  isContinuous: boolean;
}

/**
 * Shares of a scan's landmarks on the map. With `least` a scan is fused, while the scans before it were too. After a gap
 * a few points may fit by chance, so it takes `good`. With `confirming`, the pose needs no search.
 */
const FIT = { least: 0.2, good: 0.45, confirming: 0.75 };
/** Scans are followed without a gap if one was fused within these seconds. */
const GAP = 2;
/** Beyond these sigmas, in metres and radians, a scan may settle on the wrong wall, and the place is searched for first. */
const MATCHABLE = { position: 0.3, yaw: 0.1 };
/** The share of beams through walls that contradicts a pose whose scans do not fit well. */
const THROUGH = { usual: 0.3, afterBreak: 0.1 };
/** One scan counts for at most this many seconds. */
const LONGEST_VOTE = 0.5;
const FEWEST_LANDMARKS = 10;
/** Other heights are tried this many seconds apart, and give the height to within this many metres. */
const [SECONDS_BETWEEN_HEIGHTS, HEIGHT_STEP_SIGMA] = [2, 0.15];

export const createTrackingMemory = (): TrackingMemory => ({
  isConfirmed: false,
  fusedAt: -Infinity,
  metres: 0,
  fittedAt: -Infinity,
  contradiction: 0,
  isBroken: false,
  heightDueAt: 0,
});

/** The memory of a pose that a search has just found. */
export const foundAt = (now: number): TrackingMemory => ({
  ...createTrackingMemory(),
  isConfirmed: true,
  fusedAt: now,
  fittedAt: now,
});

export const isFollowing = ({ fusedAt }: TrackingMemory, now: number): boolean => now - fusedAt <= GAP;

const isMatchable = ({ covariance }: PosePrior): boolean =>
  Math.max(covariance[21], covariance[28]) <= MATCHABLE.position ** 2 && covariance[14] <= MATCHABLE.yaw ** 2;

/** If the scan fits better at another height, makes the filter that unsure of its own, and returns where to begin matching. */
function startAtBetterHeight(
  map: StoredMap,
  memory: TrackingMemory,
  updater: Updater,
  scan: TrackedScan,
  error: MapError,
): PosePrior | undefined {
  const { state, now } = updater.filter.trajectory;
  if (map.surfaces.kind === 'grid' || !isFollowing(memory, now) || now < memory.heightDueAt) return undefined;
  memory.heightDueAt = now + SECONDS_BETWEEN_HEIGHTS;
  const { T_map_scan, covariance } = mapPrior(updater, scan.sensor, error);
  const shift = betterHeight(map, scan.points, T_map_scan);
  if (shift === 0) return undefined;
  inflateState(state, { height: Math.abs(shift) });
  covariance[35] = HEIGHT_STEP_SIGMA ** 2;
  return { T_map_scan: { R: T_map_scan.R, p: add(T_map_scan.p, [0, 0, shift]) }, covariance };
}

/**
 * Returns whether the scan was fused.
 * @param owner the sensor whose record holds the map's error for all sensors
 */
export function trackScan(
  map: StoredMap,
  memory: TrackingMemory,
  updater: Updater,
  owner: Updater,
  scan: TrackedScan,
): boolean {
  const { state, now } = updater.filter.trajectory;
  const { sensor, points, landmarks } = scan;
  const { latest = { t: now, position: sensor.imu.p } } = memory;
  const [error, metres] = [mapErrorOf(owner, map), distance(latest.position, sensor.imu.p)];
  if (!updater.filter.status.atRest) renewMapError(state, error, metres);
  memory.metres += metres;
  memory.latest = { t: now, position: sensor.imu.p };

  const start = startAtBetterHeight(map, memory, updater, scan, error);
  const prior = mapPrior(updater, sensor, error);
  const { T_map_scan, constraints } = registerInMap(map, points, prior, scan.noise, start);
  if (landmarks.length < 3 * FEWEST_LANDMARKS) return false;
  const fit = (memory.fit = shareOnMap(map, landmarks, T_map_scan));
  const through = fit < FIT.confirming ? shareThroughWalls(map, landmarks, T_map_scan) : 0;
  const isGood = fit - through >= FIT.good;
  memory.isBroken = !isGood && (memory.isBroken || (!scan.isContinuous && now - memory.fittedAt <= GAP));
  const isContradicted = fit < FIT.good && through >= THROUGH[memory.isBroken ? 'afterBreak' : 'usual'];
  const vote = Math.min(now - latest.t, LONGEST_VOTE) * (isContradicted ? 1 : -1);
  memory.contradiction = isGood ? 0 : Math.max(memory.contradiction + vote, 0);
  if (isGood) memory.fittedAt = now;

  const isTrusted = isFollowing(memory, now)
    ? fit >= FIT.least && !isContradicted && (isGood || !memory.isBroken)
    : isGood && isMatchable(prior);
  if (!isTrusted || constraints.length === 0 || !updater.fuseMap(mapModel(sensor, error, constraints))) return false;
  Object.assign(memory, { fusedAt: now, metres: 0 });
  memory.isConfirmed ||= fit >= FIT.confirming && constraints.length >= DIRECTIONS[map.surfaces.kind];
  return true;
}
