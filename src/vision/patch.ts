// A landmark's look when it was found. Each frame is fitted to this and not to the frame before, so errors do not add up.
import {
  kernels,
  loadPatch,
  PATCH_SIDE,
  type Placement,
  type Pyramid,
  readPatch,
  readPoint,
  readWarp,
  writePlacement,
} from './kernels.js';
import type { Point } from './types.js';
import { chain, inverse, strain, type Warp } from './warp.js';

/** (u, v) is the landmark's place among the pixels, which are copied whole so that nothing blurs them. */
export interface Patch extends Point {
  readonly pixels: Uint8Array;
}

export interface Fit extends Placement {
  /** One minus the correlation of patch and image. */
  readonly mismatch: number;
}

/** A patch fits around a point that is this far from the image's edge. */
export const MARGIN = PATCH_SIDE / 2;
const STIFFNESS = 0.3;
const MOST_SURPRISING_STRAIN = 1.5;

export function cutPatch(pyramid: Pyramid, { u, v }: Point): Patch {
  const [left, top] = [Math.floor(u) - MARGIN + 1, Math.floor(v) - MARGIN + 1];
  return { pixels: readPatch(pyramid, left, top), u: u - left, v: v - top };
}

/** The best position and shape near a guess. A fit that has to distort the patch wildly has an infinite mismatch. */
export function fitPatch(patch: Patch, pyramid: Pyramid, guess: Point, shape: Warp): Fit {
  writePlacement(guess, shape);
  const correlation = kernels.alignPatch(loadPatch(patch.pixels), patch.u, patch.v, pyramid.levels[0], STIFFNESS);
  const { u, v } = readPoint();
  const warp = readWarp();
  const isSound = strain(chain(warp, inverse(shape))) < MOST_SURPRISING_STRAIN;
  return { u, v, warp, mismatch: isSound ? 1 - correlation : Infinity };
}
