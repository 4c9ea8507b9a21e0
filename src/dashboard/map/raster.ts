// A stored map's image as two bytes a pixel, which no theme has coloured yet.

export interface Raster {
  width: number;
  height: number;
  /** From 0 for free to 255 for occupied, by rows from the top. */
  occupancy: Uint8Array;
  /** 0 where the map knows nothing. */
  alpha: Uint8Array;
}

/** In pixels, without `right` and `bottom`. */
export type PixelBox = Record<'left' | 'right' | 'top' | 'bottom', number>;

const blank = (width: number, height: number): Raster => ({
  width,
  height,
  occupancy: new Uint8Array(width * height),
  alpha: new Uint8Array(width * height),
});

/** The server draws what is occupied dark. */
export function rasterOf({ width, height, data }: Pick<ImageData, 'width' | 'height' | 'data'>): Raster {
  const raster = blank(width, height);
  for (let i = 0; i < width * height; i++) {
    raster.alpha[i] = data[4 * i + 3];
    if (raster.alpha[i] > 0) raster.occupancy[i] = 255 - data[4 * i + 1];
  }
  return raster;
}

/** Each pixel is the most occupied of four, since their mean would let a thin wall fade from afar. */
export function halved({ width, height, occupancy, alpha }: Raster): Raster {
  const half = blank(Math.ceil(width / 2), Math.ceil(height / 2));
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      const from = row * width + column;
      const to = (row >> 1) * half.width + (column >> 1);
      half.occupancy[to] = Math.max(half.occupancy[to], occupancy[from]);
      half.alpha[to] = Math.max(half.alpha[to], alpha[from]);
    }
  }
  return half;
}

/** Each value becomes the `pick` of itself and its eight neighbours. */
function filtered(values: Uint8Array, width: number, pick: (...values: number[]) => number): Uint8Array {
  const [across, down] = [new Uint8Array(values.length), new Uint8Array(values.length)];
  for (let i = 0; i < values.length; i++) {
    const column = i % width;
    across[i] = pick(values[column > 0 ? i - 1 : i], values[i], values[column < width - 1 ? i + 1 : i]);
  }
  for (let i = 0; i < values.length; i++)
    down[i] = pick(across[i >= width ? i - width : i], across[i], across[i + width < values.length ? i + width : i]);
  return down;
}

/** A morphological closing. A thinned cloud's points lie further apart than its pixels, which would show as a mesh. */
export function withoutGaps({ width, height, occupancy, alpha }: Raster): Raster {
  const closed = (values: Uint8Array): Uint8Array => filtered(filtered(values, width, Math.max), width, Math.min);
  return { width, height, occupancy: closed(occupancy), alpha: closed(alpha) };
}

/** Around the known pixels; undefined if there are none. */
export function knownBox({ width, height, alpha }: Raster): PixelBox | undefined {
  const box = { left: width, right: 0, top: height, bottom: 0 };
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      if (alpha[row * width + column] === 0) continue;
      box.left = Math.min(box.left, column);
      box.right = Math.max(box.right, column + 1);
      box.top = Math.min(box.top, row);
      box.bottom = row + 1;
    }
  }
  return box.right > 0 ? box : undefined;
}
