// A start in motion from cameras that overlap: a small bundle adjustment whose poses all follow from a MotionFit.
import { Matrix } from 'ml-matrix';
import { median } from '../../../math/statistics.js';
import type { Steps } from '../../../math/steps.js';
import { countUntil, last } from '../../../math/time.js';
import { arena } from '../../../math/track-kernels.js';
import { dot } from '../../../math/vec3.js';
import type { CameraConfig, TracksPacket } from '../../../protocol/sensors/camera.js';
import { type FittedPose, MotionFit } from '../../init/motion-fit.js';
import type { StartMethod } from '../../init/start-method.js';
import { coveredPackets, type Start, type StartData } from '../../init/start.js';
import { LoadedTrack } from './loaded-track.js';
import { whitenRows } from './ray-equations.js';
import { reachOf, readoutOf, storeShutter } from './shutter.js';
import { StartMounts } from './start-mounts.js';
import { type Fit, triangulate } from './triangulate.js';
import { type Observations, storeViewpoint, type Viewpoint } from './viewpoint.js';

/** Frames of the last moments, sorted by their time on the IMU's clock. */
type RecentFrames = { t: number; config: CameraConfig; packet: TracksPacket }[];

const SECONDS = 0.8;
/** The fit grows over these shares of the frames, so that each stage starts near its solution. */
const STAGES = [0.15, 0.3, 0.6, 1];
const MOST_STEPS = 5;
/** The least seconds between two frames of one camera that are used. */
const FRAME_SPACING = 0.09;
const MOST_TRACKS = 150;
const FEWEST_STEREO_TRACKS = 12;
/**
 * A track is left out if its chi-square is this many times the median's. The start fails if the median exceeds
 * WORST_MISFIT.
 */
const OUTLIER = 4;
const WORST_MISFIT = 6;
/**
 * Noise gives the same misfit over any time, and motion that the fit misses does not. So the start fails if the misfit
 * grows by this factor from the first stage to the last, as when the fit has followed traffic.
 */
const MOST_GROWTH = 2;
/** A point is surely in front of the cameras, or behind them, at this many sigmas of its inverse depth. */
const DEPTH_SIGMAS = 3;
/** The view is still if the median track has shifted by fewer sigmas of a pixel than this. */
const STILL_SIGMAS = 3;

/** The frames of the last SECONDS; undefined until the cameras have sent for that long. */
function recentFrames(data: StartData, cameras: [string, CameraConfig][]): RecentFrames | undefined {
  const feeds = cameras
    .map(([name, config]) => coveredPackets<TracksPacket>(data, name).map((frame) => ({ ...frame, config })))
    .filter((frames) => frames.length > 0);
  const end = Math.min(...feeds.map((frames) => last(frames).t));
  const start = Math.max(...feeds.map((frames) => frames[countUntil(frames, end - SECONDS) - 1]?.t ?? Infinity));
  if (!Number.isFinite(start)) return undefined;
  const spaced = feeds.flatMap((frames) => {
    let previous = -Infinity;
    return frames.filter(
      ({ t }) => t >= start - FRAME_SPACING / 2 && t <= end && t - previous >= FRAME_SPACING && (previous = t) === t,
    );
  });
  return spaced.sort((a, b) => a.t - b.t);
}

/** Whether the view has changed. If no track lasts through the frames, the view is taken to have changed. */
function isViewMoving(frames: RecentFrames): boolean {
  const { packet: first, config } = frames[0];
  const final = frames.findLast(({ packet }) => packet.sensor === first.sensor)?.packet ?? first;
  const indexOf = new Map(final.ids.map((id, k) => [id, k]));
  const shifts = first.ids.flatMap((id, k) => {
    const at = indexOf.get(id);
    return at === undefined
      ? []
      : [Math.hypot(final.uv[2 * at] - first.uv[2 * k], final.uv[2 * at + 1] - first.uv[2 * k + 1])];
  });
  return first.ids.length > 0 && !(median(shifts) < STILL_SIGMAS * config.noise);
}

type ViewType = Viewpoint & FittedPose & { sensor: string };

/** The tracks that two cameras saw, and that were seen again. */
function stereoTracks(
  { calibrations }: StartData,
  frames: RecentFrames,
  fit: MotionFit,
  mounts: StartMounts,
): Observations<ViewType>[] {
  arena.clear();
  const tracks = new Map<number, Observations<ViewType>>();
  for (const { t, config, packet } of frames) {
    const { sensor, ids, uv } = packet;
    const lens = { model: config.model, values: calibrations[sensor].intrinsics.values };
    const pose = fit.poseAt(t, mounts.mountOf(sensor));
    const view = {
      ...pose,
      byUnknown: [...pose.byUnknown, ...mounts.byTurns(sensor, pose.R)],
      lens,
      variance: config.noise ** 2,
      parallaxVariance: 0,
      record: storeViewpoint(pose, lens, config.noise ** 2, 0),
      sensor,
    };
    const readout = readoutOf(calibrations[sensor]);
    if (readout) {
      const [[from, to], reach] = [fit.span, reachOf(readout)];
      const times = [Math.max(t - reach, from), t, Math.min(t + reach, to)];
      const poses = times.map((time) => ({ t: time, ...fit.poseAt(time, mounts.mountOf(sensor)) }));
      storeShutter(view.record, config, readout, poses);
    }
    ids.forEach((id, k) => {
      const track = tracks.get(id) ?? { views: [], pixels: [] };
      tracks.set(id, track);
      track.views.push(view);
      track.pixels.push(uv[2 * k], uv[2 * k + 1]);
    });
  }
  const usable = [...tracks.values()].filter(
    ({ views }) => views.length > 2 && views.some(({ sensor }) => sensor !== views[0].sensor),
  );
  const stride = Math.ceil(usable.length / MOST_TRACKS);
  return usable.filter((_, k) => k % stride === 0);
}

/** Adds a track's normal equations in the unknowns, with its landmark eliminated. */
function addTrack(normal: Float64Array, fit: Fit<ViewType>): void {
  const track = new LoadedTrack(fit);
  const equations = track.linearize(fit.ray, 'rayAndViews');
  if (!equations) return;
  const width = fit.views[0].byUnknown.length + 1;
  const cross = new Float64Array(3 * width);
  const addSquare = (row: number[], sign: number): void => {
    for (let i = 0; i < width - 1; i++) for (let j = 0; j < width; j++) normal[i * width + j] += sign * row[i] * row[j];
  };
  fit.views.forEach((view, k) => {
    for (const axis of [0, 1]) {
      const [byRay, byRotation, byPosition] = [
        track.byRay(k, axis),
        track.byRotation(k, axis),
        track.byPosition(k, axis),
      ];
      const row = [
        ...view.byUnknown.map(({ rotation, position }) => dot(byRotation, rotation) + dot(byPosition, position)),
        track.residual(k, axis),
      ];
      addSquare(row, 1);
      for (let i = 0; i < 3; i++) for (let j = 0; j < width; j++) cross[i * width + j] += byRay[i] * row[j];
    }
  });
  whitenRows(equations.factor(), cross, width);
  for (let i = 0; i < 3; i++) addSquare([...cross.subarray(i * width, (i + 1) * width)], -1);
}

/** Points behind the cameras fit nearly as well as the scene does, if the motion is reversed too. */
function isMirrored(tracks: Fit<ViewType>[]): boolean {
  const countOn = (side: number): number =>
    tracks.filter(({ ray, depthSigma }) => side * ray.inverseDepth > DEPTH_SIGMAS * depthSigma).length;
  return countOn(-1) > countOn(1);
}

/** Refines the fit on the frames, and returns the median misfit; NaN if there are too few tracks, or they are mirrored. */
function* adjust(data: StartData, frames: RecentFrames, fit: MotionFit, mounts: StartMounts): Steps<number> {
  const { unknowns } = mounts;
  for (let step = 1; ; step++) {
    // The only place to yield: tracks lie in the arena, which other estimators of this thread overwrite.
    yield;
    const tracks = stereoTracks(data, frames, fit, mounts).flatMap((track) => triangulate(track) ?? []);
    if (tracks.length < FEWEST_STEREO_TRACKS) return NaN;
    const misfit = median(tracks.map(({ cost, degrees }) => cost / degrees));
    const normal = new Float64Array(unknowns * (unknowns + 1));
    for (const track of tracks) if (track.cost < OUTLIER * Math.max(misfit, 1) * track.degrees) addTrack(normal, track);
    const turned = mounts.step(Matrix.from1DArray(unknowns, unknowns + 1, normal).div(Math.max(misfit, 1)));
    const gain = turned.gain + fit.step(turned.motion);
    if (Number.isNaN(gain)) return NaN;
    if (gain < unknowns || step === MOST_STEPS) return isMirrored(tracks) ? NaN : misfit;
  }
}

function* startFromStereo(data: StartData, frames: RecentFrames): Steps<Start | undefined> {
  const names = [...new Set(frames.map(({ packet }) => packet.sensor))];
  if (names.length < 2) return undefined;
  const [from, to] = [frames[0].t, last(frames).t];
  const fit = new MotionFit(
    data.context,
    data.readings.slice(countUntil(data.readings, from) - 1, countUntil(data.readings, to) + 1),
  );
  const mounts = new StartMounts(data.calibrations, names);
  const misfits: number[] = [];
  for (const share of STAGES) {
    const stage = frames.slice(0, countUntil(frames, from + share * (to - from) + 1e-3));
    misfits.push(yield* adjust(data, stage, fit, mounts));
  }
  const [early = 1] = misfits.filter(Number.isFinite);
  return last(misfits) < Math.min(WORST_MISFIT, MOST_GROWTH * Math.max(early, 1)) && fit.isKnown
    ? fit.toStart(`from the IMU and ${names.join(' and ')}`, mounts.scaleSigma)
    : undefined;
}

export const cameraStart: StartMethod<CameraConfig> = {
  rank: 2,
  // One camera shows motion, but not its scale.
  fewestSensors: 2,
  propose(data, cameras) {
    const frames = recentFrames(data, cameras);
    return frames && { rulesOutStaticStart: isViewMoving(frames), start: () => startFromStereo(data, frames) };
  },
};
