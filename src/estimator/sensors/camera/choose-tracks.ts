import type { Track, Tracks } from './tracks.js';

/** Why a track is in an update. */
export interface Choice {
  track: Track;
  /** It must be used now or never: it has ended, reaches the end of the window, or belongs to a landmark. */
  isDue: boolean;
  /** It may become a landmark. */
  isCandidate: boolean;
}

export interface Deadlines {
  /** Tracks that were not seen since have ended. */
  ended: number;
  /** Observations before this are about to leave the window. */
  leaving: number;
  /** Seconds that a track must have lasted to become a landmark. */
  candidateAge: number;
}

/** Candidates that are tried for each free place, since some will lack the parallax. */
const TRIES_PER_PLACE = 2;

/** The tracks for one update; the candidates come first, the oldest of them foremost. */
export function chooseTracks(
  tracks: Tracks,
  { ended, leaving, candidateAge }: Deadlines,
  freePlaces: number,
): Choice[] {
  const held = [...tracks.values()].filter(({ frames }) => frames.length > 0);
  const isDue = (track: Track): boolean => track.landmark !== undefined || track.until < ended || track.from < leaving;
  const candidates = held
    .filter(
      ({ landmark, from, until }) => freePlaces > 0 && !landmark && until >= ended && until - from >= candidateAge,
    )
    .sort((a, b) => a.from - b.from)
    .slice(0, TRIES_PER_PLACE * freePlaces);
  const isCandidate = new Set(candidates);
  const rest = held.filter((track) => !isCandidate.has(track) && isDue(track));
  return [...candidates, ...rest].map((track) => ({ track, isDue: isDue(track), isCandidate: isCandidate.has(track) }));
}
