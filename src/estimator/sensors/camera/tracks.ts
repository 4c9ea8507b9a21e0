// What the cameras have seen and the filter has not used yet.
import type { PointVariable } from '../../state/state.js';

export interface Frame {
  sensor: string;
  /** On its camera's clock. */
  t: number;
  /** The best that has become of any of its observations. */
  fate: 'unused' | 'gated' | 'fused';
}

export interface Track {
  readonly id: number;
  /** In the order of arrival, with u and v in `pixels` for each. */
  frames: Frame[];
  pixels: number[];
  /** IMU times of the oldest observation that is held, and of the newest there has been. */
  from: number;
  until: number;
  /** Its place in the state, if it has one. */
  landmark?: PointVariable;
}

export type Tracks = Map<number, Track>;

/** Beyond this many, new ids are passed over. */
const MOST_TRACKS = 50_000;

export function observe(tracks: Tracks, frame: Frame, t: number, ids: number[], uv: number[]): void {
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

/** An observation must count only once. */
export function spend(track: Track, fate: Frame['fate']): void {
  if (fate !== 'unused') for (const frame of track.frames) if (frame.fate !== 'fused') frame.fate = fate;
  track.frames = [];
  track.pixels = [];
  track.from = Infinity;
}
