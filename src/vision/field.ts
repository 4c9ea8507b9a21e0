// Where in an image a track may be.
import { unproject } from '../math/lens.js';
import type { Vec3 } from '../math/vec3.js';
import { MARGIN } from './patch.js';
import type { Point, TrackerCamera } from './types.js';

export const squaredGap = (a: Point, b: Point): number => (a.u - b.u) ** 2 + (a.v - b.v) ** 2;

/** Whether the point is inside the polygon, or so near that its patch would take in the edge. */
function touches(polygon: number[][], { u, v }: Point): boolean {
  let isInside = false;
  for (let k = 0; k < polygon.length; k++) {
    const [from, to] = [polygon[k], polygon[(k + 1) % polygon.length]];
    const [x, y, dx, dy] = [u - from[0], v - from[1], to[0] - from[0], to[1] - from[1]];
    const along = Math.min(Math.max((x * dx + y * dy) / (dx * dx + dy * dy || 1), 0), 1);
    if ((x - along * dx) ** 2 + (y - along * dy) ** 2 < MARGIN ** 2) return true;
    if (from[1] > v !== to[1] > v && x < (dx * y) / dy) isInside = !isInside;
  }
  return isInside;
}

export const isInImage = ({ resolution }: TrackerCamera, { u, v }: Point, margin = MARGIN): boolean =>
  u >= margin && v >= margin && u < resolution[0] - margin && v < resolution[1] - margin;

/** Undefined near the image's edge, under a mask, and where the lens model does not hold. */
export function usableRay(camera: TrackerCamera, point: Point): Vec3 | undefined {
  if (!isInImage(camera, point) || camera.mask.some((polygon) => touches(polygon, point))) return undefined;
  return unproject(camera.lens, point.u, point.v);
}

/** The distance between neighbours if the camera's features were spread evenly. */
export const evenSpacing = ({ resolution, features }: TrackerCamera): number =>
  Math.sqrt((resolution[0] * resolution[1]) / features);

export function nearest<Item extends Point>(items: readonly Item[], point: Point): Item | undefined {
  let best: Item | undefined;
  let least = Infinity;
  for (const item of items) {
    const gap = squaredGap(item, point);
    if (gap >= least) continue;
    least = gap;
    best = item;
  }
  return best;
}

/** Points in square cells, to ask quickly whether any is near. */
export class Crowd {
  readonly #cells = new Map<number, Point[]>();
  readonly #reach: number;

  constructor(reach: number, points: readonly Point[] = []) {
    this.#reach = reach;
    for (const point of points) this.add(point);
  }

  add(point: Point): void {
    const key = this.#keyOf(point.u, point.v);
    const cell = this.#cells.get(key);
    if (cell) cell.push(point);
    else this.#cells.set(key, [point]);
  }

  isNear(point: Point): boolean {
    const reach = this.#reach;
    for (let k = 0; k < 4; k++) {
      const cell = this.#cells.get(this.#keyOf(point.u + (k & 1 ? reach : -reach), point.v + (k & 2 ? reach : -reach)));
      if (cell?.some((other) => squaredGap(other, point) < reach * reach)) return true;
    }
    return false;
  }

  #keyOf(u: number, v: number): number {
    return (Math.floor(v / (2 * this.#reach)) << 14) + Math.floor(u / (2 * this.#reach));
  }
}
