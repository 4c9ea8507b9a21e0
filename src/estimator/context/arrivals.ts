// How a sensor's packets arrive: how often, how late, twice, or out of order.
import { grown } from '../../math/growth.js';
import { SAME_INSTANT } from '../../math/time.js';
import { setChannel } from './channels.js';

export interface Arrivals {
  received: number;
  /**
   * The `count` recent stamps, sorted. Each is followed by its mark: for an IMU a checksum of the sample, which tells a
   * duplicate from a clock that was set back.
   */
  recent: Float64Array;
  count: number;
  /** Packets in a row whose stamps were far from the recent ones. */
  strays: number;
  /** The mean seconds by which the sensor's packets lag the IMU. */
  delay: number | null;
  /** Seconds for which packets wait, so that the packets that they overtook can catch up; 0 for an ordered stream. */
  disorder: number;
  /**
   * The most seconds by which a packet was overtaken recently. Raising `disorder` takes two such packets, so one stray
   * stamp delays nothing.
   */
  deepest: number;
  /** The stamps of each channel, for a sensor that has channels. */
  channels?: Map<string, Arrivals>;
}

const ENTRY_SIZE = 2;
const RECENT_SECONDS = 2;
const FEWEST_RECENT = 8;
const MOST_RECENT = 8192;
/**
 * A stamp is a stray if it lies this many seconds further from the others than the window and the rate explain. After
 * STRAYS_TO_FOLLOW strays in a row, the stream is taken to have moved.
 */
const STRAY_SECONDS = 3;
const STRAYS_TO_FOLLOW = 2;
/** Two stamps that are at least this many periods apart have room for a late sample between them. */
const ROOM = 1.3;
const DISORDER_MARGIN = 1.25;
const DISORDER_MEMORY_SECONDS = 20;

export const createArrivals = (): Arrivals => ({
  received: 0,
  recent: new Float64Array(0),
  count: 0,
  strays: 0,
  delay: null,
  disorder: 0,
  deepest: 0,
});

export function forgetStamps(arrivals: Arrivals): void {
  Object.assign(arrivals, createArrivals(), { received: arrivals.received });
  arrivals.channels?.clear();
}

function noteOrder(arrivals: Arrivals, ahead: number, window: number): void {
  if (ahead > 0 && arrivals.deepest > 0) {
    const decay = Math.exp(-ahead / DISORDER_MEMORY_SECONDS);
    arrivals.deepest *= decay;
    arrivals.disorder = arrivals.disorder > 1e-3 ? arrivals.disorder * decay : 0;
  } else if (ahead < 0 && -ahead < window) {
    arrivals.disorder = Math.max(
      arrivals.disorder,
      Math.min(DISORDER_MARGIN * Math.min(-ahead, arrivals.deepest), window),
    );
    arrivals.deepest = Math.max(arrivals.deepest, -ahead);
  }
}

const stampAt = ({ recent }: Arrivals, index: number): number => recent[ENTRY_SIZE * index];
const markAt = ({ recent }: Arrivals, index: number): number => recent[ENTRY_SIZE * index + 1];

/** How many stamps lie at or before `t`. */
function stampsUntil(arrivals: Arrivals, t: number): number {
  let high = arrivals.count;
  for (let low = 0; low < high;) {
    const middle = (low + high) >> 1;
    if (stampAt(arrivals, middle) <= t) low = middle + 1;
    else high = middle;
  }
  return high;
}

function dropOldest(arrivals: Arrivals, count: number): void {
  if (count <= 0) return;
  arrivals.recent.copyWithin(0, ENTRY_SIZE * count, ENTRY_SIZE * arrivals.count);
  arrivals.count -= count;
}

function insert(arrivals: Arrivals, index: number, t: number, mark: number): void {
  const at = ENTRY_SIZE * index;
  const end = ENTRY_SIZE * arrivals.count++;
  if (end === arrivals.recent.length) arrivals.recent = grown(arrivals.recent, ENTRY_SIZE * FEWEST_RECENT);
  const { recent } = arrivals;
  if (at < end) recent.copyWithin(at + ENTRY_SIZE, at, end);
  recent[at] = t;
  recent[at + 1] = mark;
}

/** Records a stamp. False if it has been seen before. */
export function noteStamp(arrivals: Arrivals, t: number, window: number, mark = NaN): boolean {
  const distance = Math.abs(t - newestStamp(arrivals, t));
  if (distance > STRAY_SECONDS && distance > STRAY_SECONDS + window + 2 * (periodOf(arrivals) ?? Infinity)) {
    if (++arrivals.strays < STRAYS_TO_FOLLOW) return true;
    arrivals.count = 0;
  }
  arrivals.strays = 0;
  const newest = newestStamp(arrivals, t);
  const before = newest <= t + SAME_INSTANT ? arrivals.count : stampsUntil(arrivals, t + SAME_INSTANT);
  if (before > 0 && stampAt(arrivals, before - 1) >= t - SAME_INSTANT) return false;
  if (t < newest || arrivals.deepest > 0) noteOrder(arrivals, t - newest, window);
  insert(arrivals, before, t, mark);
  const kept = window + RECENT_SECONDS;
  // Old stamps are dropped in bulk, so that not every packet has to shift the list.
  if (arrivals.count > MOST_RECENT) dropOldest(arrivals, MOST_RECENT / 2);
  else if (stampAt(arrivals, 0) < t - 2 * kept)
    dropOldest(arrivals, Math.min(stampsUntil(arrivals, t - kept), arrivals.count - FEWEST_RECENT));
  return true;
}

/** As `noteStamp`, for one channel. The sensor's own rate is that of its distinct stamps. */
export function noteChannelStamp(arrivals: Arrivals, channel: string, t: number, window: number): boolean {
  const channels = (arrivals.channels ??= new Map<string, Arrivals>());
  noteStamp(arrivals, t, window);
  return noteStamp(setChannel(channels, channel, channels.get(channel) ?? createArrivals()), t, window);
}

/** Whether other samples already fill a sample's slot among the recent stamps, so that it cannot be merely late. */
export function isCrowdedOut(arrivals: Arrivals, t: number, mark: number): boolean {
  const index = stampsUntil(arrivals, t + SAME_INSTANT);
  if (index === 0 || index === arrivals.count) return false;
  const [before, markBefore] = [stampAt(arrivals, index - 1), markAt(arrivals, index - 1)];
  if (before >= t - SAME_INSTANT) return !Number.isNaN(markBefore) && markBefore !== mark;
  return stampAt(arrivals, index) - before < ROOM * (periodOf(arrivals) ?? 0) && arrivals.disorder === 0;
}

/** The newest stamp, or `otherwise` if there is none. */
export const newestStamp = ({ recent, count }: Arrivals, otherwise: number): number =>
  count > 0 ? recent[ENTRY_SIZE * (count - 1)] : otherwise;

/** Up to `most` of the newest stamps, sorted. */
export function newestStamps(arrivals: Arrivals, most: number): number[] {
  const length = Math.min(most, arrivals.count);
  return Array.from({ length }, (_, k) => stampAt(arrivals, arrivals.count - length + k));
}

export function noteDelay(arrivals: Arrivals, delay: number): void {
  arrivals.delay = arrivals.delay === null ? delay : arrivals.delay + 0.1 * (delay - arrivals.delay);
}

/** Mean seconds between packets. */
export const periodOf = ({ recent, count }: Arrivals): number | undefined =>
  count > 1 ? (recent[ENTRY_SIZE * (count - 1)] - recent[0]) / (count - 1) : undefined;

/** Packets a second, up to `now` on the sensor's clock. */
export function rateOf(arrivals: Arrivals, now: number): number | null {
  const period = periodOf(arrivals);
  if (period === undefined) return null;
  const { count, delay } = arrivals;
  const overdueUntil = now - Math.max(delay ?? 0, 0) - period;
  return (count - 1) / (Math.max(newestStamp(arrivals, now), overdueUntil) - stampAt(arrivals, 0));
}
