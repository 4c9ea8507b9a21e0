export interface Bounds {
  left: number;
  right: number;
  bottom: number;
  top: number;
}

/** The place at the middle of the screen, and pixels for a metre. */
export interface Aim {
  x: number;
  y: number;
  scale: number;
}

const SCALE = { least: 1e-3, most: 5000 };
/** A robot that stands alone is not shown nearer than this. */
const LEAST_SPAN_METRES = 6;
/** The share of the screen that a fit fills, and the range in which it is left alone. */
const FILL = { fitted: 0.78, least: 0.5, most: 0.9 };

const clampScale = (scale: number): number => Math.min(Math.max(scale, SCALE.least), SCALE.most);

/** Metres with y up, to CSS pixels with y down. */
export class Viewport implements Aim {
  x = 0;
  y = 0;
  scale = 20;
  width = 0;
  height = 0;

  toScreen(x: number, y: number): [number, number] {
    return [this.width / 2 + (x - this.x) * this.scale, this.height / 2 - (y - this.y) * this.scale];
  }

  toWorld(u: number, v: number): [number, number] {
    return [this.x + (u - this.width / 2) / this.scale, this.y - (v - this.height / 2) / this.scale];
  }

  pan(du: number, dv: number): void {
    this.x -= du / this.scale;
    this.y += dv / this.scale;
  }

  /** What is under the pixel stays there. */
  zoom(factor: number, u = this.width / 2, v = this.height / 2): void {
    const held = this.toWorld(u, v);
    this.scale = clampScale(this.scale * factor);
    const [movedU, movedV] = this.toScreen(...held);
    this.pan(u - movedU, v - movedV);
  }

  /** An aim that shows all of `bounds`. It is `present` while that will do, so that the map mostly stands still. */
  fit({ left, right, bottom, top }: Bounds, present?: Aim): Aim {
    const filling = (across: number, up: number): number =>
      Math.min(this.width / Math.max(across, LEAST_SPAN_METRES), this.height / Math.max(up, LEAST_SPAN_METRES));
    const full = filling(right - left, top - bottom);
    if (present) {
      const { x, y, scale } = present;
      const reach = filling(2 * Math.max(right - x, x - left), 2 * Math.max(top - y, y - bottom));
      if (scale <= FILL.most * reach && scale >= FILL.least * full) return present;
    }
    return { x: (left + right) / 2, y: (bottom + top) / 2, scale: clampScale(FILL.fitted * full) };
  }

  /** Goes a share of the way, and all of it once the rest is under a pixel. */
  approach({ x, y, scale }: Aim, share: number): void {
    const pixels = Math.hypot(x - this.x, y - this.y) * scale + Math.abs(scale / this.scale - 1) * this.width;
    if (share >= 1 || pixels < 1) return void Object.assign(this, { x, y, scale });
    this.x += share * (x - this.x);
    this.y += share * (y - this.y);
    // The span moves evenly with the middle, so that nothing that is in both views leaves the screen on the way.
    this.scale = 1 / ((1 - share) / this.scale + share / scale);
  }
}
