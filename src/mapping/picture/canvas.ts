import { encode } from 'fast-png';
import pixelFonts from 'js-pixel-fonts';

export type Colour = readonly [number, number, number];
/** Pixels to the right and down. */
export type Spot = readonly [number, number];

/** Pixels along the side of a letter's dot. */
const DOT = 2;
export const TEXT_HEIGHT = 7 * DOT;

const dotsOf = (text: string): number[][] => pixelFonts.renderPixels(text, pixelFonts.fonts.sevenPlus);

export const widthOf = (text: string): number => DOT * dotsOf(text)[0].length;

/** An RGB image with smooth lines, and text. What lies outside it is left out. */
export class Canvas {
  readonly #data: Uint8Array;

  constructor(
    readonly width: number,
    readonly height: number,
  ) {
    this.#data = new Uint8Array(3 * width * height).fill(255);
  }

  paint(x: number, y: number, colour: Colour, cover = 1): void {
    if (x < 0 || x >= this.width || y < 0 || y >= this.height) return;
    const at = 3 * (y * this.width + x);
    for (let k = 0; k < 3; k++) this.#data[at + k] += Math.round(cover * (colour[k] - this.#data[at + k]));
  }

  box([left, top]: Spot, width: number, height: number, colour: Colour): void {
    for (let y = top; y < top + height; y++) for (let x = left; x < left + width; x++) this.paint(x, y, colour);
  }

  /** With round ends, so a line of no length is a disc. */
  line([x0, y0]: Spot, [x1, y1]: Spot, thickness: number, colour: Colour): void {
    const [dx, dy, reach] = [x1 - x0, y1 - y0, thickness / 2 + 0.5];
    const clamp = (share: number): number => Math.min(Math.max(share || 0, 0), 1);
    const bottom = Math.min(Math.max(y0, y1) + reach, this.height);
    for (let y = Math.max(Math.floor(Math.min(y0, y1) - reach), 0); y < bottom; y++) {
      const ends = [-1, 1].map((side) => x0 + dx * clamp((y + 0.5 + side * (reach + 0.5) - y0) / dy));
      const right = Math.min(Math.max(...ends) + reach, this.width);
      for (let x = Math.max(Math.floor(Math.min(...ends) - reach), 0); x < right; x++) {
        const [u, v] = [x + 0.5 - x0, y + 0.5 - y0];
        const along = clamp((u * dx + v * dy) / (dx * dx + dy * dy));
        this.paint(x, y, colour, clamp(reach - Math.hypot(u - along * dx, v - along * dy)));
      }
    }
  }

  text([left, top]: Spot, text: string, colour: Colour): void {
    dotsOf(text).forEach((dots, row) =>
      dots.forEach((dot, column) => dot && this.box([left + DOT * column, top + DOT * row], DOT, DOT, colour)),
    );
  }

  png(): Uint8Array {
    return encode({ width: this.width, height: this.height, data: this.#data, channels: 3 });
  }
}
