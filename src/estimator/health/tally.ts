import type { DropReason } from '../../protocol/health.js';

/** What became of a sensor's packets. */
export interface Tally {
  fused: number;
  dropped: Partial<Record<DropReason, number>>;
  /** Measurements that the gate rejected; one may stand for several packets. */
  rejections: number;
  /** Recent chi-square for each degree of freedom, and the number of measurements that it is a mean of. */
  innovation: number;
  innovations: number;
  /** Good fixes that were kept to find the heading. */
  kept?: number;
  /** On the IMU's clock. */
  lastFused: number | null;
}

export type Outcome = 'fused' | DropReason;

/** Measurements that the innovation is averaged over. */
const INNOVATION_MEMORY = 50;
/** One wild measurement must not fill the mean for minutes. */
const LARGEST_INNOVATION = 1000;

export const createTally = (): Tally => ({
  fused: 0,
  dropped: {},
  rejections: 0,
  innovation: 0,
  innovations: 0,
  lastFused: null,
});

export function count(tally: Tally, outcome: Outcome, packets = 1): void {
  if (outcome === 'fused') tally.fused += packets;
  else if (packets > 0) tally.dropped[outcome] = (tally.dropped[outcome] ?? 0) + packets;
}

export function noteInnovation(tally: Tally, normalised: number): void {
  tally.innovations = Math.min(tally.innovations + 1, INNOVATION_MEMORY);
  tally.innovation += (Math.min(normalised, LARGEST_INNOVATION) - tally.innovation) / tally.innovations;
}

/** The counts of both, and the state of the later one. */
export function combine(earlier: Tally, later: Tally): Tally {
  const { innovation, innovations } = later.innovations > 0 ? later : earlier;
  const sum = {
    fused: earlier.fused + later.fused,
    dropped: { ...earlier.dropped },
    rejections: earlier.rejections + later.rejections,
    innovation,
    innovations,
    kept: later.kept,
    lastFused: later.lastFused ?? earlier.lastFused,
  };
  for (const [reason, packets] of Object.entries(later.dropped)) count(sum, reason as DropReason, packets);
  return sum;
}
