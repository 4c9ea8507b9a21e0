// How well a scan fits a place. A point that misses the map may be a person or a new shelf, and says little. A beam that
// passes through a mapped wall says that the robot is elsewhere, or that the wall has gone.
import { apply } from '../math/mat3.js';
import type { Transform } from '../math/se3.js';
import { norm, scale, sub, type Vec3, vec3 } from '../math/vec3.js';
import { type CloudVoxels, surfelAround, VOXEL_SIZE } from './cloud-voxels.js';
import { CELL } from './content.js';
import { cellAt, type GridField } from './grid-field.js';
import { mayHoldSurface, TOLERANCE as PYRAMID_TOLERANCE } from './pyramid.js';
import { nearestSurfel, type StoredMap } from './stored-map.js';
import { NONE, SURFEL } from './surfels.js';

/** A point lies on the map within these metres, or these sigmas of the map, and a little more for each metre of range. */
const TOLERANCE = { grid: 0.1, cloud: 0.15, sigmas: 2.5, perMetre: 0.003 };
/** A beam that meets a wall at a smaller sine only grazes it. */
const LEAST_INCIDENCE = 0.35;
/** A wall counts if the beam ends this many metres behind it. */
const LEAST_DEPTH = 0.4;
/** A cloud's surfel that scatters more, in m², may be leaves or a fence, which beams do pass. */
const SOLID = 0.003;
/** A grid's surfel whose normal has a smaller variance is part of a wall. */
const SURE_TILT = 0.015;
/** Beams are followed for this many metres. */
const FARTHEST = 30;

/** Following one beam takes as long as this many look-ups of the branch and bound. */
export const BEAM_STEPS = 600;

const point = new Float64Array(3);

function setPoint(from: Vec3, direction: Vec3, metres: number): void {
  for (let axis = 0; axis < 3; axis++) point[axis] = from[axis] + metres * direction[axis];
}

/** From `point` to a surfel's plane, along its normal. */
const distanceTo = (surfels: Float32Array, at: number): number =>
  surfels[at + SURFEL.normal] * (surfels[at] - point[0]) +
  surfels[at + SURFEL.normal + 1] * (surfels[at + 1] - point[1]) +
  surfels[at + SURFEL.normal + 2] * (surfels[at + 2] - point[2]);

function isOnMap({ surfaces, sigma }: StoredMap, from: Vec3, arm: Vec3): boolean {
  setPoint(from, arm, 1);
  const at = nearestSurfel(surfaces, point);
  if (at === NONE) return false;
  const { surfels, kind } = surfaces;
  const tolerance = Math.max(TOLERANCE[kind], TOLERANCE.sigmas * sigma) + TOLERANCE.perMetre * norm(arm);
  if (kind === 'grid') return (surfels[at] - point[0]) ** 2 + (surfels[at + 1] - point[1]) ** 2 < tolerance ** 2;
  return distanceTo(surfels, at) ** 2 < tolerance ** 2 + surfels[at + SURFEL.scatter];
}

/** The solid surfel at `point`, or NONE. */
function wallAt(surfaces: GridField | CloudVoxels): number {
  if (surfaces.kind === 'grid')
    return cellAt(surfaces, point[0], point[1]) === CELL.occupied ? nearestSurfel(surfaces, point) : NONE;
  const at = surfelAround(surfaces, point);
  return at !== NONE && surfaces.surfels[at + SURFEL.scatter] < SOLID ? at : NONE;
}

function passesWall({ surfaces, pyramid }: StoredMap, from: Vec3, arm: Vec3): boolean {
  const range = norm(arm);
  const direction = scale(arm, 1 / range);
  const step = surfaces.kind === 'grid' ? surfaces.cell : VOXEL_SIZE / 2;
  const { surfels } = surfaces;
  for (let metres = LEAST_DEPTH; metres < Math.min(range - LEAST_DEPTH, FARTHEST); metres += step) {
    setPoint(from, direction, metres);
    if (!mayHoldSurface(pyramid, point)) {
      metres += Math.max(PYRAMID_TOLERANCE * pyramid.cell - step, 0);
      continue;
    }
    const at = wallAt(surfaces);
    if (at === NONE) continue;
    const normal = at + SURFEL.normal;
    const sine =
      surfels[normal] * direction[0] + surfels[normal + 1] * direction[1] + surfels[normal + 2] * direction[2];
    // A post, a chair's leg or a wall's end is passed closely by many beams.
    const isWall = surfaces.kind === 'cloud' || surfels[at + SURFEL.tilt] < SURE_TILT;
    const isCrossed = Math.abs(distanceTo(surfels, at)) < step && (range - metres) * Math.abs(sine) > LEAST_DEPTH;
    if (isWall && isCrossed && Math.abs(sine) > LEAST_INCIDENCE) return true;
  }
  return false;
}

function shareOf(map: StoredMap, points: Float32Array, { R, p }: Transform, test: typeof isOnMap): number {
  const from = sub(p, map.surfaces.corner);
  let count = 0;
  for (let at = 0; at < points.length; at += 3) if (test(map, from, apply(R, vec3(points, at)))) count++;
  return count && (3 * count) / points.length;
}

export const shareOnMap = (map: StoredMap, points: Float32Array, T_map_scan: Transform): number =>
  shareOf(map, points, T_map_scan, isOnMap);

export const shareThroughWalls = (map: StoredMap, points: Float32Array, T_map_scan: Transform): number =>
  shareOf(map, points, T_map_scan, passesWall);
