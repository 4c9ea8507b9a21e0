// A scan holds few directions in a corridor, but also when the filter's velocity is so wrong that only the floor still
// lies where the map has it. Matching the scan to itself tells the two apart.
import { Matrix } from 'ml-matrix';
import { createLocalMap, insertScan, UNMATCHED } from './local-map.js';
import { register, type Registration } from './register.js';

/** A scan that fits the map matches this share of the points that it matches in itself, or more if it holds fewer directions. */
const LEAST_SHARE = { always: 0.7, ifWeaker: 0.9 };
/** Matching a scan to itself costs as much as a scan, so it is done this many seconds apart, and only on suspicion. */
const SECONDS_BETWEEN = 0.5;
/** A matched share this far below the usual one is suspect. The usual one follows a fall over this many scans. */
const FALL = { share: 0.7, scans: 100 };

export interface Suspicion {
  usualShare: number;
  /** When the scan was last matched to itself, and whether the map then proved to be missed. */
  checkedAt: number;
  isProven: boolean;
}

export const createSuspicion = (): Suspicion => ({ usualShare: 0, checkedAt: -Infinity, isProven: false });

export const matchedShareOf = ({ matched }: Registration): number =>
  matched.reduce((sum, at) => sum + Number(at !== UNMATCHED), 0) / matched.length;

export interface Trial {
  now: number;
  points: Float32Array;
  /** Of one point. */
  variance: number;
  registration: Registration;
  /** For how long scans have left directions free. */
  weakSeconds: number;
}

function fitsItselfBetter({ points, variance, registration }: Trial): boolean {
  const { T_map_scan, constraints } = registration;
  const own = createLocalMap(0);
  insertScan(own, { points, T_map_scan, variance, t: 0 });
  const best = register(own.voxels, points, { T_map_scan, covariance: Matrix.zeros(6, 6) }, variance);
  const least = best.constraints.length > constraints.length ? LEAST_SHARE.ifWeaker : LEAST_SHARE.always;
  return matchedShareOf(registration) < least * matchedShareOf(best);
}

/** Whether the scan has surfaces that it should have found in the map. */
export function missesMap(suspicion: Suspicion, trial: Trial): boolean {
  const share = matchedShareOf(trial.registration);
  const isSuspect = trial.weakSeconds >= SECONDS_BETWEEN || share < FALL.share * suspicion.usualShare;
  suspicion.usualShare = Math.max(share, suspicion.usualShare * (1 - 1 / FALL.scans));
  if (!suspicion.isProven && (!isSuspect || trial.now - suspicion.checkedAt < SECONDS_BETWEEN)) return false;
  suspicion.checkedAt = trial.now;
  return (suspicion.isProven = fitsItselfBetter(trial));
}
