import type { Track, Tracks } from './tracks.js';

/** Why a track is in an update. */
export interface Choice {
  track: Track;
  /** The track must be used now or never: it has ended, reaches the end of the window, or belongs to a landmark. */
  isDue: boolean;
  /** The track may become a landmark. */
  isCandidate: boolean;
}

export interface Deadlines {
  /** A track that has not been seen since this time has ended. */
  ended: number;
  /** Observations before this time are about to leave the window. */
  leaving: number;
  /** Seconds that a track must have lasted to become a landmark. */
  candidateAge: number;
}

/** Candidates that are tried for each free landmark slot, since some will lack the parallax. */
const TRIES_PER_SLOT = 2;

/** The tracks for one update. Candidates for landmarks come first, the oldest of them foremost. */
export function chooseTracks(tracks: Tracks, { ended, leaving, candidateAge }: Deadlines, freeSlots: number): Choice[] {
  const pending = [...tracks.values()].filter(({ frames }) => frames.length > 0);
  const isDue = (track: Track): boolean => track.landmark !== undefined || track.until < ended || track.from < leaving;
  const candidates = pending
    .filter(({ landmark, from, until }) => freeSlots > 0 && !landmark && until >= ended && until - from >= candidateAge)
    .sort((a, b) => a.from - b.from)
    .slice(0, TRIES_PER_SLOT * freeSlots);
  const isCandidate = new Set(candidates);
  const rest = pending.filter((track) => !isCandidate.has(track) && isDue(track));
  return [...candidates, ...rest].map((track) => ({ track, isDue: isDue(track), isCandidate: isCandidate.has(track) }));
}
