// A start in motion from cameras that overlap: a small bundle adjustment whose poses all follow from a MotionFit.
import { Matrix } from 'ml-matrix';
import { median } from '../../math/statistics.js';
import { dot, vec3 } from '../../math/vec3.js';
import { sensorsOfType } from '../../protocol/rig.js';
import type { CameraConfig, TracksPacket } from '../../protocol/sensors/camera.js';
import { mountOf } from '../fusion/calibration.js';
import { RayEquations, whiten } from '../sensors/camera/ray-equations.js';
import { ROW, SIGHTING_SIZE, sightInto } from '../sensors/camera/ray.js';
import { type Fit, triangulate } from '../sensors/camera/triangulate.js';
import type { Sightings, Viewpoint } from '../sensors/camera/views.js';
import { countUntil, last } from '../time.js';
import { type FittedPose, MotionFit, UNKNOWNS } from './motion-fit.js';
import { coveredPackets, type Evidence, type Start } from './seed.js';

/** Frames of the last moments, sorted by their time on the IMU's clock. */
export type Footage = { t: number; config: CameraConfig; packet: TracksPacket }[];

const SECONDS = 0.8;
/** The fit grows over these shares of the footage, so that each stage starts near its answer. */
const STAGES = [0.15, 0.3, 0.6, 1];
const MOST_STEPS = 5;
/** Frames of one camera are used this many seconds apart at least, and at most this many tracks. */
const FRAME_SPACING = 0.09;
const MOST_TRACKS = 150;
const FEWEST_STEREO_TRACKS = 12;
/** Chi-squares for each degree of freedom: of a track over the median, to be left out, and of the median, to fail. */
const OUTLIER = 4;
const WORST_MISFIT = 6;
/** Of the median track's shift, in sigmas of a pixel. */
const STILL_SIGMAS = 3;

/** Undefined until the cameras have seen for long enough. */
export function recentFootage(evidence: Evidence): Footage | undefined {
  const feeds = sensorsOfType(evidence.session.rig, 'camera')
    .map(([name, config]) => coveredPackets<TracksPacket>(evidence, name).map((frame) => ({ ...frame, config })))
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

/** Whether the view has changed. Without tracks that last, it is taken to have. */
export function isViewMoving(footage: Footage): boolean {
  const { packet: first, config } = footage[0];
  const final = footage.findLast(({ packet }) => packet.sensor === first.sensor)?.packet ?? first;
  const indexOf = new Map(final.ids.map((id, k) => [id, k]));
  const shifts = first.ids.flatMap((id, k) => {
    const at = indexOf.get(id);
    return at === undefined
      ? []
      : [Math.hypot(final.uv[2 * at] - first.uv[2 * k], final.uv[2 * at + 1] - first.uv[2 * k + 1])];
  });
  return first.ids.length > 0 && !(median(shifts) < STILL_SIGMAS * config.noise);
}

type Seer = Viewpoint & FittedPose & { sensor: string };

/** The tracks that two cameras saw, and that were seen again. */
function stereoTracks({ calibrations }: Evidence, footage: Footage, fit: MotionFit): Sightings<Seer>[] {
  const tracks = new Map<number, Sightings<Seer>>();
  for (const { t, config, packet } of footage) {
    const { sensor, ids, uv } = packet;
    const lens = { model: config.model, values: calibrations[sensor].intrinsics.values };
    const view = {
      ...fit.poseAt(t, mountOf(calibrations[sensor])),
      lens,
      variance: config.noise ** 2,
      parallaxVariance: 0,
      sensor,
    };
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
function addTrack(normal: Float64Array, { views, pixels, ray }: Fit<Seer>): void {
  const width = UNKNOWNS + 1;
  const [equations, sighting, cross] = [
    new RayEquations(),
    new Float64Array(SIGHTING_SIZE),
    new Float64Array(3 * width),
  ];
  const addSquare = (row: number[], sign: number): void => {
    for (let i = 0; i < UNKNOWNS; i++) for (let j = 0; j < width; j++) normal[i * width + j] += sign * row[i] * row[j];
  };
  views.forEach((view, k) => {
    if (!sightInto(ray, view, pixels[2 * k], pixels[2 * k + 1], sighting)) return;
    equations.add(sighting);
    for (const at of [0, ROW.size]) {
      const [byRotation, byPosition] = [vec3(sighting, at + ROW.byRotation), vec3(sighting, at + ROW.byPosition)];
      const row = [
        ...view.byUnknown.map(({ rotation, position }) => dot(byRotation, rotation) + dot(byPosition, position)),
        sighting[at],
      ];
      addSquare(row, 1);
      for (let i = 0; i < 3; i++)
        for (let j = 0; j < width; j++) cross[i * width + j] += sighting[at + ROW.byRay + i] * row[j];
    }
  });
  const L = equations.factor();
  const columns = Array.from({ length: width }, (_, j) => whiten(L, cross[j], cross[width + j], cross[2 * width + j]));
  for (let i = 0; i < 3; i++)
    addSquare(
      columns.map((column) => column[i]),
      -1,
    );
}

/** Refines the fit on the footage, and returns the median misfit; NaN if there is too little to go by. */
function adjust(evidence: Evidence, footage: Footage, fit: MotionFit): number {
  for (let step = 1; ; step++) {
    const tracks = stereoTracks(evidence, footage, fit).flatMap((track) => triangulate(track) ?? []);
    if (tracks.length < FEWEST_STEREO_TRACKS) return NaN;
    const misfit = median(tracks.map(({ cost, degrees }) => cost / degrees));
    const normal = new Float64Array(UNKNOWNS * (UNKNOWNS + 1));
    for (const track of tracks) if (track.cost < OUTLIER * Math.max(misfit, 1) * track.degrees) addTrack(normal, track);
    const gain = fit.step(Matrix.from1DArray(UNKNOWNS, UNKNOWNS + 1, normal).div(Math.max(misfit, 1)));
    if (Number.isNaN(gain)) return NaN;
    if (gain < UNKNOWNS || step === MOST_STEPS) return misfit;
  }
}

export function cameraStart(evidence: Evidence, footage: Footage): Start | undefined {
  const names = [...new Set(footage.map(({ packet }) => packet.sensor))];
  if (names.length < 2) return undefined;
  const [from, to] = [footage[0].t, last(footage).t];
  const fit = new MotionFit(
    evidence.session,
    evidence.readings.slice(countUntil(evidence.readings, from) - 1, countUntil(evidence.readings, to) + 1),
  );
  const misfits = STAGES.map((share) =>
    adjust(evidence, footage.slice(0, countUntil(footage, from + share * (to - from) + 1e-3)), fit),
  );
  return last(misfits) < WORST_MISFIT && fit.isKnown
    ? fit.toStart(`from the IMU and ${names.join(' and ')}`)
    : undefined;
}
