import type { Random } from '../../math/random.js';
import type { Vec3 } from '../../math/vec3.js';
import { CEILING, type Room } from './room.js';
import { greyAround } from './texture.js';

/** A room with a texture of its own on each surface. */
export class PaintedRoom {
  readonly room: Room;
  readonly #tilesAMetre: number;
  /** For the ceiling, the floor and each wall. */
  readonly #seeds: Int32Array;
  /** The x and y of the level direction along each of them. */
  readonly #headings: Float64Array;

  /** `tileSize` is the side of the coarsest tiles, metres. */
  constructor(room: Room, tileSize: number, random: Random) {
    const walls = room.plan.walls.map(([x0, y0, x1, y1]) => Math.atan2(y1 - y0, x1 - x0));
    const angles = [random.uniform(), random.uniform(), ...walls];
    this.room = room;
    this.#tilesAMetre = 1 / tileSize;
    this.#seeds = Int32Array.from(angles, () => random.between(0, 2 ** 31));
    this.#headings = Float64Array.from(angles.flatMap((angle) => [Math.cos(angle), Math.sin(angle)]));
  }

  /** The mean grey in a beam along a unit vector that is `spread` radians wide. It sets the room's `surface`. */
  grey(from: Vec3, dx: number, dy: number, dz: number, spread: number): number {
    const range = this.room.cast(from, dx, dy, dz);
    const isWall = this.room.surface >= 0;
    const index = this.room.surface - CEILING;
    const cos = this.#headings[2 * index];
    const sin = this.#headings[2 * index + 1];
    // The ray along the surface's own axes s and t, and along its normal.
    const across = dy * cos - dx * sin;
    const ds = dx * cos + dy * sin;
    const dt = isWall ? dz : across;
    const dn = isWall ? across : dz;
    const s = from[0] * cos + from[1] * sin + range * ds;
    const t = (isWall ? from[2] : from[1] * cos - from[0] * sin) + range * dt;
    const tiles = this.#tilesAMetre;
    const spot = (spread * range * tiles) / Math.abs(dn);
    const width = spot * Math.sqrt(dn * dn + ds * ds);
    const height = spot * Math.sqrt(dn * dn + dt * dt);
    return greyAround(this.#seeds[index], s * tiles, t * tiles, width, height);
  }
}
