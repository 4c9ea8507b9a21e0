// A camera as a witness of rest. Pixels are averaged over short exposures, and the newest is compared with an old one.
// Their shift holds the noise too, so it is a bound on the motion whatever the noise is.
import { median } from '../../../math/statistics.js';
import { distance } from '../../../math/vec3.js';
import type { CameraConfig, TracksPacket } from '../../../protocol/sensors/camera.js';
import type { Port } from '../../fusion/port.js';
import { CREEP, FRESH_SECONDS, STILL, type Testimony } from '../../rest/testimony.js';
import type { State } from '../../state/state.js';

interface Exposure {
  from: number;
  until: number;
  /** By id: sums over its frames. */
  readonly pixels: Map<number, { u: number; v: number; count: number }>;
}

export interface Disparity {
  reference?: Exposure;
  open?: Exposure;
  /** With the start of the reference that it rests on, and the time at which it was last borne out. */
  said?: Testimony & { from: number; t: number };
}

const EXPOSURE_SECONDS = 0.45;
const FEWEST_TRACKS = 8;
/** A reference serves while this share of its tracks lives. */
const LIVING_SHARE = 1 / 3;
/** Metres. Half of the scene is taken to be nearer, if there are too few landmarks to say. */
const UNKNOWN_DEPTH = 30;
/** Near points become landmarks first, so the scene is this much deeper than they are. */
const BEYOND_LANDMARKS = 1.5;
/** m/s. It leaves room for a scene that is further away. */
const STILL_SPEED = 0.6 * CREEP;
/** The median shift, in sigmas of one coordinate, that counts as a move. Noise alone gives 1.2. */
const MOVED_SIGMAS = 3;

function depthOf({ points, imu }: State): number {
  const distances = points.filter(({ seen }) => seen).map(({ p }) => distance(p, imu.p));
  return distances.length < FEWEST_TRACKS ? UNKNOWN_DEPTH : BEYOND_LANDMARKS * median(distances);
}

function compare(disparity: Disparity, latest: Exposure, { config, filter }: Port<CameraConfig>): void {
  const { intrinsics, noise } = config;
  const { reference, said } = disparity;
  const pairs = [...latest.pixels].flatMap(([id, b]) => {
    const a = reference?.pixels.get(id);
    if (!a) return [];
    const [u, v] = [a.u / a.count, a.v / a.count];
    const shift = Math.hypot(b.u / b.count - u, b.v / b.count - v);
    const radius = Math.hypot(u - intrinsics[2], v - intrinsics[3]);
    return [{ shift, radius, sigmas: shift / (noise * Math.sqrt(1 / a.count + 1 / b.count)) }];
  });
  if (!reference || pairs.length < FEWEST_TRACKS) return void (disparity.reference = latest);

  // Motion along the optical axis shows least.
  const depth = depthOf(filter.trajectory.state);
  const metres = (depth * median(pairs.map(({ shift }) => shift))) / median(pairs.map(({ radius }) => radius));
  const seconds = latest.from - reference.from;
  const needed = Math.max(metres / STILL_SPEED, STILL.seconds);
  const when = { from: reference.from, t: latest.until };
  const hasMoved = median(pairs.map(({ sigmas }) => sigmas)) > MOVED_SIGMAS;
  if (hasMoved) disparity.said = { verdict: 'moved', seconds, metres, ...when };
  else if (seconds >= needed) disparity.said = { verdict: 'still', seconds: needed, metres, ...when };
  // A young reference cannot tell yet, so the word of the last one stands for as long as that took.
  else if (said?.verdict === 'still' && said.from < reference.from && seconds < 1.5 * said.seconds) said.t = when.t;
  if (hasMoved || pairs.length < LIVING_SHARE * reference.pixels.size) disparity.reference = latest;
}

/** Takes a frame of IMU time `t`. */
export function expose(
  disparity: Disparity,
  t: number,
  { ids, uv }: Pick<TracksPacket, 'ids' | 'uv'>,
  port: Port<CameraConfig>,
): void {
  if (disparity.open && t - disparity.open.from > EXPOSURE_SECONDS) {
    compare(disparity, disparity.open, port);
    disparity.open = undefined;
  }
  const open: Exposure = (disparity.open ??= { from: t, until: t, pixels: new Map() });
  open.until = Math.max(open.until, t);
  ids.forEach((id, k) => {
    const sums = open.pixels.get(id);
    if (!sums) return void open.pixels.set(id, { u: uv[2 * k], v: uv[2 * k + 1], count: 1 });
    sums.u += uv[2 * k];
    sums.v += uv[2 * k + 1];
    sums.count++;
  });
}

/** What the view says of the time from `since` to `now`. A move is told once. */
export function testifyByView(disparity: Disparity, since: number, now: number): Testimony | undefined {
  const { said, reference } = disparity;
  if (reference && reference.from < since) disparity.reference = undefined;
  const stands = said && said.from >= since && now - said.t < FRESH_SECONDS;
  if (!stands || said.verdict === 'moved') disparity.said = undefined;
  return stands ? said : undefined;
}
