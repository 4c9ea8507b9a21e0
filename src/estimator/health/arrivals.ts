// How a sensor's packets arrive: how often, how late, twice, or out of order.
import { countUntil, insertByTime, last, SAME_INSTANT, type Stamped } from '../time.js';

export interface Arrivals {
  received: number;
  /** Recent stamps, sorted. An IMU's have a mark of their values, which tells a duplicate from a clock that was set back. */
  recent: (Stamped & { mark?: number })[];
  /** Packets in a row whose stamps were far from the recent ones. */
  strays: number;
  /** Mean seconds behind the IMU. */
  delay: number | null;
  /** Seconds to hold packets back so that those they overtook can catch up; 0 for an ordered stream. */
  disorder: number;
  /** The deepest recent overtaking. It takes two to raise `disorder`, so that one stray stamp delays nothing. */
  deepest: number;
}

const RECENT_SECONDS = 2;
const FEWEST_RECENT = 8;
const MOST_RECENT = 8192;
/** A stamp this many seconds further from the rest than the window and the rate explain is a stray, until this many in a row show that the stream has moved. */
const STRAY_SECONDS = 3;
const STRAYS_TO_FOLLOW = 2;
/** Periods between two stamps that leave room for a third. */
const ROOM = 1.3;
const DISORDER_MARGIN = 1.25;
const DISORDER_MEMORY_SECONDS = 20;

export const createArrivals = (): Arrivals => ({
  received: 0,
  recent: [],
  strays: 0,
  delay: null,
  disorder: 0,
  deepest: 0,
});

export const forgetStamps = (arrivals: Arrivals): Arrivals =>
  Object.assign(arrivals, createArrivals(), { received: arrivals.received });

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

/** Records a stamp. False if it has been seen before. */
export function noteStamp(arrivals: Arrivals, t: number, window: number, mark?: number): boolean {
  const { recent } = arrivals;
  if (recent.length > 1 && Math.abs(t - last(recent).t) > STRAY_SECONDS + window + 2 * (periodOf(arrivals) ?? 0)) {
    if (++arrivals.strays < STRAYS_TO_FOLLOW) return true;
    recent.length = 0;
  }
  arrivals.strays = 0;
  const before = countUntil(recent, t + SAME_INSTANT);
  if (before > 0 && recent[before - 1].t >= t - SAME_INSTANT) return false;
  if (recent.length > 0) noteOrder(arrivals, t - last(recent).t, window);
  insertByTime(recent, { t, mark });
  const kept = window + RECENT_SECONDS;
  // Trimmed in bulk, so that a packet costs no shift of the list.
  if (recent.length > MOST_RECENT) recent.splice(0, MOST_RECENT / 2);
  else if (recent[0].t < t - 2 * kept)
    recent.splice(0, Math.min(countUntil(recent, t - kept), recent.length - FEWEST_RECENT));
  return true;
}

/** Whether a sample's place among the recent stamps is taken by other samples, so that it cannot be one that they overtook. */
export function isCrowdedOut(arrivals: Arrivals, t: number, mark: number): boolean {
  const { recent } = arrivals;
  const index = countUntil(recent, t + SAME_INSTANT);
  if (index === 0) return false;
  const before = recent[index - 1];
  if (before.t >= t - SAME_INSTANT) return (before.mark ?? mark) !== mark && index < recent.length;
  return (
    index < recent.length && recent[index].t - before.t < ROOM * (periodOf(arrivals) ?? 0) && arrivals.disorder === 0
  );
}

export function noteDelay(arrivals: Arrivals, delay: number): void {
  arrivals.delay = arrivals.delay === null ? delay : arrivals.delay + 0.1 * (delay - arrivals.delay);
}

/** Mean seconds between packets. */
export const periodOf = ({ recent }: Arrivals): number | undefined =>
  recent.length > 1 ? (last(recent).t - recent[0].t) / (recent.length - 1) : undefined;

/** Packets a second, up to `now` on the sensor's clock. */
export function rateOf(arrivals: Arrivals, now: number): number | null {
  const period = periodOf(arrivals);
  if (period === undefined) return null;
  const { recent, delay } = arrivals;
  const overdueUntil = now - Math.max(delay ?? 0, 0) - period;
  return (recent.length - 1) / (Math.max(last(recent).t, overdueUntil) - recent[0].t);
}
