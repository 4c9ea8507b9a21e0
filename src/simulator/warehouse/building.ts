// A warehouse's walls: as they were when its map was made, and as they are now.
import type { Random } from '../../math/random.js';
import type { Person } from '../room/people.js';
import { outline, type Wall } from '../room/room.js';
import { BAY, LANE, type Layout, RACK_DEPTH } from './layout.js';

/** Heights, metres. Racks reach the ceiling. */
export const HEIGHTS = { floor: 0, ceiling: 5 };

/** Metres. */
const [HALF_DOOR, WALL_THICKNESS] = [1.5, 0.3];
/** How far a moved rack goes, in metres and radians, and the share of them that are taken away. */
const MOVE = { least: 0.15, most: 0.4, turn: 0.06, removed: 0.25 };

function box(x: number, y: number, length: number, depth: number, turn = 0): Wall[] {
  const [cos, sin] = [Math.cos(turn) / 2, Math.sin(turn) / 2];
  // prettier-ignore
  const corners = [[-length, -depth], [length, -depth], [length, depth], [-length, depth]];
  return outline(corners.map(([u, v]) => [x + u * cos - v * sin, y + u * sin + v * cos]));
}

const polyline = (corners: number[][]): Wall[] => outline(corners).slice(0, -1);

/** The east, north and west walls. The features are a dock in the first, an office in a corner, and two pillars. */
function shell({ size: [width, depth], features, west }: Layout): Wall[] {
  // prettier-ignore
  if (!features) return polyline([[width, 0], [width, depth], [0, depth], [0, 0]]);
  const [dock, office] = [Math.round(0.55 * depth), Math.min(west - LANE - 1.2, 6)];
  // prettier-ignore
  const corners = [
    [width, 0], [width, dock], [width + 2, dock], [width + 2, dock + 4], [width, dock + 4], [width, depth],
    [office, depth], [office, depth - 5], [0, depth - 5], [0, 0],
  ];
  const pillars = [
    box(width - 2, Math.round(depth / 4), 0.6, 0.6),
    box(Math.round(0.6 * width), depth - 0.7, 0.6, 0.6),
  ];
  return [...polyline(corners), ...pillars.flat()];
}

/** The middle of each rack. */
function rackPlaces({ aisles, aisleLength, pitch, west, south }: Layout): number[][] {
  const bays = aisleLength / BAY;
  return Array.from({ length: (aisles + 1) * bays }, (_, k) => [
    west + ((k % bays) + 0.5) * BAY,
    south + RACK_DEPTH / 2 + Math.floor(k / bays) * pitch,
  ]);
}

/** The doors were shut, so the map has a plain south wall. */
export function mappedWalls(layout: Layout): Wall[] {
  const racks = rackPlaces(layout).flatMap(([x, y]) => box(x, y, BAY - layout.rackGap, RACK_DEPTH));
  return [[0, 0, layout.size[0], 0], ...shell(layout), ...racks];
}

/** 14 by 12 m, south of its door, with crates along its walls and in its middle. */
function unmappedRoom(doorX: number, random: Random): Wall[] {
  // prettier-ignore
  const [half, crates] = [
    [[HALF_DOOR, 0], [HALF_DOOR, -WALL_THICKNESS], [7, -WALL_THICKNESS], [7, -12], [0, -12]],
    [[-6, -3], [-6, -8], [-2, -11], [4, -11], [6, -6], [0, -6]],
  ];
  const side = (): number => random.between(0.5, 1.2);
  return [
    ...[-1, 1].flatMap((sign) => polyline(half.map(([x, y]) => [doorX + sign * x, y]))),
    ...crates.flatMap(([x, y]) => box(doorX + x, y, side(), side(), random.between(0, Math.PI))),
  ];
}

export function presentWalls(layout: Layout, random: Random): Wall[] {
  const { size, doorXs, rackGap, movedShelves } = layout;
  const ends = [0, ...doorXs.flatMap((x) => [x - HALF_DOOR, x + HALF_DOOR]), size[0]];
  const southWall = polyline(ends.map((x) => [x, 0])).filter((_, k) => k % 2 === 0);
  const racks = rackPlaces(layout).flatMap(([x, y], k) => {
    const own = random.fork(`rack ${k}`);
    if (own.uniform() >= movedShelves) return box(x, y, BAY - rackGap, RACK_DEPTH);
    if (own.uniform() < MOVE.removed) return [];
    const shift = (): number => own.between(MOVE.least, MOVE.most) * Math.sign(own.uniform() - 0.5);
    return box(x + shift() / 2, y + shift(), BAY - rackGap, RACK_DEPTH, own.between(-MOVE.turn, MOVE.turn));
  });
  const rooms = doorXs.flatMap((x, k) => unmappedRoom(x, random.fork(`room ${k}`)));
  return [...southWall, ...shell(layout), ...racks, ...rooms];
}

/** Two in three walk along an aisle and the others across the aisles' ends, all beside the robots' lanes. */
export function walkers({ people, aisleYs, pitch, west, east, south, north }: Layout, random: Random): Person[] {
  return Array.from({ length: people }, (_, k) => {
    const side = Math.sign(random.uniform() - 0.5);
    const y = aisleYs[Math.floor(random.between(0, aisleYs.length))] + side * ((pitch - RACK_DEPTH) / 2 - 0.35);
    const x = side < 0 ? west - LANE / 2 : east + LANE / 2;
    const path: Person['path'] = k % 3 === 2 ? [x, south, x, north] : [west, y, east, y];
    return { path, speed: random.between(0.7, 1.5), lead: random.between(0, 200) };
  });
}
