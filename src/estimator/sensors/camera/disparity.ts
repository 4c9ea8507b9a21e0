// A camera's vote on standstill. Each track's pixels are averaged over a short time, and the newest average is compared
// with an old one. The shift between them includes the noise, so it bounds the motion whatever the noise is.
import { median } from '../../../math/statistics.js';
import { distance } from '../../../math/vec3.js';
import type { CameraConfig, TracksPacket } from '../../../protocol/sensors/camera.js';
import type { Updater } from '../../fusion/updater.js';
import { CREEP, FRESH_SECONDS, type MotionVote, STILL } from '../../standstill/motion-vote.js';
import type { State } from '../../state/state.js';

interface PixelAverage {
  from: number;
  until: number;
  /** By track id: the sums of its pixels over the frames. */
  readonly pixels: Map<number, { u: number; v: number; count: number }>;
}

export interface Disparity {
  reference?: PixelAverage;
  open?: PixelAverage;
  /**
   * The last vote, with the start of the reference that it was based on and the time at which it was last confirmed.
   */
  vote?: MotionVote & { from: number; t: number };
}

const AVERAGING_SECONDS = 0.45;
const FEWEST_TRACKS = 8;
/** A reference is kept while this share of its tracks is still seen. */
const LIVING_SHARE = 1 / 3;
/** The median depth in metres that is assumed when there are too few landmarks to measure it. */
const UNKNOWN_DEPTH = 30;
/** Near points become landmarks first, so the scene is this many times as deep as the landmarks are. */
const BEYOND_LANDMARKS = 1.5;
/** The speed in m/s below which the camera votes `still`. It leaves a margin for a scene that is further away. */
const STILL_SPEED = 0.6 * CREEP;
/** The median shift, in sigmas of one coordinate, that counts as a move. Noise alone gives 1.2. */
const MOVED_SIGMAS = 3;

function depthOf({ points, imu }: State): number {
  const distances = points.filter(({ seen }) => seen).map(({ p }) => distance(p, imu.p));
  return distances.length < FEWEST_TRACKS ? UNKNOWN_DEPTH : BEYOND_LANDMARKS * median(distances);
}

function compare(disparity: Disparity, latest: PixelAverage, { config, filter }: Updater<CameraConfig>): void {
  const { intrinsics, noise } = config;
  const { reference, vote: said } = disparity;
  const [shifts, radii, sigmas]: number[][] = [[], [], []];
  latest.pixels.forEach((b, id) => {
    const a = reference?.pixels.get(id);
    if (!a) return;
    const u = a.u / a.count;
    const v = a.v / a.count;
    const shift = Math.sqrt((b.u / b.count - u) ** 2 + (b.v / b.count - v) ** 2);
    shifts.push(shift);
    radii.push(Math.sqrt((u - intrinsics[2]) ** 2 + (v - intrinsics[3]) ** 2));
    sigmas.push(shift / (noise * Math.sqrt(1 / a.count + 1 / b.count)));
  });
  if (!reference || shifts.length < FEWEST_TRACKS) return void (disparity.reference = latest);

  // The bound assumes motion along the optical axis, which shifts the pixels least.
  const depth = depthOf(filter.trajectory.state);
  const metres = (depth * median(shifts)) / median(radii);
  const seconds = latest.from - reference.from;
  const needed = Math.max(metres / STILL_SPEED, STILL.seconds);
  const when = { from: reference.from, t: latest.until };
  const hasMoved = median(sigmas) > MOVED_SIGMAS;
  if (hasMoved) disparity.vote = { motion: 'moved', seconds, metres, ...when };
  else if (seconds >= needed) disparity.vote = { motion: 'still', seconds: needed, metres, ...when };
  // A new reference is too young to tell, so the last `still` stands for about as long as it took to establish.
  else if (said?.motion === 'still' && said.from < reference.from && seconds < 1.5 * said.seconds) said.t = when.t;
  if (hasMoved || shifts.length < LIVING_SHARE * reference.pixels.size) disparity.reference = latest;
}

/** Takes a frame of IMU time `t`. */
export function addFrame(
  disparity: Disparity,
  t: number,
  { ids, uv }: Pick<TracksPacket, 'ids' | 'uv'>,
  updater: Updater<CameraConfig>,
): void {
  if (disparity.open && t - disparity.open.from > AVERAGING_SECONDS) {
    compare(disparity, disparity.open, updater);
    disparity.open = undefined;
  }
  const open: PixelAverage = (disparity.open ??= { from: t, until: t, pixels: new Map() });
  open.until = Math.max(open.until, t);
  for (let k = 0; k < ids.length; k++) {
    const sums = open.pixels.get(ids[k]);
    if (sums) {
      sums.u += uv[2 * k];
      sums.v += uv[2 * k + 1];
      sums.count++;
    } else open.pixels.set(ids[k], { u: uv[2 * k], v: uv[2 * k + 1], count: 1 });
  }
}

/** The camera's vote on the time from `since` to `now`. A `moved` is returned only once. */
export function voteByDisparity(disparity: Disparity, since: number, now: number): MotionVote | undefined {
  const { vote: said, reference } = disparity;
  if (reference && reference.from < since) disparity.reference = undefined;
  const stands = said && said.from >= since && now - said.t < FRESH_SECONDS;
  if (!stands || said.motion === 'moved') disparity.vote = undefined;
  return stands ? said : undefined;
}
