// Finds stamps that have passed through a float32, which holds a time since 1970 only in steps of 128 s.
import { newestStamp, newestStamps } from '../../context/arrivals.js';
import { type Finding, rounded } from '../../context/finding.js';
import type { CheckInput } from '../check.js';

/** Seconds. Below this stamp a float32's step is under a millisecond. */
const SMALLEST_STAMP = 2 ** 13;
const STAMPS_READ = 16;
const LEAST = { duplicates: 2, steps: 7 };
/** Rounding matters once its step is this many seconds, or this share of the sensor's period. */
const HARMFUL = { seconds: 0.03, share: 0.25 };

const isFloat32 = (t: number): boolean => Math.fround(t) === t;

/** Round stamps such as whole seconds are float32 values too, so it also takes repeated stamps or uneven steps. */
export function precisionFinding({ context, life }: CheckInput, sensor: string): Finding | undefined {
  const arrivals = context.memory.arrivals[sensor];
  const newest = newestStamp(arrivals, 0);
  if (Math.abs(newest) < SMALLEST_STAMP || !isFloat32(newest)) return undefined;
  const stamps = newestStamps(arrivals, STAMPS_READ);
  if (!stamps.every(isFloat32)) return undefined;
  const resolution = 2 ** (Math.floor(Math.log2(Math.abs(newest))) - 23);
  const steps = stamps.slice(1).map((t, k) => t - stamps[k]);
  const shortest = Math.min(...steps);
  const repeats =
    (life.countsOf(sensor).dropped.duplicate ?? 0) >= LEAST.duplicates &&
    (steps.length === 0 ? resolution > 1 : shortest === resolution);
  // Stamps in whole seconds that miss a beat are uneven too.
  const isUneven =
    resolution < 1 &&
    resolution >= Math.min(HARMFUL.seconds, HARMFUL.share * shortest) &&
    steps.length >= LEAST.steps &&
    steps.includes(shortest + resolution);
  if (!repeats && !isUneven) return undefined;
  return {
    code: 'stamp_precision',
    sensor,
    message: `The stamps of ${sensor} have been rounded to float32, which near ${Math.round(newest)} has steps of ${rounded(resolution)} s.`,
    evidence: { resolution },
    fix: 'Keep t in a float64, from the clock to the packet.',
  };
}
