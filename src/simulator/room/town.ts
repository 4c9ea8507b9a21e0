import type { Random } from '../../math/random.js';
import type { Vec3 } from '../../math/vec3.js';
import { outline, Room, type Surfaces, type Wall } from './room.js';
import { Terrain } from './terrain.js';

// All in metres.
const PLOT_LENGTH = 18;
const HALF_STREET = 5;
const ROOF_HEIGHT = 12;
const GROUND = { margin: 80, depth: 1.5 };

interface Block {
  x: number;
  y: number;
  heading: number;
  halfLength: number;
  halfWidth: number;
}

function distanceTo({ x, y, heading, halfLength, halfWidth }: Block): (p: Vec3) => number {
  const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
  return (p) => {
    const along = Math.max(Math.abs((p[0] - x) * cos + (p[1] - y) * sin) - halfLength, 0);
    const across = Math.max(Math.abs((p[1] - y) * cos - (p[0] - x) * sin) - halfWidth, 0);
    return Math.sqrt(along * along + across * across);
  };
}

function wallsOf({ x, y, heading, halfLength: a, halfWidth: b }: Block): Wall[] {
  const [cos, sin] = [Math.cos(heading), Math.sin(heading)];
  // prettier-ignore
  return outline([[a, b], [-a, b], [-a, -b], [a, -b]].map(([u, v]) => [x + u * cos - v * sin, y + u * sin + v * cos]));
}

/** `side` is 1 for the left of the road and -1 for its right. */
function blockBeside(from: Vec3, to: Vec3, side: number, random: Random): Block {
  const heading = Math.atan2(to[1] - from[1], to[0] - from[0]);
  const [halfLength, halfWidth] = [random.between(3.5, 6.5), random.between(3, 6)];
  const toLeft = side * (HALF_STREET + halfWidth + random.between(2, 8));
  const [x, y] = [to[0] - toLeft * Math.sin(heading), to[1] + toLeft * Math.cos(heading)];
  return { x, y, heading: heading + random.between(-0.5, 0.5), halfLength, halfWidth };
}

function blocksAlong(road: readonly Vec3[], random: Random): Block[] {
  const blocks: Block[] = [];
  let last = road[0];
  for (const p of road) {
    if (Math.hypot(p[0] - last[0], p[1] - last[1]) < PLOT_LENGTH) continue;
    blocks.push(blockBeside(last, p, 1, random), blockBeside(last, p, -1, random));
    last = p;
  }
  return blocks.filter((block) => {
    const distance = distanceTo(block);
    return road.every((p) => distance(p) > HALF_STREET);
  });
}

/** Buildings on both sides of a road, on ground that follows its height, under an open sky. */
export class Town implements Surfaces {
  readonly #buildings: Room;
  readonly #terrain: Terrain;

  constructor(road: readonly Vec3[], random: Random) {
    const walls = blocksAlong(road, random).flatMap(wallsOf);
    this.#buildings = new Room({ walls, floor: -Infinity, ceiling: Infinity });
    this.#terrain = new Terrain(road, GROUND);
  }

  cast(from: Vec3, dx: number, dy: number, dz: number): number {
    const toWall = this.#buildings.cast(from, dx, dy, dz);
    const range = this.#terrain.cast(from, dx, dy, dz, toWall);
    if (range < toWall || range === Infinity) return range;
    const ground = this.#terrain.height(from[0] + range * dx, from[1] + range * dy);
    return from[2] + range * dz - ground < ROOF_HEIGHT ? range : Infinity;
  }
}
