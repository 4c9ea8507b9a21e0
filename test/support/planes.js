// A voxel's plane in plain arithmetic, as an oracle for the scan kernels.
import { dot, sub, vec3 } from '#src/math/vec3.js';
import { VOXEL } from '#src/scans/voxels.js';

const along = (records, at, field, point) =>
  dot(vec3(records, at + field), sub(point, vec3(records, at + VOXEL.centre)));

export const distanceTo = (records, at, ...point) => along(records, at, VOXEL.normal, point);

/** The variance of the plane's offset at a point, as a share of the points' scatter. */
export const leverageAt = (records, at, ...point) =>
  (1 + along(records, at, VOXEL.tangents, point) ** 2 + along(records, at, VOXEL.tangents + 3, point) ** 2) /
  records[at + VOXEL.fittedCount];
