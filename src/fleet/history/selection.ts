// Which rows of a range an answer holds, and the figures of the whole range.
import type { Range } from './block.js';
import type { StoredMark } from './block-writer.js';
import { AT, blankRow, distanceBetween, type RowWorld } from './row.js';
import { walk } from './walk.js';

export interface Stretch {
  first: number;
  count: number;
  mark: StoredMark;
  world: RowWorld;
  distance: number;
  /** How many of its rows are chosen. */
  chosen: number;
}

export interface Selection {
  /** The stretches that have chosen rows. */
  stretches: Stretch[];
  /** 1 for each row of the walk that is chosen. */
  isChosen: Uint8Array;
  distance: number;
  level: number;
  isThinned: boolean;
  isTruncated: boolean;
}

/**
 * Chooses a stretch's ends and `inner` rows between them, by Largest Triangle Three Buckets: of each bucket, the row that
 * spans the largest triangle with the one chosen before and the middle row of the next bucket.
 */
function choose(xyz: Float64Array, { first, count }: Stretch, inner: number, isChosen: Uint8Array): void {
  const last = first + count - 1;
  const edge = (bucket: number): number => first + 1 + Math.floor((bucket * (count - 2)) / inner);
  isChosen[first] = isChosen[last] = 1;
  for (let bucket = 0, a = 3 * first; bucket < inner; bucket++) {
    const end = edge(bucket + 1);
    const c = 3 * (bucket + 1 < inner ? (end + edge(bucket + 2)) >> 1 : last);
    const [ux, uy, uz] = [xyz[c] - xyz[a], xyz[c + 1] - xyz[a + 1], xyz[c + 2] - xyz[a + 2]];
    let [best, largest] = [edge(bucket), 0];
    for (let b = 3 * best; b < 3 * end; b += 3) {
      const x = xyz[b] - xyz[a];
      const y = xyz[b + 1] - xyz[a + 1];
      const z = xyz[b + 2] - xyz[a + 2];
      const area = (y * uz - z * uy) ** 2 + (z * ux - x * uz) ** 2 + (x * uy - y * ux) ** 2;
      if (area > largest) [best, largest] = [b / 3, area];
    }
    isChosen[best] = 1;
    a = 3 * best;
  }
}

/** The ends of every stretch are chosen. If they alone are too many, the oldest stretches are left out. */
export function select(contents: Uint8Array[], range: Range, maxPoints: number): Selection {
  const all: Stretch[] = [];
  const before = blankRow();
  let xyz = new Float64Array(3 * 1024);
  let [rows, level] = [0, 0];
  for (const { row, mark } of walk(contents, range)) {
    if (mark) all.push({ first: rows, count: 0, mark, world: row.world, distance: 0, chosen: 0 });
    const stretch = all[all.length - 1];
    if (!mark) stretch.distance += distanceBetween(before, row);
    stretch.count++;
    level = Math.max(level, row.level);
    if (3 * rows === xyz.length) {
      const full = xyz;
      (xyz = new Float64Array(2 * full.length)).set(full);
    }
    for (let i = 0; i < 3; i++) {
      xyz[3 * rows + i] = row.values[AT.position + i];
      before.values[AT.odomP + i] = row.values[AT.odomP + i];
    }
    rows++;
  }

  const endsOf = ({ count }: Stretch): number => Math.min(count, 2);
  let [oldest, spare] = [all.length, maxPoints];
  while (oldest > 0 && endsOf(all[oldest - 1]) <= spare) spare -= endsOf(all[--oldest]);
  const stretches = all.slice(oldest);
  let inner = stretches.reduce((sum, stretch) => sum + stretch.count - endsOf(stretch), 0);
  const isThinned = inner > spare;
  const isChosen = new Uint8Array(rows);
  for (const stretch of stretches) {
    const own = stretch.count - endsOf(stretch);
    const share = inner > spare ? Math.round((own * spare) / inner) : own;
    choose(xyz, stretch, share, isChosen);
    stretch.chosen = endsOf(stretch) + share;
    [inner, spare] = [inner - own, spare - share];
  }
  const distance = all.reduce((sum, stretch) => sum + stretch.distance, 0);
  return { stretches, isChosen, distance, level, isThinned, isTruncated: oldest > 0 };
}
