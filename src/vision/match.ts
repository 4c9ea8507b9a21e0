// Finds another camera's landmark in this camera's image.
import { project } from '../math/lens.js';
import { addScaled, cross, dot, norm, scale, type Vec3 } from '../math/vec3.js';
import { isInImage } from './field.js';
import { kernels, loadPatch, type Pyramid, readPoint, writePlacement } from './kernels.js';
import { type Fit, fitPatch, type Patch } from './patch.js';
import type { Point, TrackerCamera } from './types.js';
import { inverse, strain, type Warp } from './warp.js';

export interface Quest {
  patch: Patch;
  /** The patch's likely shape in this image. */
  warp: Warp;
  /** The other camera's ray, and the unit vector towards that camera, in this camera's axes. */
  ray: Vec3;
  baseline: Vec3;
  /** How far from the epipolar curve to look, pixels. */
  reach: number;
}

export const WORST_STEREO_MISMATCH = 0.12;
/** Two degrees: how far calibration may be off. */
export const CALIBRATION_SIGMA = 0.035;
/** The nearest landmark is about three baselines away. */
const MOST_PARALLAX = 0.35;
const SEGMENTS = 4;
const MOST_STRAIN = 2;
const MOST_PEAKS = 3;
/** A peak whose correlation is this far below the best is no rival. */
const RIVAL_GAP = 0.15;
const AMBIGUOUS_RATIO = 2;

/** The places where the landmark may appear, from a little beyond infinity to the nearest depth. */
function epipolarCurve(camera: TrackerCamera, { ray, baseline }: Quest): Point[] {
  const sideways = cross(cross(ray, baseline), ray);
  const lever = norm(sideways);
  const nearer = scale(sideways, 1 / Math.max(lever, 1e-9));
  const most = (MOST_PARALLAX * lever) / (1 + MOST_PARALLAX * dot(ray, baseline)) + CALIBRATION_SIGMA;
  const curve: Point[] = [];
  for (let k = 0; k <= SEGMENTS; k++) {
    const pixel = project(camera.lens, addScaled(ray, nearer, (k / SEGMENTS) * most - CALIBRATION_SIGMA));
    if (pixel) curve.push({ u: pixel[0], v: pixel[1] });
  }
  return curve;
}

/** Undefined unless one place fits well, and clearly better than any other. */
export function findMatch(camera: TrackerCamera, pyramid: Pyramid, quest: Quest): Fit | undefined {
  const { patch, warp, reach } = quest;
  const curve = epipolarCurve(camera, quest);
  if (!curve.some((point) => isInImage(camera, point, 0)) || !(strain(warp) < MOST_STRAIN)) return undefined;
  writePlacement(patch, inverse(warp));
  kernels.beginSearch(loadPatch(patch.pixels));
  for (let k = 1; k < curve.length; k++)
    kernels.searchSegment(pyramid.levels[1], curve[k - 1].u, curve[k - 1].v, curve[k].u, curve[k].v, reach);
  const fits: Fit[] = [];
  for (let weakest = 0; fits.length < MOST_PEAKS;) {
    const correlation = kernels.takeBest();
    if (correlation <= weakest) break;
    weakest ||= correlation - RIVAL_GAP;
    fits.push(fitPatch(patch, pyramid, readPoint(), warp));
  }
  const [best, ...others] = fits.filter(({ mismatch }) => mismatch < 1).sort((a, b) => a.mismatch - b.mismatch);
  if (!best || best.mismatch > WORST_STEREO_MISMATCH) return undefined;
  const isRival = ({ u, v, mismatch }: Fit): boolean =>
    mismatch < AMBIGUOUS_RATIO * best.mismatch + 0.01 && Math.abs(u - best.u) + Math.abs(v - best.v) > 2;
  return others.some(isRival) ? undefined : best;
}
