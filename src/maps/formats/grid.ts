// Between a ROS occupancy grid's image and its cells.
import { asBuffer } from '../../system/byte-views.js';
import { CELL, type GridContent } from '../content.js';
import { mapError } from './errors.js';
import { readGridImage, TRANSPARENT } from './grid-image.js';
import { DEFAULT_KEYS, type GridFile, type GridKeys } from './grid-keys.js';

/** What map_saver writes for each CELL. */
const GREYS = { [CELL.unknown]: 205, [CELL.free]: 254, [CELL.occupied]: 0 } as Record<number, number>;

/** The modes trinary and scale differ only between the thresholds, where a cell is no surface and not free either. */
function cellOf(shade: number, white: number, { mode, negate, occupied_thresh, free_thresh }: GridKeys): number {
  const occupancy = mode === 'raw' ? Math.round((255 * shade) / white) / 100 : (negate ? shade : white - shade) / white;
  if (occupancy > 1) return CELL.unknown;
  return occupancy > occupied_thresh ? CELL.occupied : occupancy < free_thresh ? CELL.free : CELL.unknown;
}

export function readGrid({ image, keys }: GridFile): GridContent {
  const { width, height, shades, white } = readGridImage(asBuffer(image));
  const table = Uint8Array.from({ length: white + 1 }, (_, shade) => cellOf(shade, white, keys));
  const cells = new Uint8Array(shades.length);
  for (let row = 0; row < height; row++) {
    for (let column = 0; column < width; column++) {
      const shade = shades[(height - 1 - row) * width + column];
      cells[row * width + column] = shade === TRANSPARENT ? CELL.unknown : table[shade];
    }
  }
  const fix = 'Check negate, mode and occupied_thresh: with negate 0, walls are black.';
  if (!cells.includes(CELL.occupied)) throw mapError('image', 'has no occupied cell', fix);
  return { kind: 'grid', width, height, resolution: keys.resolution, origin: keys.origin, cells };
}

/** A PGM file and the other keys of its YAML file, as map_saver writes them. */
export function writeGrid({ width, height, resolution, origin, cells }: GridContent): GridFile {
  const pixels = new Uint8Array(cells.length);
  for (let row = 0; row < height; row++)
    pixels.set(
      cells.subarray(row * width, (row + 1) * width).map((cell) => GREYS[cell]),
      (height - 1 - row) * width,
    );
  const image = Buffer.concat([Buffer.from(`P5\n${width} ${height}\n255\n`), pixels]);
  return { image, keys: { resolution, origin, ...DEFAULT_KEYS } };
}
