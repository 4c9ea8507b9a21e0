// A hash of voxels at four sizes, in flat arrays. A voxel keeps the moments of its points, and the plane through them.
import { cellHash } from './thin.js';

/** Metres, coarsest first: large planes serve sparse scans, and small ones clutter. */
export const VOXEL_SIZES = [4, 2, 1, 0.5];
export const MOST_VOXELS = 40_000;

/** Where each field lies in a voxel's record. Sums are taken from `origin`, its first point, to keep their precision. */
// prettier-ignore
export const VOXEL = {
  key: 0, hash: 1, shape: 2, usedAt: 3, matchedAt: 4, count: 5,
  centre: 6, normal: 9, scatter: 12, fittedCount: 13, tangents: 14,
  origin: 20, sums: 23, products: 26, bornAt: 32, size: 33,
} as const;

export const SHAPE = { unknown: 0, plane: 1, thick: 2 } as const;

export interface Voxels {
  count: number;
  records: Float64Array;
  /** Open addressing: the start of a record, or -1. Four slots for each record. */
  slots: Int32Array;
}

const withCapacity = (capacity: number): Voxels => ({
  count: 0,
  records: new Float64Array(capacity * VOXEL.size),
  slots: new Int32Array(4 * capacity).fill(-1),
});

export const createVoxels = (): Voxels => withCapacity(256);

/** Cells repeat every 65,536, far beyond the local map's reach. */
const keyOf = (level: number, i: number, j: number, k: number): number =>
  ((level * 65536 + (i & 65535)) * 65536 + (j & 65535)) * 65536 + (k & 65535);

function link({ records, slots }: Voxels, at: number): void {
  let slot = records[at + VOXEL.hash] & (slots.length - 1);
  while (slots[slot] >= 0) slot = (slot + 1) & (slots.length - 1);
  slots[slot] = at;
}

/** Keeps the voxels that pass `keep`, in their order. */
export function sift(voxels: Voxels, keep: (at: number) => boolean): void {
  const { records, count } = voxels;
  voxels.slots.fill(-1);
  voxels.count = 0;
  for (let at = 0; at < count * VOXEL.size; at += VOXEL.size) {
    if (!keep(at)) continue;
    const to = voxels.count++ * VOXEL.size;
    if (to < at) records.copyWithin(to, at, at + VOXEL.size);
    link(voxels, to);
  }
}

function grow(voxels: Voxels): void {
  const { records, slots } = withCapacity(2 * voxels.count);
  records.set(voxels.records);
  Object.assign(voxels, { records, slots });
  sift(voxels, () => true);
}

/** The start of the record of the voxel that holds the point, or -1. With `bornAt`, a missing one is made if there is room. */
export function voxelAt(voxels: Voxels, level: number, x: number, y: number, z: number, bornAt?: number): number {
  const inverse = 1 / VOXEL_SIZES[level];
  const i = Math.floor(x * inverse) | 0;
  const j = Math.floor(y * inverse) | 0;
  const k = Math.floor(z * inverse) | 0;
  const key = keyOf(level, i, j, k);
  const hash = cellHash(4 * i + level, j, k);
  const { records, slots } = voxels;
  for (let slot = hash & (slots.length - 1); slots[slot] >= 0; slot = (slot + 1) & (slots.length - 1)) {
    if (records[slots[slot] + VOXEL.key] === key) return slots[slot];
  }
  if (bornAt === undefined || voxels.count >= MOST_VOXELS) return -1;
  if (voxels.count * VOXEL.size === records.length) grow(voxels);
  const at = voxels.count++ * VOXEL.size;
  const fresh = voxels.records.fill(0, at, at + VOXEL.size);
  fresh[at + VOXEL.key] = key;
  fresh[at + VOXEL.hash] = hash;
  fresh[at + VOXEL.bornAt] = fresh[at + VOXEL.usedAt] = bornAt;
  fresh[at + VOXEL.matchedAt] = -Infinity;
  fresh[at + VOXEL.origin] = x;
  fresh[at + VOXEL.origin + 1] = y;
  fresh[at + VOXEL.origin + 2] = z;
  link(voxels, at);
  return at;
}
