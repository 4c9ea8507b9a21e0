// When a steady sensor took the samples that arrive in bursts. An arrival is never early and often late, so the
// sensor's clock is the lower envelope of the arrivals. Lateness beyond the usual jitter is a loss of samples.
import { median } from '../../math/statistics.js';

export interface BurstClock {
  /** Of the recent bursts: the seconds since the burst before, and the number of samples. */
  readonly intervals: number[];
  readonly sizes: number[];
  /** Of the last burst: when it arrived, and when its last sample was taken. */
  previous?: { arrival: number; taken: number };
}

export interface Burst {
  size: number;
  /** The stamp of its last sample, and the stamp that came after it, if any has. */
  arrival: number;
  next?: number;
}

/** The times of a burst's samples: the last one's, and the seconds between them. */
export interface Spread {
  end: number;
  step: number;
}

const REMEMBERED = 128;
/** A longer interval between bursts, in seconds, is an outage. */
export const LONGEST_INTERVAL = 1;
/** Jitter is up to half a period, and `factor` times what this share of the intervals stays within. */
const JITTER = { share: 0.8, factor: 2 };
/** The share of each burst's lateness by which the envelope rises, so that it follows a slower clock. */
const RISE = 0.05;

export const createBurstClock = (): BurstClock => ({ intervals: [], sizes: [] });

/** The sensor's period, from the intervals without a loss, and the seconds of lateness that jitter explains. */
function fitPeriod({ intervals, sizes }: BurstClock): { period: number; tolerance: number } {
  const rough = median(intervals.map((interval, k) => interval / sizes[k]));
  const misses = intervals.map((interval, k) => Math.abs(interval - sizes[k] * rough));
  const usual = Float64Array.from(misses).sort()[Math.floor(JITTER.share * misses.length)];
  const tolerance = rough / 2 + JITTER.factor * usual;
  const total = (values: number[]): number =>
    values.reduce((sum, value, k) => (misses[k] <= tolerance ? sum + value : sum), 0);
  return { period: total(intervals) / total(sizes), tolerance };
}

/** @param guess the period to use until there have been two bursts */
export function spreadBurst(clock: BurstClock, { size, arrival, next = Infinity }: Burst, guess: number): Spread {
  const { intervals, sizes, previous } = clock;
  const interval = arrival - (previous?.arrival ?? Infinity);
  if (interval > 0 && interval <= LONGEST_INTERVAL) {
    intervals.push(interval);
    sizes.push(size);
    if (intervals.length > REMEMBERED) for (const list of [intervals, sizes]) list.shift();
  }
  const { period, tolerance } = intervals.length > 0 ? fitPeriod(clock) : { period: guess, tolerance: 0 };
  let spread = { end: arrival, step: period };
  if (previous && arrival > previous.taken) {
    const expected = previous.taken + size * period;
    // A burst that was only held up is followed sooner by the next.
    const following = next > arrival ? next - Math.min(size, ...sizes) * period : Infinity;
    const lateness = Math.min(arrival, Math.max(following, expected)) - expected;
    const end = expected + (lateness > 0 && lateness <= tolerance ? RISE * lateness : lateness);
    spread = { end, step: lateness > tolerance ? period : (end - previous.taken) / size };
  }
  clock.previous = { arrival, taken: spread.end };
  return spread;
}
