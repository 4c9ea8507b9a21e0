import type { MapFormat } from '../../protocol/rest.js';

const HEADERS: Record<MapFormat, (count: number) => string[]> = {
  pcd: (count) => [
    '# .PCD v0.7 - Point Cloud Data file format',
    'VERSION 0.7',
    'FIELDS x y z',
    'SIZE 4 4 4',
    'TYPE F F F',
    'COUNT 1 1 1',
    `WIDTH ${count}`,
    'HEIGHT 1',
    'VIEWPOINT 0 0 0 1 0 0 0',
    `POINTS ${count}`,
    'DATA binary',
  ],
  ply: (count) => [
    'ply',
    'format binary_little_endian 1.0',
    `element vertex ${count}`,
    ...['x', 'y', 'z'].map((axis) => `property float ${axis}`),
    'end_header',
  ],
};

/** Encodes a flat list of x, y, z coordinates as a binary PCD or PLY file. */
export function encodePointCloud(points: Float32Array, format: MapFormat): Uint8Array {
  const header = Buffer.from(`${HEADERS[format](points.length / 3).join('\n')}\n`);
  return Buffer.concat([header, new Uint8Array(points.buffer, points.byteOffset, points.byteLength)]);
}
