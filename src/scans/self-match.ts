// A scan constrains few directions in a corridor, but also when the filter's velocity is so wrong that only the floor
// still lies where the map has it. Matching the scan to itself tells the two cases apart.
import { createLocalMap, insertScan } from './local-map.js';
import { register, type Registration } from './register.js';

/**
 * A scan that fits the map matches this share of the points that it matches in itself; more, if the map constrains
 * fewer directions.
 */
const LEAST_SHARE = { always: 0.7, ifWeaker: 0.9 };
/** Matching a scan to itself costs as much as a scan, so it is done this many seconds apart, and only on suspicion. */
const SECONDS_BETWEEN = 0.5;
/**
 * A matched share below `share` times the usual share is suspect. The usual share follows a fall over this many scans.
 */
const FALL = { share: 0.7, scans: 100 };

export interface SelfMatchMemory {
  usualShare: number;
  /** When a scan was last matched to itself, and whether that proved that the scans miss the map. */
  checkedAt: number;
  isProven: boolean;
}

export const createSelfMatchMemory = (): SelfMatchMemory => ({ usualShare: 0, checkedAt: -Infinity, isProven: false });

export interface ScanMatch {
  now: number;
  points: Float32Array;
  /** The variance of one point. */
  variance: number;
  registration: Registration;
  /** For how many seconds scans have left directions free. */
  weakSeconds: number;
}

function fitsItselfBetter({ points, variance, registration }: ScanMatch): boolean {
  const { T_map_scan, constraints } = registration;
  const own = createLocalMap(0);
  insertScan(own, { points, T_map_scan, variance, t: 0 });
  const best = register(own.voxels, points, { T_map_scan, covariance: new Float64Array(36) }, variance);
  const least = best.constraints.length > constraints.length ? LEAST_SHARE.ifWeaker : LEAST_SHARE.always;
  return registration.matches.matchedShare < least * best.matches.matchedShare;
}

/** Whether the scan has surfaces that it should have found in the map. */
export function missesMap(memory: SelfMatchMemory, match: ScanMatch): boolean {
  const share = match.registration.matches.matchedShare;
  const isSuspect = match.weakSeconds >= SECONDS_BETWEEN || share < FALL.share * memory.usualShare;
  memory.usualShare = Math.max(share, memory.usualShare * (1 - 1 / FALL.scans));
  if (!memory.isProven && (!isSuspect || match.now - memory.checkedAt < SECONDS_BETWEEN)) return false;
  memory.checkedAt = match.now;
  return (memory.isProven = fitsItselfBetter(match));
}
