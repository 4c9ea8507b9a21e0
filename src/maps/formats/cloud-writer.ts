import type { MapFormat } from '../../protocol/rest.js';
import type { CloudContent } from '../content.js';

const HEADERS: Record<MapFormat, (count: number, size: number) => string[]> = {
  pcd: (count, size) => [
    '# .PCD v0.7 - Point Cloud Data file format',
    'VERSION 0.7',
    'FIELDS x y z',
    `SIZE ${size} ${size} ${size}`,
    'TYPE F F F',
    'COUNT 1 1 1',
    `WIDTH ${count}`,
    'HEIGHT 1',
    'VIEWPOINT 0 0 0 1 0 0 0',
    `POINTS ${count}`,
    'DATA binary',
  ],
  ply: (count, size) => [
    'ply',
    'format binary_little_endian 1.0',
    `element vertex ${count}`,
    ...['x', 'y', 'z'].map((axis) => `property ${size === 4 ? 'float' : 'double'} ${axis}`),
    'end_header',
  ],
};

/** A binary PCD or PLY file. A cloud with an offset is written in doubles, since neither format has one. */
export function writeCloud({ points, offset }: Omit<CloudContent, 'kind'>, format: MapFormat): Uint8Array {
  const values = offset.some(Boolean) ? new Float64Array(points).map((value, at) => value + offset[at % 3]) : points;
  const header = Buffer.from(`${HEADERS[format](points.length / 3, values.BYTES_PER_ELEMENT).join('\n')}\n`);
  return Buffer.concat([header, new Uint8Array(values.buffer, values.byteOffset, values.byteLength)]);
}

export const writePcd = (cloud: CloudContent): Uint8Array => writeCloud(cloud, 'pcd');
