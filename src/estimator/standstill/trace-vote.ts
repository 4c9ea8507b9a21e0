// Votes on standstill from a trace, over longer and longer spans: a short span finds a fast motion soon, and a long
// span finds a creep.
import { FRESH_SECONDS, type MotionVote, STILL } from './motion-vote.js';
import { type Bin, type Trace, trimTrace } from './trace.js';

const SIGMAS = { still: 4, moved: 5.5, vertical: 3 };
/**
 * A span that gives the speed to this sigma, in m/s, decides the vote: a longer span would hide a creep that has just
 * begun.
 */
const DECISIVE = STILL.speed / (2 * SIGMAS.still);
/**
 * Errors of position are correlated, so no average shows a move of fewer sigmas of one measurement, or of fewer metres,
 * than this.
 */
const LEAST_MOVE = { sigmas: 4, metres: 0.01 };

/** The fitted speed along one axis. */
interface Speed {
  value: number;
  sigma: number;
  /** The metres that the speed must add up to over the span, to count as a move. */
  leastMove: number;
}

/** Takes bins one by one, and gives the speed over all bins so far. */
type SpeedFit = (bin: Bin) => Speed;

function meanAlong(axis: number): SpeedFit {
  let [n, sum, noise] = [0, 0, 0];
  return ({ count, value, variance }) => {
    n += count;
    sum += count * value[axis];
    noise += count * variance[axis];
    return { value: sum / n, sigma: Math.sqrt(noise) / n, leastMove: 0 };
  };
}

function slopeAlong(axis: number): SpeedFit {
  let [bins, n, meanT, meanX, tt, tx, xx, noise] = [0, 0, 0, 0, 0, 0, 0, 0];
  return ({ count, t, value, variance }) => {
    const [dt, dx, weight] = [t - meanT, value[axis] - meanX, (count * n) / (n + count)];
    bins++;
    n += count;
    meanT += (dt * count) / n;
    meanX += (dx * count) / n;
    tt += weight * dt * dt;
    tx += weight * dt * dx;
    xx += weight * dx * dx;
    noise += count * variance[axis];
    if (bins < 4) return { value: 0, sigma: Infinity, leastMove: Infinity };
    // An outlier tilts the fitted line, but also lies far from it, so the scatter about the line widens the sigma.
    const scatter = (xx - (tx * tx) / tt) / (bins - 2);
    return {
      value: tx / tt,
      sigma: Math.sqrt(Math.max(noise / n, scatter) / tt),
      leastMove: Math.max(LEAST_MOVE.sigmas * Math.sqrt(noise / n), LEAST_MOVE.metres),
    };
  };
}

function voteOnMotion(
  trace: Trace,
  since: number,
  now: number,
  fitAlong: (axis: number) => SpeedFit,
): MotionVote | undefined {
  trimTrace(trace, since);
  const newest = trace.at(-1);
  if (!newest || now - newest.t > FRESH_SECONDS) return undefined;
  const fits = [0, 1, 2].map(fitAlong);
  let still: MotionVote | undefined;
  let isSettled = false;
  for (const bin of trace.toReversed()) {
    const [x, y, z] = fits.map((fit) => fit(bin));
    const seconds = 2 * newest.t - newest.from - bin.from;
    const metres = Math.hypot(x.value, y.value, z.value) * seconds;
    const isMove = ({ value, sigma, leastMove }: Speed): boolean =>
      Math.abs(value) > SIGMAS.moved * sigma && Math.abs(value) * seconds > leastMove;
    if (isMove(x) || isMove(y) || isMove(z)) {
      trace.length = 0;
      return { motion: 'moved', seconds, metres };
    }
    if (isSettled || seconds < STILL.seconds) continue;
    // Heights are the noisiest, and robots seldom creep straight up.
    const climb = Math.max(Math.abs(z.value) - SIGMAS.vertical * z.sigma, 0);
    const sigma = Math.max(x.sigma, y.sigma);
    if (Math.hypot(x.value, y.value, climb) + SIGMAS.still * sigma < STILL.speed)
      still = { motion: 'still', seconds, metres };
    isSettled = still !== undefined || sigma < DECISIVE;
  }
  return still;
}

/**
 * The vote of a trace of speeds on the time from `since` to `now`. A `moved` is returned once, and empties the trace.
 */
export const voteBySpeeds = (trace: Trace, since: number, now: number): MotionVote | undefined =>
  voteOnMotion(trace, since, now, meanAlong);

/** As voteBySpeeds, for a trace of positions. */
export const voteByPositions = (trace: Trace, since: number, now: number): MotionVote | undefined =>
  voteOnMotion(trace, since, now, slopeAlong);
