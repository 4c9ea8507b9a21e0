// Gathers the ranges to several anchors, which come one by one, into positions.
import { average } from '../../../math/statistics.js';
import { type Vec3, vec3 } from '../../../math/vec3.js';
import type { RangeConfig, RangePacket } from '../../../protocol/sensors/range.js';
import type { StampedFix } from '../../init/from-fixes.js';
import { multilaterate } from './multilateration.js';

/** By anchor: its range in the present round, with the time of that range. */
export type Epoch = Map<string, { t: number; range: number }>;

/** A round that has taken longer than this many seconds is given up. */
const LONGEST_SECONDS = 1.1;
/** The speed in m/s at which the robot is taken to move between the ranges of a round. */
const USUAL_SPEED = 1;

/** The name of the packet's anchor, if the rig lists it. */
export function anchorOf({ anchor }: RangePacket, { anchors }: RangeConfig): string | undefined {
  return Object.hasOwn(anchors, anchor) ? String(anchor) : undefined;
}

export const hasRange = (packet: RangePacket): packet is RangePacket & { range: number } => (packet.range ?? 0) > 0;

/**
 * Adds a range. An anchor that answers again begins a new round, and the position of the finished round is returned.
 * @param placeOf an anchor's place in the frame of that position
 */
export function extendEpoch(
  epoch: Epoch,
  { t, anchor, range }: { t: number; anchor: string; range: number },
  { noise, biasSigma, side }: RangeConfig,
  placeOf: (anchor: string) => Vec3 | undefined,
): StampedFix | undefined {
  for (const [name, earlier] of epoch) {
    if (t - earlier.t <= LONGEST_SECONDS) break;
    epoch.delete(name);
  }
  const finished = epoch.has(anchor) ? [...epoch] : [];
  if (epoch.has(anchor)) epoch.clear();
  epoch.set(anchor, { t, range });
  if (finished.length === 0) return undefined;
  const times = finished.map(([, each]) => each.t);
  const moved = (USUAL_SPEED * (Math.max(...times) - Math.min(...times))) / 2;
  const ranges = finished.flatMap(([name, each]) => {
    const place = placeOf(name);
    return place ? [{ anchor: vec3(place), range: each.range }] : [];
  });
  const fix = multilaterate(ranges, Math.hypot(noise, biasSigma, moved), side);
  return fix && { ...fix, t: average(times) };
}
