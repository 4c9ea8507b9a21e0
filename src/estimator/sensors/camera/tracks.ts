// What the cameras have seen and the filter has not used yet.
import type { PointVariable } from '../../state/state.js';

export interface CameraFrame {
  sensor: string;
  /** The frame's stamp, on its camera's clock. */
  t: number;
  /** The best outcome of any of the frame's observations. */
  outcome: 'unused' | 'gated' | 'fused';
}

export interface Track {
  readonly id: number;
  /** The frames that saw the track, in the order of arrival. `pixels` has u and v for each. */
  frames: CameraFrame[];
  pixels: number[];
  /** The IMU times of the oldest unused observation, and of the newest observation so far. */
  from: number;
  until: number;
  /** The track's landmark in the state, if it has one. */
  landmark?: PointVariable;
}

export type Tracks = Map<number, Track>;

/** Beyond this many tracks, new ids are ignored. */
const MOST_TRACKS = 50_000;

export function observe(tracks: Tracks, frame: CameraFrame, t: number, ids: number[], uv: number[]): void {
  for (let k = 0; k < ids.length; k++) {
    let track = tracks.get(ids[k]);
    if (!track && tracks.size >= MOST_TRACKS) continue;
    if (!track)
      tracks.set(
        ids[k],
        (track = { id: ids[k], frames: [], pixels: [], from: Infinity, until: t, landmark: undefined }),
      );
    track.frames.push(frame);
    track.pixels.push(uv[2 * k], uv[2 * k + 1]);
    track.from = Math.min(track.from, t);
    track.until = Math.max(track.until, t);
  }
}

/** Drops a track's observations once they have an outcome, so that none counts twice. */
export function consume(track: Track, outcome: CameraFrame['outcome']): void {
  if (outcome !== 'unused') for (const frame of track.frames) if (frame.outcome !== 'fused') frame.outcome = outcome;
  track.frames = [];
  track.pixels = [];
  track.from = Infinity;
}
