// The pose of a 2D scan in its local map. The scan's features are in the map's axes as the prior has them, so a pose here
// turns only about z, and the prior's not at all.
import { IDENTITY, mul } from '../../math/mat3.js';
import type { Transform } from '../../math/se3.js';
import type { SmallMatrix } from '../../math/small-matrix.js';
import { exp } from '../../math/so3.js';
import { type PosePrior, registerBy, type Registration } from '../register.js';
import { countOf, type Features, sparse } from './features.js';
import { LANDMARK, type LineMap } from './line-map.js';
import { IN_PLANE, type LineMatches, matchFeatures } from './match.js';

export type PlanarRegistration = Registration<LineMatches>;

/** Standard deviations in the plane: radians and metres. */
export interface Slack {
  yaw: number;
  position: number;
}

export const FEWEST_MATCHES = 6;
/** Matching is repeated until the steps are below about a centimetre. */
const TOLERANCE = 0.007 ** 2;
const EXACT = new Float64Array(36);

/** The part of a prior that is in the map's plane. */
export function planarPrior({ T_map_scan: { p }, covariance }: PosePrior): PosePrior {
  const inPlane = new Float64Array(36);
  for (const i of IN_PLANE) for (const j of IN_PLANE) inPlane[6 * i + j] = covariance[6 * i + j];
  return { T_map_scan: { R: IDENTITY, p }, covariance: inPlane };
}

export function widened({ T_map_scan, covariance }: PosePrior, { yaw, position }: Slack): PosePrior {
  const wide = covariance.slice();
  IN_PLANE.forEach((i, k) => (wide[7 * i] += (k === 0 ? yaw : position) ** 2));
  return { T_map_scan, covariance: wide };
}

/** The matches at a pose that is taken as exact. */
export const matchAt = (map: LineMap, features: Features, pose: Transform): LineMatches =>
  matchFeatures(map, features, pose, EXACT);

/** @param start where matching begins, and how far off that may be, if not at the prior */
export function registerFeatures(
  map: LineMap,
  features: Features,
  prior: PosePrior,
  { start, trustedOnly }: { start?: PosePrior; trustedOnly?: boolean } = {},
): PlanarRegistration {
  const match = (pose: Transform, covariance: SmallMatrix): LineMatches =>
    matchFeatures(map, features, pose, covariance, trustedOnly);
  const isEnough = ({ landmarks }: LineMatches): boolean => landmarks.length >= FEWEST_MATCHES;
  return registerBy({ match, isEnough }, prior, TOLERANCE, start);
}

/**
 * A search starts at these turns from the prior, in radians, each with this slack, and with this many features. It ends
 * when `enough` of them support a pose.
 */
const SEARCH = {
  turns: [0, 0.15, -0.15, 0.3, -0.3, 0.45, -0.45],
  slack: { yaw: 0.05, position: 0.2 },
  features: 60,
  enough: 0.6,
};
/** What a search says of the prior. */
const UNKNOWN: Slack = { yaw: 0.3, position: 0.4 };
const FOUND: Slack = { yaw: 0.01, position: 0.04 };

/** Registers a scan whose prior may be far worse than it says, or that sees little but landmarks on probation. */
export function searchFeatures(map: LineMap, features: Features, prior: PosePrior): PlanarRegistration {
  const few = sparse(features, SEARCH.features);
  let best = { support: -1, T_map_scan: prior.T_map_scan };
  for (const turn of SEARCH.turns) {
    const { R, p } = prior.T_map_scan;
    const turned = widened({ ...prior, T_map_scan: { R: mul(exp([0, 0, turn]), R), p } }, SEARCH.slack);
    const { T_map_scan } = registerFeatures(map, few, turned, { trustedOnly: false });
    const { support } = matchFeatures(map, few, T_map_scan, EXACT, false);
    if (support > best.support) best = { support, T_map_scan };
    if (support > SEARCH.enough * countOf(few)) break;
  }
  const start = widened({ T_map_scan: best.T_map_scan, covariance: EXACT }, FOUND);
  return registerFeatures(map, features, widened(prior, UNKNOWN), { start, trustedOnly: false });
}

/** Marks the matched landmarks as used, and returns the share of them that were used for the first time. */
export function turnoverIn({ records }: LineMap, { matches: { landmarks }, constraints }: PlanarRegistration): number {
  let fresh = 0;
  for (const at of landmarks) {
    fresh += 1 - records[at + LANDMARK.isUsed];
    records[at + LANDMARK.isUsed] = 1;
  }
  return constraints.length > 0 ? fresh / landmarks.length : 1;
}
