// Some motion never shows the heading as well as headingSigma asks: a drone's circles hide it behind the
// accelerometer's bias. Waiting longer then gains nothing, so a heading that has stopped improving is accepted.
import type { Settings } from '../../protocol/rig.js';

/** The heading's sigma when it last improved, and that time. */
export interface HeadingProgress {
  best?: { t: number; sigma: number };
}

/** The heading has stopped improving when its sigma has not fallen to this share in this many seconds. */
const PROGRESS = { share: 0.85, seconds: 10 };

/** Records the heading's sigma at time `t`, and says whether it is good enough for the frame to become global. */
export function isHeadingFound(progress: HeadingProgress, sigma: number, t: number, settings: Settings): boolean {
  const { headingSigma, maxHeadingScale } = settings;
  if (!(sigma <= maxHeadingScale * headingSigma)) progress.best = undefined;
  else if (!progress.best || sigma < PROGRESS.share * progress.best.sigma) progress.best = { t, sigma };
  return sigma <= headingSigma || t - (progress.best?.t ?? t) >= PROGRESS.seconds;
}
