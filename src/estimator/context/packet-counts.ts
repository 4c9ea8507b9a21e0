import type { DropReason } from '../../protocol/health.js';

/** What became of a sensor's packets. */
export interface PacketCounts {
  fused: number;
  dropped: Partial<Record<DropReason, number>>;
  /** Measurements that the gate rejected; one may stand for several packets. */
  rejections: number;
  /** The recent mean chi-square for each degree of freedom, and the number of measurements in that mean. */
  innovation: number;
  innovations: number;
  /** Good fixes that were kept to find the heading. */
  kept?: number;
  /** The stamp of the newest fused measurement, on the IMU's clock. */
  lastFused: number | null;
  /** Packets that wait in this filter, but got their outcome in the filter that it replaced. */
  precounted?: number;
}

export type Outcome = 'fused' | DropReason;

/** Measurements that the innovation is averaged over. */
const INNOVATION_MEMORY = 50;
/** A cap on one measurement's normalised innovation, so that an outlier does not dominate the mean for minutes. */
const LARGEST_INNOVATION = 1000;

export const createPacketCounts = (): PacketCounts => ({
  fused: 0,
  dropped: {},
  rejections: 0,
  innovation: 0,
  innovations: 0,
  lastFused: null,
});

export function count(counts: PacketCounts, outcome: Outcome, all = 1): void {
  const packets = Math.max(all - (counts.precounted ?? 0), 0);
  if (counts.precounted) counts.precounted -= all - packets;
  if (outcome === 'fused') counts.fused += packets;
  else if (packets > 0) counts.dropped[outcome] = (counts.dropped[outcome] ?? 0) + packets;
}

export function noteInnovation(counts: PacketCounts, normalised: number): void {
  counts.innovations = Math.min(counts.innovations + 1, INNOVATION_MEMORY);
  counts.innovation += (Math.min(normalised, LARGEST_INNOVATION) - counts.innovation) / counts.innovations;
}

/** Adds the counts of two filters, and takes the innovation and the stamps from the later filter. */
export function combine(earlier: PacketCounts, later: PacketCounts): PacketCounts {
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
  for (const reason in later.dropped) count(sum, reason as DropReason, later.dropped[reason as DropReason]);
  return sum;
}
