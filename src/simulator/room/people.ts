import type { Vec3 } from '../../math/vec3.js';
import type { Surfaces } from './room.js';

/** Someone who walks back and forth along a line, from its start. */
export interface Person {
  /** x0, y0, x1, y1. */
  path: readonly [number, number, number, number];
  /** m/s. */
  speed: number;
  /** Metres already walked at the start. */
  lead?: number;
}

/** Metres, of the upright cylinder that stands for a person. */
const [RADIUS, HEIGHT] = [0.25, 1.75];

function placeOf({ path: [x0, y0, x1, y1], speed, lead = 0 }: Person, elapsed: number): [number, number] {
  const lengths = (lead + speed * elapsed) / (Math.hypot(x1 - x0, y1 - y0) || Infinity);
  const share = Math.abs(lengths - 2 * Math.round(lengths / 2));
  return [x0 + share * (x1 - x0), y0 + share * (y1 - y0)];
}

/** Fixed surfaces, and people where they are at one instant. A ray that starts inside a person does not see them. */
export class Crowd implements Surfaces {
  readonly #fixed: Surfaces;
  readonly #places: Float64Array;
  readonly #top: number;

  constructor(fixed: Surfaces, people: readonly Person[], floor: number, elapsed: number) {
    this.#fixed = fixed;
    this.#places = Float64Array.from(people.flatMap((person) => placeOf(person, elapsed)));
    this.#top = Number.isFinite(floor) ? floor + HEIGHT : Infinity;
  }

  cast(from: Vec3, dx: number, dy: number, dz: number): number {
    const places = this.#places;
    const level = dx * dx + dy * dy;
    let range = this.#fixed.cast(from, dx, dy, dz);
    for (let k = 0; k < places.length; k += 2) {
      const toX = places[k] - from[0];
      const toY = places[k + 1] - from[1];
      const discriminant = RADIUS * RADIUS * level - (toX * dy - toY * dx) ** 2;
      if (discriminant <= 0) continue;
      const toPerson = (toX * dx + toY * dy - Math.sqrt(discriminant)) / level;
      if (toPerson > 0 && toPerson < range && from[2] + toPerson * dz <= this.#top) range = toPerson;
    }
    return range;
  }
}
