// How a sensor's packets arrive: how often, how late, twice, or out of order.
import { SAME_INSTANT } from '../../math/time.js';
import { setChannel } from './channels.js';

export interface Arrivals {
  received: number;
  /** Recent stamps, sorted. */
  stamps: number[];
  /** For each stamp of an IMU: a checksum of the sample, which tells a duplicate from a clock that was set back. */
  marks: number[];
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
  stamps: [],
  marks: [],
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

/** How many stamps lie at or before `t`. */
function stampsUntil({ stamps }: Arrivals, t: number): number {
  let high = stamps.length;
  if (high === 0 || stamps[high - 1] <= t) return high;
  for (let low = 0; low < high;) {
    const middle = (low + high) >> 1;
    if (stamps[middle] <= t) low = middle + 1;
    else high = middle;
  }
  return high;
}

function dropOldest({ stamps, marks }: Arrivals, count: number): void {
  stamps.splice(0, count);
  marks.splice(0, count);
}

/** Records a stamp. False if it has been seen before. */
export function noteStamp(arrivals: Arrivals, t: number, window: number, mark = NaN): boolean {
  const { stamps, marks } = arrivals;
  const period = periodOf(arrivals);
  if (period !== undefined && Math.abs(t - newestStamp(arrivals, t)) > STRAY_SECONDS + window + 2 * period) {
    if (++arrivals.strays < STRAYS_TO_FOLLOW) return true;
    dropOldest(arrivals, stamps.length);
  }
  arrivals.strays = 0;
  const before = stampsUntil(arrivals, t + SAME_INSTANT);
  if (before > 0 && stamps[before - 1] >= t - SAME_INSTANT) return false;
  noteOrder(arrivals, t - newestStamp(arrivals, t), window);
  if (before === stamps.length) {
    stamps.push(t);
    marks.push(mark);
  } else {
    stamps.splice(before, 0, t);
    marks.splice(before, 0, mark);
  }
  const kept = window + RECENT_SECONDS;
  // Old stamps are dropped in bulk, so that not every packet has to shift the list.
  if (stamps.length > MOST_RECENT) dropOldest(arrivals, MOST_RECENT / 2);
  else if (stamps[0] < t - 2 * kept)
    dropOldest(arrivals, Math.min(stampsUntil(arrivals, t - kept), stamps.length - FEWEST_RECENT));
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
  const { stamps, marks } = arrivals;
  const index = stampsUntil(arrivals, t + SAME_INSTANT);
  if (index === 0 || index === stamps.length) return false;
  if (stamps[index - 1] >= t - SAME_INSTANT) return !Number.isNaN(marks[index - 1]) && marks[index - 1] !== mark;
  return stamps[index] - stamps[index - 1] < ROOM * (periodOf(arrivals) ?? 0) && arrivals.disorder === 0;
}

/** The newest stamp, or `otherwise` if there is none. */
export const newestStamp = ({ stamps }: Arrivals, otherwise: number): number =>
  stamps.length > 0 ? stamps[stamps.length - 1] : otherwise;

export function noteDelay(arrivals: Arrivals, delay: number): void {
  arrivals.delay = arrivals.delay === null ? delay : arrivals.delay + 0.1 * (delay - arrivals.delay);
}

/** Mean seconds between packets. */
export const periodOf = ({ stamps }: Arrivals): number | undefined =>
  stamps.length > 1 ? (stamps[stamps.length - 1] - stamps[0]) / (stamps.length - 1) : undefined;

/** Packets a second, up to `now` on the sensor's clock. */
export function rateOf(arrivals: Arrivals, now: number): number | null {
  const period = periodOf(arrivals);
  if (period === undefined) return null;
  const { stamps, delay } = arrivals;
  const overdueUntil = now - Math.max(delay ?? 0, 0) - period;
  return (stamps.length - 1) / (Math.max(newestStamp(arrivals, now), overdueUntil) - stamps[0]);
}
