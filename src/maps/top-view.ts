// A map from above, in grey with alpha: dark where something stands, light on the floor, clear where unknown.
import { encode } from 'fast-png';
import { CELL, type CloudContent, type GridContent, type MapContent } from './content.js';
import type { MapInfo } from '../protocol/maps.js';

type Bounds = MapInfo['bounds'];

/** Grey and alpha for each pixel, row by row from the largest y. It covers exactly the bounds in x and y. */
export interface TopView {
  bounds: Bounds;
  width: number;
  height: number;
  data: Uint8Array;
}

const LONGEST_SIDE = 2048;
const GREY = { floor: 255, wall: 0 };
/** A cloud's pixel is at least this many metres wide, and holds this many points on average, so floors have no holes. */
const CLOUD_PIXEL = { least: 0.05, points: 2 };
/** A cloud's pixel is a wall if it has points in this many layers of this height. A floor and a ceiling are two. */
const WALL = { layers: 6, layerHeight: 0.3 };

class Raster {
  readonly width: number;
  readonly height: number;
  /** Row by row from the largest y. What a value means is up to the caller, and 0 is unknown. */
  readonly values: Int32Array;

  constructor(
    readonly bounds: Bounds,
    finestPixel: number,
    longestSide: number,
  ) {
    const sides = [0, 1].map((axis) => bounds.most[axis] - bounds.least[axis]);
    const pixel = Math.max(finestPixel, Math.max(...sides) / longestSide);
    [this.width, this.height] = sides.map((side) => Math.max(Math.round(side / pixel), 1));
    this.values = new Int32Array(this.width * this.height);
  }

  indexOf(x: number, y: number): number {
    const { bounds, width, height } = this;
    const column = Math.floor((width * (x - bounds.least[0])) / (bounds.most[0] - bounds.least[0]));
    const row = Math.floor((height * (bounds.most[1] - y)) / (bounds.most[1] - bounds.least[1]));
    return Math.max(Math.min(row, height - 1), 0) * width + Math.max(Math.min(column, width - 1), 0);
  }

  draw(greyOf: (value: number) => number): TopView {
    const { bounds, width, height, values } = this;
    const data = new Uint8Array(2 * values.length);
    for (let at = 0; at < values.length; at++) {
      if (values[at] === 0) continue;
      data[2 * at] = greyOf(values[at]);
      data[2 * at + 1] = 255;
    }
    return { bounds, width, height, data };
  }
}

function rasterOfGrid(
  { width, height, resolution, origin: [x, y, yaw], cells }: GridContent,
  longestSide: number,
): Raster {
  const [cos, sin] = [resolution * Math.cos(yaw), resolution * Math.sin(yaw)];
  const xs = [0, width * cos, -height * sin, width * cos - height * sin].map((dx) => x + dx);
  const ys = [0, width * sin, height * cos, width * sin + height * cos].map((dy) => y + dy);
  const bounds = { least: [Math.min(...xs), Math.min(...ys), 0], most: [Math.max(...xs), Math.max(...ys), 0] };
  // A turned grid needs wider pixels, for each to hold the centre of a cell.
  const raster = new Raster(bounds, Math.abs(cos) + Math.abs(sin), longestSide);
  const { values } = raster;
  for (let j = 0.5, cell = 0; j < height; j++) {
    for (let i = 0.5; i < width; i++, cell++) {
      const at = raster.indexOf(x + i * cos - j * sin, y + i * sin + j * cos);
      values[at] = Math.max(values[at], cells[cell]);
    }
  }
  return raster;
}

/** Each value has a bit for each layer with a point. Layers repeat after 32. */
function rasterOfCloud({ points, offset }: CloudContent, longestSide: number): Raster {
  const [least, most] = [Array<number>(3).fill(Infinity), Array<number>(3).fill(-Infinity)];
  for (let at = 0; at < points.length; at++) {
    least[at % 3] = Math.min(least[at % 3], points[at] + offset[at % 3]);
    most[at % 3] = Math.max(most[at % 3], points[at] + offset[at % 3]);
  }
  for (const axis of [0, 1]) most[axis] = Math.max(most[axis], least[axis] + CLOUD_PIXEL.least);
  const areaOfPoint = ((most[0] - least[0]) * (most[1] - least[1])) / (points.length / 3);
  const raster = new Raster(
    { least, most },
    Math.max(CLOUD_PIXEL.least, Math.sqrt(CLOUD_PIXEL.points * areaOfPoint)),
    longestSide,
  );
  for (let at = 0; at < points.length; at += 3) {
    const layer = Math.floor((points[at + 2] + offset[2] - least[2]) / WALL.layerHeight);
    raster.values[raster.indexOf(points[at] + offset[0], points[at + 1] + offset[1])] |= 1 << layer;
  }
  return raster;
}

function greyOfLayers(layers: number): number {
  let count = 0;
  for (let rest = layers; rest !== 0 && count < WALL.layers; rest &= rest - 1) count++;
  return Math.round(GREY.floor + ((GREY.wall - GREY.floor) * (count - 1)) / (WALL.layers - 1));
}

export const topViewOf = (content: MapContent, longestSide: number): TopView =>
  content.kind === 'grid'
    ? rasterOfGrid(content, longestSide).draw((cell) => (cell === CELL.occupied ? GREY.wall : GREY.floor))
    : rasterOfCloud(content, longestSide).draw(greyOfLayers);

/** As a PNG. */
export function drawTopView(content: MapContent): { bounds: Bounds; image: Uint8Array } {
  const { bounds, ...pixels } = topViewOf(content, LONGEST_SIDE);
  return { bounds, image: encode({ ...pixels, channels: 2 }) };
}
