// Scans to an occupancy grid, by ray casting.
import { CELL, type GridContent } from '../../maps/content.js';
import { isInSlice } from '../../maps/sample.js';
import type { PlacedScan } from '../survey.js';
import { BeamCounts } from './beam-counts.js';
import type { Bounds } from './extent.js';
import type { HasMoved } from './moved.js';
import { gapBetween, type Returns, returnsOf } from './returns.js';
import type { Steps } from './steps.js';

/** Cells of unknown space around the returns. */
const BORDER = 4;
/** Two returns up to `gap` metres apart are joined by a wall, if the returns beside them are within `bend` metres of its line. */
const WALL = { gap: 0.6, bend: 0.04 };
/** A cell is occupied if this share of the scans that reached it had a return there. */
const OCCUPIED = 0.2;
/** On the flank of a wall, each cell has less than this share of the hits of the one before. */
const FLANK = 0.5;
/** A LiDAR's slice is free up to its nearest return in each of this many directions. */
const DIRECTIONS = 360;

/** A level scan in the order of its beams. */
interface Beams {
  points: Float64Array;
  /** For each return, whether it is of a wall, and whether the way to it is free. */
  isWall: boolean[];
  isClear: boolean[];
}

function laserBeams({ points, isFloor }: Returns, hasMoved: HasMoved): Beams {
  const isWall = Array.from(
    { length: points.length / 3 },
    (_, k) => !isFloor?.[k] && !hasMoved(points[3 * k], points[3 * k + 1], 0),
  );
  return { points, isWall, isClear: isWall.map(() => true) };
}

/** The returns that localization compares with a grid. Beams that pass over a low obstacle must not clear it. */
function sliceBeams({ origin, points }: Returns, hasMoved: HasMoved): Beams {
  const slice: { at: number; angle: number; range: number; direction: number }[] = [];
  const nearest = new Float64Array(DIRECTIONS + 1).fill(Infinity);
  for (let at = 0; at < points.length; at += 3) {
    if (!isInSlice(points[at + 2] - origin[2])) continue;
    const [x, y] = [points[at] - origin[0], points[at + 1] - origin[1]];
    const [angle, range] = [Math.atan2(y, x), Math.hypot(x, y)];
    const direction = Math.floor(DIRECTIONS * (angle / (2 * Math.PI) + 0.5));
    nearest[direction] = Math.min(nearest[direction], range);
    slice.push({ at, angle, range, direction });
  }
  slice.sort((a, b) => a.angle - b.angle);
  const isClear = slice.map(({ range, direction }) => range === nearest[direction]);
  // The nearest returns come first, so that they are neighbours as a laser's are.
  const ordered = [true, false].flatMap((wanted) => slice.filter((_, k) => isClear[k] === wanted));
  return {
    points: Float64Array.from(ordered.flatMap(({ at }) => [points[at], points[at + 1], 0])),
    isWall: ordered.map(({ at }) => !hasMoved(points[at], points[at + 1], points[at + 2])),
    isClear: ordered.map(({ range, direction }) => range === nearest[direction]),
  };
}

/** Whether a wall runs from return k to the next. At a grazing angle they are many cells apart. */
function isJoined({ points, isWall, isClear }: Beams, k: number): boolean {
  if (k < 1 || !isClear[k + 2] || !isWall[k + 1]) return false;
  const [a, b] = [3 * k, 3 * k + 3];
  const gap = gapBetween(points, a, b);
  const [dx, dy] = [points[b] - points[a], points[b + 1] - points[a + 1]];
  // A wall's returns are about evenly spaced, and those beside a doorway are closer than its posts.
  const isInLine = (other: number, end: number): boolean =>
    gapBetween(points, other, end) > gap / 2 &&
    Math.abs((points[other] - points[a]) * dy - (points[other + 1] - points[a + 1]) * dx) < WALL.bend * gap;
  return gap < WALL.gap && isInLine(a - 3, a) && isInLine(b + 3, b);
}

/** The grid's least corner and its size, in cells. */
export function frameOf(
  { least, most }: Bounds,
  resolution: number,
): Record<'left' | 'bottom' | 'width' | 'height', number> {
  const [left, bottom] = [0, 1].map((axis) => Math.floor(least[axis] / resolution) - BORDER);
  const [right, top] = [0, 1].map((axis) => Math.floor(most[axis] / resolution) + BORDER + 1);
  return { left, bottom, width: right - left, height: top - bottom };
}

/** Noise spreads a wall's returns over several cells, and no beam clears those behind it. */
function isOnFlank(counts: BeamCounts, i: number, j: number, hits: number): boolean {
  const falls = (a: number, b: number): boolean => hits < FLANK * Math.max(a, b) && Math.min(a, b) < FLANK * hits;
  return (
    falls(counts.hitsAt(i - 1, j), counts.hitsAt(i + 1, j)) || falls(counts.hitsAt(i, j - 1), counts.hitsAt(i, j + 1))
  );
}

/** A planner slips between cells that touch only at a corner, so the likelier of the two cells beside them joins them. */
function closeDiagonals(cells: Uint8Array, width: number, counts: BeamCounts): void {
  const isOccupied = (i: number, j: number): boolean => cells[j * width + i] === CELL.occupied;
  counts.forEach((i, j, hits) => {
    if (hits === 0 || !isOccupied(i, j)) return;
    for (const beside of [i - 1, i + 1]) {
      if (!isOccupied(beside, j + 1) || isOccupied(beside, j) || isOccupied(i, j + 1)) continue;
      const isBeside = counts.hitsAt(beside, j) > counts.hitsAt(i, j + 1);
      cells[isBeside ? j * width + beside : (j + 1) * width + i] = CELL.occupied;
    }
  });
}

export function* renderGrid(
  scans: readonly PlacedScan[],
  hasMoved: HasMoved,
  bounds: Bounds,
  resolution: number,
): Steps<GridContent> {
  const counts = new BeamCounts();
  const { left, bottom, width, height } = frameOf(bounds, resolution);
  for (const [n, scan] of scans.entries()) {
    const returns = returnsOf(scan);
    const beams = (scan.isPlanar ? laserBeams : sliceBeams)(returns, hasMoved);
    const xOf = (k: number): number => beams.points[3 * k] / resolution - left;
    const yOf = (k: number): number => beams.points[3 * k + 1] / resolution - bottom;
    const [x, y] = [returns.origin[0] / resolution - left, returns.origin[1] / resolution - bottom];
    counts.nextScan();
    beams.isWall.forEach((isWall, k) => {
      const to = isWall && isJoined(beams, k) ? k + 1 : k;
      if (isWall) counts.trace('hits', xOf(k), yOf(k), xOf(to), yOf(to));
    });
    beams.isClear.forEach((isClear, k) => isClear && counts.trace('passes', x, y, xOf(k), yOf(k)));
    yield n / scans.length;
  }
  const cells = new Uint8Array(width * height).fill(CELL.unknown);
  counts.forEach((i, j, hits, passes) => {
    const isOccupied = hits >= OCCUPIED * (hits + passes) && !isOnFlank(counts, i, j, hits);
    cells[j * width + i] = isOccupied ? CELL.occupied : passes > hits ? CELL.free : CELL.unknown;
  });
  closeDiagonals(cells, width, counts);
  const [x, y] = [left, bottom].map((corner) => Number((corner * resolution).toFixed(6)));
  return { kind: 'grid', width, height, resolution, origin: [x, y, 0], cells };
}
