// A slip that starts gently stays just outside the gate, where each reading would pull the filter far enough for the
// next to pass too. So while fixes or poses can carry on, wheels are given less benefit of the doubt. Cameras and LiDARs
// need no such help: they hold the velocity themselves.
import type { FilterParts } from './port.js';

/** Seconds. Wheels that disagree for longer do not just slip. */
export const LONGEST_SLIP = 5;
/** Seconds within which a fix or pose must have been fused. */
const RECENTLY = 1.5;
/** Noise often strays this far outside the gate, but seldom twice in a row. */
const FIRST_WEIGHT = 0.5;

/** A measurement to which the gate gives less weight is rejected. */
export function leastWeight(filter: FilterParts, sensor: string): number {
  const { sight, outsideSince } = filter.ports[sensor];
  const { now } = filter.trajectory;
  if (sight !== 'motion' || filter.standing.isGuess) return 0;
  const isPlaced = Object.values(filter.ports).some(
    (port) => port.sight === 'place' && port.acceptedAt > now - RECENTLY,
  );
  if (!isPlaced) return 0;
  if (outsideSince === undefined) return FIRST_WEIGHT;
  return now - outsideSince < LONGEST_SLIP ? 1 : 0;
}
