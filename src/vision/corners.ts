import { project } from '../math/lens.js';
import { addScaled, type Vec3, ZERO } from '../math/vec3.js';
import { Crowd, evenSpacing, isInImage, nearest, usableRay } from './field.js';
import { kernels, type Pyramid, readPoint } from './kernels.js';
import type { Track, TrackerMemory } from './memory.js';
import { cutPatch, MARGIN } from './patch.js';
import type { Point, TrackerCamera } from './types.js';
import { NO_WARP } from './warp.js';

interface Corner extends Point {
  readonly strength: number;
}

/** In grey levels a pixel. Below this, a corner is mostly noise. */
const WEAKEST = 2;
/** Of the even spacing. Wide gaps are filled first, and the rest goes where the texture is. */
const SPACINGS = [0.7, 0.35];
const CLOSEST = 0.15;
/** Corners are looked for once this share is missing, rather than in every frame. */
const REFILL_SHARE = 0.05;
/** Seconds. A corner that will be out of view sooner is not worth a place. */
const SHORTEST_STAY = 0.25;

/** The best corner of each cell that has no track near its middle, strongest first. */
function findCorners(image: Pyramid, tracks: Track[], spacing: number): Corner[] {
  const side = 4 * Math.min(Math.max(Math.round(spacing / 7), 2), 16);
  const taken = new Crowd(side * 0.6, tracks);
  const border = MARGIN + 2;
  const corners: Corner[] = [];
  for (let top = border; top < image.height - border; top += side) {
    for (let left = border; left + 4 <= image.width - border; left += side) {
      const width = Math.min(side, image.width - border - left) & ~3;
      const height = Math.min(side, image.height - border - top);
      if (taken.isNear({ u: left + width / 2, v: top + height / 2 })) continue;
      const strength = kernels.bestCorner(image.levels[0], left, top, width, height);
      const { u, v } = readPoint();
      if (strength >= WEAKEST) corners.push({ u, v, strength });
    }
  }
  return corners.sort((a, b) => b.strength - a.strength);
}

function isLeaving(camera: TrackerCamera, ray: Vec3, flow: Vec3): boolean {
  const pixel = project(camera.lens, addScaled(ray, flow, SHORTEST_STAY));
  return !pixel || !isInImage(camera, { u: pixel[0], v: pixel[1] });
}

/** The tracks, and new ones up to the camera's number of features. */
export function refill(memory: TrackerMemory, camera: TrackerCamera, pyramid: Pyramid, tracks: Track[]): Track[] {
  if (tracks.length > (1 - REFILL_SHARE) * camera.features) return tracks;
  const spacing = evenSpacing(camera);
  const corners = findCorners(pyramid, tracks, spacing);
  const moving = tracks.filter(({ age }) => age > 0);
  const all = [...tracks];
  for (const share of SPACINGS) {
    const crowd = new Crowd(Math.max(share * spacing, MARGIN / 2), all);
    for (const corner of corners) {
      const ray = all.length < camera.features && !crowd.isNear(corner) && usableRay(camera, corner);
      if (!ray) continue;
      const { u, v } = corner;
      const flow = nearest(moving, corner)?.flow ?? ZERO;
      if (isLeaving(camera, ray, flow)) continue;
      const patch = cutPatch(pyramid, corner);
      all.push({ id: memory.nextId--, age: 0, u, v, warp: NO_WARP, ray, flow, patch, leastMismatch: Infinity });
      crowd.add(corner);
    }
  }
  return all;
}

/**
 * Of tracks on one spot, keeps the oldest landmark, as every camera does, so that they agree on its id.
 * Of too many, keeps the shared and the old.
 */
export function thin(camera: TrackerCamera, tracks: Track[], shared: Set<number>): Track[] {
  const crowd = new Crowd(Math.max(CLOSEST * evenSpacing(camera), 3));
  const apart: Track[] = [];
  for (const track of tracks.toSorted((a, b) => b.id - a.id)) {
    if (crowd.isNear(track)) continue;
    crowd.add(track);
    apart.push(track);
  }
  if (apart.length <= camera.features) return apart;
  return apart.sort((a, b) => Number(shared.has(b.id)) - Number(shared.has(a.id))).slice(0, camera.features);
}
