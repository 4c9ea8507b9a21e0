import type { Transform } from '../../../math/se3.js';
import { distance, ZERO } from '../../../math/vec3.js';
import type { PaintedRoom } from '../../room/painted-room.js';
import type { View } from './view.js';

/** The width of the lens's blur, pixels. */
const BLUR = 1.6;

/** Each pixel's unit ray and the angle that its blur spans; zeros where the lens has no ray. */
function beamsOf(view: View): Float32Array {
  const beams = new Float32Array(4 * view.width * view.height);
  let above = Array.from({ length: view.width }, (_, u) => view.ray(u, -1));
  for (let v = 0; v < view.height; v++) {
    const row = Array.from({ length: view.width + 1 }, (_, u) => view.ray(u, v));
    for (let u = 0; u < view.width; u++) {
      const [ray, right, up] = [row[u], row[u + 1], above[u]];
      const spread = BLUR * Math.max(distance(ray ?? ZERO, right ?? ZERO), distance(ray ?? ZERO, up ?? ZERO));
      if (ray && right && up) beams.set([ray[0], ray[1], ray[2], spread], 4 * (v * view.width + u));
    }
    above = row;
  }
  return beams;
}

/** Casts a ray through the lens for each pixel, and more where one surface hides another. */
export class Renderer {
  readonly #width: number;
  readonly #room: PaintedRoom;
  readonly #beams: Float32Array;
  readonly #greys: Float32Array;
  readonly #surfaces: Int32Array;

  constructor(view: View, room: PaintedRoom) {
    this.#width = view.width;
    this.#room = room;
    this.#beams = beamsOf(view);
    this.#greys = new Float32Array(view.width * view.height);
    this.#surfaces = new Int32Array(this.#greys.length);
  }

  /** Grey levels, row by row, which the next call overwrites. */
  render(poseOfRow: (v: number) => Transform): Float32Array {
    const [greys, surfaces, width] = [this.#greys, this.#surfaces, this.#width];
    const poses = Array.from({ length: greys.length / width }, (_, v) => poseOfRow(v));
    for (let k = 0; k < greys.length; k++) {
      greys[k] = this.#grey(poses[Math.floor(k / width)], k, k);
      surfaces[k] = this.#room.room.surface;
    }
    for (let row = width; row < greys.length - width; row += width) {
      for (let k = row + 1; k < row + width - 1; k++) {
        const own = surfaces[k];
        if (
          own !== surfaces[k - 1] ||
          own !== surfaces[k + 1] ||
          own !== surfaces[k - width] ||
          own !== surfaces[k + width]
        )
          greys[k] = this.#smoothed(poses[row / width], k);
      }
    }
    return greys;
  }

  #smoothed(T_world_camera: Transform, pixel: number): number {
    let sum = 0;
    for (let row = pixel - this.#width; row <= pixel + this.#width; row += this.#width)
      for (let other = row - 1; other <= row + 1; other++) sum += this.#grey(T_world_camera, pixel, other);
    return sum / 9;
  }

  /** The grey a third of the way from one pixel to another. */
  #grey({ R, p }: Transform, pixel: number, other: number): number {
    const beams = this.#beams;
    const spread = beams[4 * pixel + 3];
    if (spread === 0 || beams[4 * other + 3] === 0) return 0;
    const x = (2 * beams[4 * pixel] + beams[4 * other]) / 3;
    const y = (2 * beams[4 * pixel + 1] + beams[4 * other + 1]) / 3;
    const z = (2 * beams[4 * pixel + 2] + beams[4 * other + 2]) / 3;
    const dx = R[0] * x + R[1] * y + R[2] * z;
    const dy = R[3] * x + R[4] * y + R[5] * z;
    const dz = R[6] * x + R[7] * y + R[8] * z;
    return this.#room.grey(p, dx, dy, dz, spread);
  }
}
