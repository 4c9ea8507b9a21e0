// How long a sensor of motion has been at odds with the filter. It sees only a part of the error, and that part passes
// through 0 as the robot turns, so one measurement that fits does not acquit the filter: it only takes its time off.
import type { Vec3 } from '../../math/vec3.js';

export interface Discord {
  /** Of disagreement, less those of agreement since. */
  seconds: number;
  /** When the last measurement was judged. */
  at: number;
  /** When it began, and the filter's velocity then. */
  since: number;
  velocity: Vec3;
}

/** Seconds. A longer silence between two measurements says nothing either way. */
const LONGEST_STEP = 2;

/** @param vote 1 for a measurement that speaks against the filter, -1 for one that fits, 0 for neither */
export function followDiscord(
  discord: Discord | undefined,
  vote: number,
  now: number,
  velocity: Vec3,
): Discord | undefined {
  if (!discord) return vote < 0 ? undefined : { seconds: 0, at: now, since: now, velocity };
  const seconds = discord.seconds + vote * Math.min(now - discord.at, LONGEST_STEP);
  return seconds < 0 ? undefined : { ...discord, seconds, at: now };
}
