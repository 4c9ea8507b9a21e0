// A stored map from above, in the theme's colours and at the level of detail that the view needs.
import type { MapInfo } from '../../protocol/maps.js';
import type { Palette } from './palette.js';
import { halved, knownBox, type Raster, rasterOf } from './raster.js';
import type { Bounds, Viewport } from './viewport.js';

/** On the screen, a pixel of the image is at least this large, and is a sharp square from that size on. */
const PIXEL_SIZE = { least: 0.7, sharp: 2.5 };

const channelsOf = (hex: string): number[] => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

function penOf(width: number, height: number, settings?: CanvasRenderingContext2DSettings): CanvasRenderingContext2D {
  const pen = Object.assign(document.createElement('canvas'), { width, height }).getContext('2d', settings);
  if (!pen) throw new Error('The image is too large for a canvas.');
  return pen;
}

export async function decodeRaster(png: Blob): Promise<Raster> {
  const bitmap = await createImageBitmap(png);
  const { width, height } = bitmap;
  const pen = penOf(width, height, { willReadFrequently: true });
  pen.drawImage(bitmap, 0, 0);
  bitmap.close();
  return rasterOf(pen.getImageData(0, 0, width, height));
}

function coloured({ width, height, occupancy, alpha }: Raster, palette: Palette): HTMLCanvasElement {
  const [free, occupied] = [palette.free, palette.occupied].map(channelsOf);
  // Squared, so that a cloud's floor under a ceiling still looks free.
  const ramp = Uint8ClampedArray.from({ length: 4 * 256 }, (_, i) =>
    i % 4 < 3 ? free[i % 4] + ((i >> 2) / 255) ** 2 * (occupied[i % 4] - free[i % 4]) : 0,
  );
  const image = new ImageData(width, height);
  const [pixels, shades] = [new Uint32Array(image.data.buffer), new Uint32Array(ramp.buffer)];
  for (let i = 0; i < pixels.length; i++) {
    pixels[i] = shades[occupancy[i]];
    image.data[4 * i + 3] = alpha[i];
  }
  const pen = penOf(width, height);
  pen.putImageData(image, 0, 0);
  return pen.canvas;
}

export class FloorPlan {
  /** Of what the map knows. A grid from SLAM often has a wide margin of unknown cells. */
  readonly bounds: Bounds;
  readonly #covered: Bounds;
  /** Each is half as wide as the one before. */
  readonly #levels: Raster[];
  #coloured?: { palette: Palette; canvases: HTMLCanvasElement[] };

  /** Without a raster, it is only the map's outline. */
  constructor({ least, most }: MapInfo['bounds'], raster?: Raster) {
    this.bounds = this.#covered = { left: least[0], right: most[0], bottom: least[1], top: most[1] };
    this.#levels = raster ? [raster] : [];
    const box = raster && knownBox(raster);
    if (!box) return;
    const xOf = (column: number): number => least[0] + (column / raster.width) * (most[0] - least[0]);
    const yOf = (row: number): number => most[1] - (row / raster.height) * (most[1] - least[1]);
    this.bounds = { left: xOf(box.left), right: xOf(box.right), bottom: yOf(box.bottom), top: yOf(box.top) };
  }

  paint(pen: CanvasRenderingContext2D, viewport: Viewport, palette: Palette): void {
    const { left, right, bottom, top } = this.#covered;
    const [u, v] = viewport.toScreen(left, top);
    const [width, height] = [(right - left) * viewport.scale, (top - bottom) * viewport.scale];
    const full = this.#levels.at(0);
    if (!full) {
      [pen.strokeStyle, pen.lineWidth] = [palette.off, 1];
      return pen.strokeRect(u, v, width, height);
    }

    const pixelSize = (devicePixelRatio * width) / full.width;
    const coarsest = Math.ceil(Math.log2(Math.max(full.width, full.height)));
    const level = Math.min(Math.max(Math.ceil(Math.log2(PIXEL_SIZE.least / pixelSize)), 0), coarsest);
    const canvas = this.#canvasOf(level, palette);
    const [across, down] = [(2 ** level * width) / full.width, (2 ** level * height) / full.height];
    // Only the pixels in view, since the whole image may be millions of pixels wide on the screen.
    const [column, row] = [Math.max(Math.floor(-u / across), 0), Math.max(Math.floor(-v / down), 0)];
    const columns = Math.min(Math.ceil((viewport.width - u) / across), canvas.width) - column;
    const rows = Math.min(Math.ceil((viewport.height - v) / down), canvas.height) - row;
    if (!(columns > 0 && rows > 0)) return;
    pen.imageSmoothingEnabled = pixelSize < PIXEL_SIZE.sharp;
    pen.drawImage(
      canvas,
      column,
      row,
      columns,
      rows,
      u + column * across,
      v + row * down,
      columns * across,
      rows * down,
    );
    pen.imageSmoothingEnabled = true;
  }

  #canvasOf(level: number, palette: Palette): HTMLCanvasElement {
    for (let i = this.#levels.length; i <= level; i++) this.#levels.push(halved(this.#levels[i - 1]));
    if (this.#coloured?.palette !== palette) this.#coloured = { palette, canvases: [] };
    return (this.#coloured.canvases[level] ??= coloured(this.#levels[level], palette));
  }
}
