// Decides between the filter's prediction and where a scan fits the map best.
import { sub } from '../../../math/vec3.js';
import { countOf, type Features } from '../../../scans/planar/features.js';
import type { LineMap } from '../../../scans/planar/line-map.js';
import {
  matchAt,
  type PlanarRegistration,
  registerFeatures,
  searchFeatures,
  type Slack,
  widened,
} from '../../../scans/planar/register.js';
import { chiSquareOf, type PosePrior } from '../../../scans/register.js';
import { gateRatio } from '../../fusion/gate.js';
import type { Miss } from './overrule.js';

/** Matching allows for this much more error than the filter states. */
const SLACK: Slack = { yaw: 0.02, position: 0.04 };
/** A scan whose support is below this share of the usual one is searched for. */
const POOR = 0.7;
/** A searched pose must have this many times the support of the nearest one. */
const FAR_BETTER = 1.25;
/** To overrule the prediction, a pose needs this much more mature support. */
const MARGIN = 3;
/** To overrule the prediction, a pose also needs this share of the usual support. */
const CREDIBLE = 0.5;

export interface Located {
  registration: PlanarRegistration;
  /** The share of the features that support it. */
  share: number;
  /** Set if the scan overrules the prediction. */
  miss?: Miss;
}

export interface Expectation {
  prior: PosePrior;
  /** The share of the features that have lately supported a scan's pose. */
  usualShare: number;
  gate: number;
  mayOverrule: boolean;
}

export function locate(
  map: LineMap,
  features: Features,
  { prior, usualShare, gate, mayOverrule }: Expectation,
): Located {
  const usual = usualShare * countOf(features);
  const located = (registration: PlanarRegistration): Located => ({
    registration,
    share: registration.matches.support / countOf(features),
  });
  if (!mayOverrule) return located(registerFeatures(map, features, prior));
  let best = registerFeatures(map, features, widened(prior, SLACK));
  if (best.matches.support < POOR * usual) {
    const found = searchFeatures(map, features, prior);
    if (found.matches.support > FAR_BETTER * best.matches.support + MARGIN) best = found;
  }
  const { constraints, matches, T_map_scan } = best;
  if (constraints.length === 0 || gateRatio(chiSquareOf(prior, constraints), constraints.length, gate) <= 1)
    return located(best);
  const gained = matches.matureSupport - matchAt(map, features, prior.T_map_scan).matureSupport;
  if (gained < MARGIN || matches.support < CREDIBLE * usual) return located(registerFeatures(map, features, prior));
  const miss = { yaw: Math.atan2(T_map_scan.R[3], T_map_scan.R[0]), shift: sub(T_map_scan.p, prior.T_map_scan.p) };
  return { ...located(best), miss };
}
