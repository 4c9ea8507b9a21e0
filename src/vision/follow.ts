// From one frame of a camera to its next.
import { project } from '../math/lens.js';
import { apply, type Mat3 } from '../math/mat3.js';
import { median } from '../math/statistics.js';
import { addScaled, scale, sub, type Vec3, ZERO } from '../math/vec3.js';
import { isInImage, nearest, squaredGap, usableRay } from './field.js';
import { kernels, type Pyramid, readPoint, writePlacement } from './kernels.js';
import type { Track } from './memory.js';
import { cutPatch, type Fit, fitPatch } from './patch.js';
import type { Point, TrackerCamera } from './types.js';
import { chain, inverse, NO_WARP, strain, type Warp, warpBetween } from './warp.js';

export interface Step {
  camera: TrackerCamera;
  before: Pyramid;
  now: Pyramid;
  seconds: number;
  R_now_before: Mat3;
}

export interface Followed {
  readonly before: Track;
  readonly now: Track;
  readonly mismatch: number;
}

const WORST_MISMATCH = 0.2;
/** A fit this good is not worth trying to better from another guess, nor checking backwards. */
const CLEAR_MISMATCH = 0.04;
const MOST_ROUND_TRIP_PIXELS = 1;
const MOST_STRAIN = 1.3;
const MOST_WEAR = 0.02;
const STRADDLER_RATIO = 6;
/** Coarse levels ignore a warp this small, as upright windows are quicker to read. */
const SLIGHT_WARP = 0.05;

function slide(from: Pyramid, point: Point, to: Pyramid, guess: Point, warp: Warp, top: number): Point {
  const isSlight = warp.every((value, k) => Math.abs(value - NO_WARP[k]) < SLIGHT_WARP);
  writePlacement(guess, isSlight ? NO_WARP : inverse(warp));
  kernels.followPoint(from.levels[0], to.levels[0], point.u, point.v, Math.min(top, to.levels.length - 1));
  return readPoint();
}

/** Whether the new surroundings, followed backwards, lead to where the track was. */
function leadsBack({ before, now }: Step, track: Track, fit: Fit): boolean {
  const warp = chain(track.warp, inverse(fit.warp));
  const back = fitPatch(cutPatch(now, fit), before, slide(now, fit, before, track, warp, 2), warp);
  return back.mismatch < WORST_MISMATCH && squaredGap(back, track) < MOST_ROUND_TRIP_PIXELS ** 2;
}

/** Coarse levels reach far, but a nearer object can lead them astray, so a track with a known flow first tries without. */
function bestFit({ camera, before, now, seconds, R_now_before }: Step, track: Track, flow: Vec3): Fit | undefined {
  const pixel = project(camera.lens, addScaled(apply(R_now_before, track.ray), flow, seconds));
  const guess = pixel && { u: pixel[0], v: pixel[1] };
  if (!guess || !isInImage(camera, guess, 0)) return undefined;
  const turn = warpBetween(camera.lens, track.ray, R_now_before, camera.lens);
  const shape = chain(turn, track.warp);
  const deepest = now.levels.length - 1;
  const fitFrom = (top: number): Fit => fitPatch(track.patch, now, slide(before, track, now, guess, turn, top), shape);
  const tops = track.age > 0 ? [1, deepest] : [deepest, 1];
  const first = fitFrom(tops[0]);
  if (first.mismatch < CLEAR_MISMATCH) return first;
  const second = fitFrom(tops[1]);
  return second.mismatch < first.mismatch ? second : first;
}

function followOne(step: Step, before: Track, flowGuess: Vec3): Followed | undefined {
  const fit = bestFit(step, before, flowGuess);
  const ray = fit && fit.mismatch < WORST_MISMATCH && usableRay(step.camera, fit);
  if (!ray || (fit.mismatch >= CLEAR_MISMATCH && !leadsBack(step, before, fit))) return undefined;
  const { u, v, warp, mismatch } = fit;
  const flow = scale(sub(ray, apply(step.R_now_before, before.ray)), 1 / step.seconds);
  const leastMismatch = Math.min(before.leastMismatch, mismatch);
  const now = { id: before.id, age: before.age + 1, u, v, warp, ray, flow, patch: before.patch, leastMismatch };
  return { before, now, mismatch };
}

/** Each track is guessed to keep its flow. If that fails, it is tried with the flow of the nearest that was found. */
export function followTracks(step: Step, tracks: Track[]): Followed[] {
  const first = tracks.map((track) => followOne(step, track, track.flow));
  const found = first.filter((pair) => pair !== undefined);
  const flows = found.map(({ before: { u, v }, now: { flow } }) => ({ u, v, flow }));
  const lost = tracks.filter((_, k) => !first[k]);
  const second = lost.map((track) => followOne(step, track, nearest(flows, track)?.flow ?? ZERO));
  return [...found, ...second.filter((pair) => pair !== undefined)];
}

const wearLimit = (leastMismatch: number): number => 2 * leastMismatch + MOST_WEAR;

/** Whether the view has changed so much that the patch will soon stop fitting. */
const isWorn = ({ warp, mismatch }: Pick<Fit, 'warp' | 'mismatch'>, leastMismatch: number): boolean =>
  strain(warp) > MOST_STRAIN || mismatch > Math.min(wearLimit(leastMismatch), 0.6 * WORST_MISMATCH);

/**
 * A patch that wears much faster than the others lies across two depths, and would slide if it were renewed.
 * Blur and changes of light wear them all alike.
 */
export function withoutStraddlers(followed: Followed[]): Followed[] {
  const most = STRADDLER_RATIO * median(followed.map(({ mismatch }) => mismatch));
  return followed.filter(({ now, mismatch }) => mismatch < Math.max(most, wearLimit(now.leastMismatch)));
}

/** The track, with a new patch if its own is worn. */
export function renewed({ now, mismatch }: Followed, pyramid: Pyramid): Track {
  if (!isWorn({ warp: now.warp, mismatch }, now.leastMismatch)) return now;
  return { ...now, patch: cutPatch(pyramid, now), warp: NO_WARP, leastMismatch: Infinity };
}
