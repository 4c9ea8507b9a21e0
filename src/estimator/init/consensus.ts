// Finds the outliers among the measurements that a start is fitted to. A new filter is too unsure to gate them.
import { last, type Stamped } from '../../math/time.js';
import { norm, type Vec3, vec3 } from '../../math/vec3.js';
import type { Packet } from '../../protocol/sensors/index.js';

/** A measured position or orientation, with the standard deviation of each axis. */
export interface Sample extends Stamped {
  sigma: Vec3;
}

export interface ConsensusRule<Item> {
  /** The least seconds from the first inlier to the last. */
  seconds: number;
  /** The sigmas by which `item` misses a steady motion from `first` to `end`. */
  missOf(first: Item, item: Item, end: Item): number;
}

/** The prior sigma of the acceleration, in m/s² and in rad/s². */
export const ACCELERATION_SIGMA = 2;
const INLIER_SIGMAS = 4;
/** How many of the oldest and of the newest measurements are tried as the ends of the motion. */
const ENDS = { oldest: 16, newest: 3 };
/** After these seconds and this count of measurements without a consensus, the stated noise is taken to be too low. */
const PATIENCE = { seconds: 3, count: 8 };
const WIDENINGS = [1, 3, 10, 30, 100, Infinity];

/** The share of the time from `first` to `end` that has passed at `item`. */
export const shareAt = (first: Stamped, item: Stamped, end: Stamped): number => (item.t - first.t) / (end.t - first.t);

/** The length in sigmas of `offset`, by which `item` misses the straight line from `first` to `end`. */
export function sigmasOffLine(offset: Vec3, first: Sample, item: Sample, end: Sample): number {
  const share = shareAt(first, item, end);
  const bend = (ACCELERATION_SIGMA * (item.t - first.t) * (end.t - item.t)) / 2;
  const sigmaOf = (axis: number): number =>
    Math.hypot(item.sigma[axis], (1 - share) * first.sigma[axis], share * end.sigma[axis], bend);
  return norm(vec3(offset.map((value, axis) => value / sigmaOf(axis))));
}

function inliersWithin<Item extends Stamped>(
  items: Item[],
  rule: ConsensusRule<Item>,
  sigmas: number,
): Item[] | undefined {
  const stride = Math.ceil(items.length / ENDS.oldest);
  for (let j = items.length - 1; j >= items.length - ENDS.newest; j--) {
    for (let i = 0; i < j - 1 && items[j].t - items[i].t >= rule.seconds; i += stride) {
      const inner = items.slice(i + 1, j).filter((item) => rule.missOf(items[i], item, items[j]) <= sigmas);
      if (2 * inner.length > j - i - 1) return [items[i], ...inner, items[j]];
    }
  }
  return undefined;
}

/**
 * Two measurements, and the majority of those between them that fit a steady motion from one to the other. Undefined
 * while more measurements may still settle which are right.
 * @param items sorted by time, and spanning `rule.seconds`
 */
export function findConsensus<Item extends Stamped>(
  items: Item[],
  rule: ConsensusRule<NoInfer<Item>>,
  { readings }: { readings: Stamped[] },
): Item[] | undefined {
  const isOverdue = last(readings).t - items[0].t >= PATIENCE.seconds;
  // A sensor this slow never has a third measurement to check two by.
  if (isOverdue && items.length === 2) return items;
  for (const widening of isOverdue && items.length >= PATIENCE.count ? WIDENINGS : [1]) {
    const inliers = inliersWithin(items, rule, widening * INLIER_SIGMAS);
    if (inliers) return inliers;
  }
  return undefined;
}

/** The packets of the items that are not inliers. */
export const outliersOf = <Item extends { packet: Packet }>(items: Item[], inliers: Item[]): Packet[] =>
  items.filter((item) => !inliers.includes(item)).map(({ packet }) => packet);
