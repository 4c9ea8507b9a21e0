// Finds what has moved: places where some scans had returns and others saw through.
import type { PlacedScan } from '../survey.js';
import { CellTable } from './cell-table.js';
import { HIDDEN, RangeImage, SEEN } from './range-image.js';
import { returnsOf } from './returns.js';
import type { Steps } from './steps.js';
import { VoxelMeans } from './voxel-means.js';

/** Whether the return at a place was of something that moved. */
export type HasMoved = (x: number, y: number, z: number) => boolean;

/** Metres: the side of the voxels that are judged, and of the blocks by which a scan finds those around it. */
const VOXEL = { planar: 0.1, spatial: 0.2 };
const BLOCK = 4;
/** A scan judges the voxels between these ranges. Their number does not grow with the laps, so the time is linear. */
const RANGE = { least: 0.2, most: 20 };
/** Beams can pass on both sides of a post, so a look through a voxel counts by its chance to hit one of this many metres. */
const POST_WIDTH = 0.06;
/** Something passed by if its misses are `least`, and `perHit` more for each scan that saw it. */
const PASSING = { least: 0.5, perHit: 1.5 };
/** Something stood for a while if it has `run` misses with no hit between them, and `perHit` in all for each hit. */
const STANDING = { run: 5, perHit: 0.1 };

/** The voxels, block by block. Block b has those from `starts[b]` to `starts[b + 1]`. */
interface Blocks {
  table: CellTable;
  starts: Int32Array;
  voxels: Int32Array;
  /** x, y, z of each, with x and y from its block's corner. */
  places: Float32Array;
}

/** For each voxel, in the blocks' order. */
type Votes = Record<'hits' | 'misses' | 'run' | 'longestRun', Float32Array>;

function sortIntoBlocks(means: VoxelMeans): Blocks {
  const table = new CellTable();
  const blockOf = new Int32Array(means.count).map((_, voxel) =>
    table.add(Math.floor(means.mean(voxel, 0) / BLOCK), Math.floor(means.mean(voxel, 1) / BLOCK), 0),
  );
  const starts = new Int32Array(table.count + 1);
  for (const block of blockOf) starts[block + 1]++;
  for (let block = 0; block < table.count; block++) starts[block + 1] += starts[block];
  const [next, voxels, places] = [starts.slice(), new Int32Array(means.count), new Float32Array(3 * means.count)];
  blockOf.forEach((block, voxel) => {
    const k = next[block]++;
    voxels[k] = voxel;
    for (let axis = 0; axis < 3; axis++)
      places[3 * k + axis] = means.mean(voxel, axis) - BLOCK * table.indexOf(block, axis);
  });
  return { table, starts, voxels, places };
}

function vote(image: RangeImage, origin: readonly number[], { table, starts, places }: Blocks, votes: Votes): void {
  const { hits, misses, run, longestRun } = votes;
  const blockAt = (axis: number, shift: number): number => Math.floor((origin[axis] + shift) / BLOCK);
  for (let i = blockAt(0, -RANGE.most); i <= blockAt(0, RANGE.most); i++) {
    for (let j = blockAt(1, -RANGE.most); j <= blockAt(1, RANGE.most); j++) {
      const block = table.find(i, j, 0);
      if (block < 0) continue;
      const cornerX = i * BLOCK - origin[0];
      const cornerY = j * BLOCK - origin[1];
      for (let k = starts[block]; k < starts[block + 1]; k++) {
        const x = places[3 * k] + cornerX;
        const y = places[3 * k + 1] + cornerY;
        const z = places[3 * k + 2] - origin[2];
        const range = Math.sqrt(x * x + y * y + z * z);
        if (range < RANGE.least || range > RANGE.most) continue;
        const gap = image.look(x, y, z, range);
        if (gap === SEEN) {
          hits[k]++;
          run[k] = 0;
        } else if (gap !== HIDDEN) {
          const chance = Math.min(POST_WIDTH / gap, 1);
          misses[k] += chance;
          longestRun[k] = Math.max(longestRun[k], (run[k] += chance));
        }
      }
    }
  }
}

function isMoved({ hits, misses, longestRun }: Votes, k: number): boolean {
  const seen = Math.max(hits[k], 1);
  return (
    misses[k] >= PASSING.least + PASSING.perHit * seen ||
    (longestRun[k] >= STANDING.run && misses[k] >= STANDING.perHit * seen)
  );
}

/** @param scans all of lasers or all of LiDARs, in the order of time */
export function* findMoved(scans: readonly PlacedScan[]): Steps<HasMoved> {
  const { isPlanar } = scans[0];
  const means = new VoxelMeans(isPlanar ? VOXEL.planar : VOXEL.spatial);
  for (const [n, scan] of scans.entries()) {
    const { points, isFloor } = returnsOf(scan);
    for (let at = 0; at < points.length; at += 3)
      if (!isFloor?.[at / 3]) means.add(points[at], points[at + 1], points[at + 2]);
    yield (0.2 * n) / scans.length;
  }
  const [blocks, image] = [sortIntoBlocks(means), new RangeImage()];
  const [hits, misses, run, longestRun] = [0, 1, 2, 3].map(() => new Float32Array(means.count));
  const votes = { hits, misses, run, longestRun };
  for (const [n, scan] of scans.entries()) {
    const returns = returnsOf(scan);
    image.fill(returns, isPlanar);
    vote(image, returns.origin, blocks, votes);
    yield 0.2 + (0.8 * n) / scans.length;
  }
  const moved = new Uint8Array(means.count);
  blocks.voxels.forEach((voxel, k) => (moved[voxel] = Number(isMoved(votes, k))));
  return (x, y, z) => moved[means.find(x, y, z)] === 1;
}
