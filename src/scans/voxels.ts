// A hash of voxels at four sizes, in flat arrays. A voxel keeps the moments of its points, and the plane through them.

/** Metres, coarsest first, each half the last: large planes serve sparse scans, and small ones clutter. */
export const VOXEL_SIZES = [4, 2, 1, 0.5];
export const MOST_VOXELS = 32_768;

/** Where each field lies in a voxel's record. Sums are taken from `origin`, its first point, to keep their precision. */
// prettier-ignore
export const VOXEL = {
  key: 0, shape: 1, usedAt: 2, matchedAt: 3, count: 4,
  centre: 5, normal: 8, scatter: 11, fittedCount: 12, tangents: 13,
  origin: 19, sums: 22, products: 25, bornAt: 31, size: 32,
} as const;

export const SHAPE = { unknown: 0, plane: 1, thick: 2 } as const;

export interface Voxels {
  count: number;
  /** A view that ends soon after the last record, so that a snapshot leaves out the buffer's spare room. */
  records: Float64Array;
  /** Open addressing: pairs of a key and the start of its record, or -1. At least two pairs for each record. */
  slots: Int32Array;
}

/** The view of the records grows and shrinks by this many. */
const CHUNK = 256;

export const createVoxels = (): Voxels => ({
  count: 0,
  records: new Float64Array(CHUNK * VOXEL.size),
  slots: new Int32Array(4 * CHUNK).fill(-1),
});

const RECORD_SIZE = VOXEL.size;
const FINEST = VOXEL_SIZES.length - 1;
const CELLS_PER_METRE = 1 / VOXEL_SIZES[FINEST];

/** The index along one axis of the finest voxel that holds a coordinate. */
export const cellOf = (coordinate: number): number => Math.floor(coordinate * CELLS_PER_METRE) | 0;

/** Keys repeat every 1,024 voxels, 512 m at the least. Points that share a voxel across that are too thick for a plane. */
export function keyOf(level: number, i: number, j: number, k: number): number {
  const shift = FINEST - level;
  return (level << 30) | (((i >> shift) & 1023) << 20) | (((j >> shift) & 1023) << 10) | ((k >> shift) & 1023);
}

/** The slot that holds the key, or else the free one where it belongs. */
function slotOf(slots: Int32Array, key: number): number {
  const mask = slots.length - 2;
  const mixed = Math.imul(key, 0x9e3779b1);
  let slot = (mixed ^ (mixed >> 15)) & mask;
  while (slots[slot + 1] >= 0 && slots[slot] !== key) slot = (slot + 2) & mask;
  return slot;
}

function link({ records, slots }: Voxels, at: number): void {
  const slot = slotOf(slots, records[at + VOXEL.key] | 0);
  slots[slot] = records[at + VOXEL.key];
  slots[slot + 1] = at;
}

function linkAll(voxels: Voxels): void {
  voxels.slots.fill(-1);
  for (let at = 0, end = voxels.count * RECORD_SIZE; at < end; at += RECORD_SIZE) link(voxels, at);
}

/** Keeps the voxels that pass `keep`, in their order. */
export function filterVoxels(voxels: Voxels, keep: (at: number) => boolean): void {
  const { records, count } = voxels;
  const end = count * RECORD_SIZE;
  let to = 0;
  // Each run of kept records moves at once.
  for (let first = 0, at = 0; at <= end; at += RECORD_SIZE) {
    if (at < end && keep(at)) continue;
    if (to < first && first < at) records.copyWithin(to, first, at);
    to += at - first;
    first = at + RECORD_SIZE;
  }
  if (to === end) return;
  voxels.count = to / RECORD_SIZE;
  voxels.records = records.subarray(0, Math.ceil(voxels.count / CHUNK) * CHUNK * RECORD_SIZE);
  linkAll(voxels);
}

function grow(voxels: Voxels): void {
  const { records, count } = voxels;
  const length = (count + CHUNK) * RECORD_SIZE;
  if (8 * length <= records.buffer.byteLength)
    voxels.records = new Float64Array(records.buffer, 0, length).fill(0, records.length);
  else {
    voxels.records = new Float64Array(Math.min(2 * length, MOST_VOXELS * RECORD_SIZE)).subarray(0, length);
    voxels.records.set(records);
  }
  if (voxels.slots.length >= 4 * (count + CHUNK)) return;
  voxels.slots = new Int32Array(2 * voxels.slots.length);
  linkAll(voxels);
}

/** The start of the key's record, or -1. */
export const findVoxel = ({ slots }: Voxels, key: number): number => slots[slotOf(slots, key) + 1];

export const voxelAt = (voxels: Voxels, level: number, x: number, y: number, z: number): number =>
  findVoxel(voxels, keyOf(level, cellOf(x), cellOf(y), cellOf(z)));

/** An empty record for a key that has none, or -1 if there is no room. */
export function addVoxel(voxels: Voxels, key: number, t: number): number {
  if (voxels.count >= MOST_VOXELS) return -1;
  if (voxels.count * VOXEL.size === voxels.records.length) grow(voxels);
  const { records } = voxels;
  const at = voxels.count++ * VOXEL.size;
  for (let field = 0; field < VOXEL.size; field++) records[at + field] = 0;
  records[at + VOXEL.key] = key;
  records[at + VOXEL.bornAt] = records[at + VOXEL.usedAt] = t;
  records[at + VOXEL.matchedAt] = -Infinity;
  link(voxels, at);
  return at;
}
