// A LiDAR's map from above. Tens of thousands of points are set as pixels, and kept until the view moves.
import type { Bounds, Viewport } from './viewport.js';

/** Red, green, blue and alpha from the lowest point to the highest. The floor is faint, so that walls stand out. */
// prettier-ignore
const RAMP = [[125, 140, 160, 70], [70, 130, 225, 230], [150, 95, 225, 255], [225, 85, 150, 255]];
const SHADES = 64;
const DOT_PIXELS = 1.5;
/** The share of points on each side that a fit and the colours leave out. */
const STRAYS = 0.02;

const SHADE_PIXELS = new Uint32Array(
  Uint8ClampedArray.from({ length: 4 * SHADES }, (_, i) => {
    const along = (Math.floor(i / 4) / SHADES) * (RAMP.length - 1);
    const [from, to] = [RAMP[Math.floor(along)][i % 4], RAMP[Math.floor(along) + 1][i % 4]];
    return from + (along % 1) * (to - from);
  }).buffer,
);

function rangeOf(points: Float32Array, kept: number[], axis: number): [number, number] {
  const step = Math.ceil(kept.length / 2000);
  const values = Float32Array.from(
    kept.filter((_, i) => i % step === 0),
    (at) => points[at + axis],
  ).sort();
  const strays = Math.floor(STRAYS * values.length);
  return [values[strays], values[values.length - 1 - strays]];
}

export class Cloud {
  readonly bounds?: Bounds;
  /** The heights at the ends of the ramp. */
  readonly heights?: [number, number];
  readonly #points: Float32Array;
  /** The offsets of the points that have each shade. */
  readonly #byShade: number[][] = Array.from({ length: SHADES }, () => []);

  /** @param ceiling points above it are left out, since a roof would hide all else */
  constructor(points: Float32Array, ceiling: number) {
    this.#points = points;
    const kept: number[] = [];
    for (let at = 0; at < points.length; at += 3) if (points[at + 2] <= ceiling) kept.push(at);
    if (kept.length === 0) return;
    const [[left, right], [bottom, top], [low, high]] = [0, 1, 2].map((axis) => rangeOf(points, kept, axis));
    this.bounds = { left, right, bottom, top };
    this.heights = [low, high];
    for (const at of kept) {
      const shade = Math.floor((SHADES * (points[at + 2] - low)) / Math.max(high - low, 0.1));
      this.#byShade[Math.min(Math.max(shade, 0), SHADES - 1)].push(at);
    }
  }

  plot(image: ImageData, viewport: Viewport): void {
    const { width, height } = image;
    const pixels = new Uint32Array(image.data.buffer).fill(0);
    const ratio = width / viewport.width;
    const [size, scale] = [Math.round(DOT_PIXELS * ratio), viewport.scale * ratio];
    const [originU, originV] = viewport.toScreen(0, 0).map((pixel) => pixel * ratio - size / 2);
    for (const [shade, offsets] of this.#byShade.entries()) {
      for (const at of offsets) {
        const u = Math.round(originU + scale * this.#points[at]);
        const v = Math.round(originV - scale * this.#points[at + 1]);
        if (u < 0 || v < 0 || u + size > width || v + size > height) continue;
        for (let row = v; row < v + size; row++)
          for (let column = u; column < u + size; column++) pixels[row * width + column] = SHADE_PIXELS[shade];
      }
    }
  }
}

export class CloudLayer {
  readonly #canvas = document.createElement('canvas');
  #image?: ImageData;
  #plotted?: { cloud: Cloud; view: string };

  paint(pen: CanvasRenderingContext2D, cloud: Cloud, viewport: Viewport): void {
    const { width, height } = pen.canvas;
    const view = [viewport.x, viewport.y, viewport.scale, width, height].join();
    if (this.#plotted?.cloud !== cloud || this.#plotted.view !== view) {
      if (this.#image?.width !== width || this.#image.height !== height) {
        this.#image = new ImageData(width, height);
        Object.assign(this.#canvas, { width, height });
      }
      cloud.plot(this.#image, viewport);
      this.#canvas.getContext('2d')?.putImageData(this.#image, 0, 0);
      this.#plotted = { cloud, view };
    }
    pen.drawImage(this.#canvas, 0, 0, viewport.width, viewport.height);
  }
}
