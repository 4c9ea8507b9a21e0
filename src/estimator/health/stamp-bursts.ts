// Notices an IMU whose samples are stamped as they arrive, several at a time.
import { last } from '../../math/time.js';
import type { Vec3 } from '../../math/vec3.js';

export interface StampBursts {
  /** The mean number of samples in a burst. */
  size: number;
  /** Mean seconds from one sample to the next, and from one burst to the next. */
  period: number;
  interval: number;
}

/** Stamps that are collected because two of them were crowded. */
export interface BurstWatch {
  readonly stamps: number[];
  /** A checksum of the last reading. */
  mark?: number;
  found?: StampBursts;
}

/** A step below this share of the usual one lies within a burst. */
export const CROWDED = 0.25;
/** A longer step, in seconds, is an outage. */
const LONGEST_STEP = 1;
/** Bursts that are fewer seconds apart than `interval` do no harm. */
const LEAST = { steps: 32, bursts: 4, size: 1.5, interval: 0.004 };
/** With a larger share of backward steps, the stream is out of order instead. */
const MOST_BACKWARD = 0.02;
const WATCHED = { seconds: 2, stamps: 4096 };

/**
 * Whether stamps, in seconds and in the order of arrival, come in bursts. A packet that was sent twice must be given
 * once, since its stamps look like a burst of two.
 */
export function findStampBursts(stamps: readonly number[]): StampBursts | undefined {
  const all = stamps.slice(1).map((t, k) => t - stamps[k]);
  if (all.filter((step) => step < 0).length > MOST_BACKWARD * all.length) return undefined;
  const steps = all.filter((step) => step >= 0 && step <= LONGEST_STEP);
  const seconds = steps.reduce((sum, step) => sum + step, 0);
  const period = seconds / steps.length;
  const bursts = steps.filter((step) => step > CROWDED * period).length;
  const [size, interval] = [steps.length / bursts, seconds / bursts];
  const isClear = steps.length >= LEAST.steps && bursts >= LEAST.bursts;
  return isClear && size >= LEAST.size && interval >= LEAST.interval ? { size, period, interval } : undefined;
}

/** Takes a packet. False once the stamps have turned out not to come in bursts. */
export function watchStamp(watch: BurstWatch, t: number, gyro: Vec3): boolean {
  const { stamps } = watch;
  const mark = gyro[0] + 2 * gyro[1] + 3 * gyro[2];
  if (mark === watch.mark) return true;
  watch.mark = mark;
  stamps.push(t);
  const isEnough = stamps.length > LEAST.steps && Math.abs(last(stamps) - stamps[0]) >= WATCHED.seconds;
  if (!isEnough && stamps.length < WATCHED.stamps) return true;
  watch.found = findStampBursts(stamps.splice(0));
  return watch.found !== undefined;
}
