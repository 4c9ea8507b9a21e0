// Looks back over a trace, further and further: a short look finds a fast motion soon, and a long one finds a creep.
import { FRESH_SECONDS, STILL, type Testimony } from './testimony.js';
import { type Bin, type Trace, trimTrace } from './trace.js';

const SIGMAS = { still: 4, moved: 5.5, vertical: 3 };
/** m/s. A look that knows the speed this well settles whether the robot is still: a longer one would hide a new creep. */
const DECISIVE = STILL.speed / (2 * SIGMAS.still);
/** Errors of position last, so no average shows a move of fewer sigmas of one measurement, or of fewer metres. */
const LEAST_MOVE = { sigmas: 4, metres: 0.01 };

/** Along one axis. */
interface Speed {
  value: number;
  sigma: number;
  /** Metres that it must add up to, to count as a move. */
  leastMove: number;
}

/** Takes bins one by one, and gives the speed over all so far. */
type Fit = (bin: Bin) => Speed;

function meanAlong(axis: number): Fit {
  let [n, sum, noise] = [0, 0, 0];
  return ({ count, value, variance }) => {
    n += count;
    sum += count * value[axis];
    noise += count * variance[axis];
    return { value: sum / n, sigma: Math.sqrt(noise) / n, leastMove: 0 };
  };
}

function slopeAlong(axis: number): Fit {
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
    // A wild measurement tilts the line, but it also lies far from it.
    const scatter = (xx - (tx * tx) / tt) / (bins - 2);
    return {
      value: tx / tt,
      sigma: Math.sqrt(Math.max(noise / n, scatter) / tt),
      leastMove: Math.max(LEAST_MOVE.sigmas * Math.sqrt(noise / n), LEAST_MOVE.metres),
    };
  };
}

function testify(trace: Trace, since: number, now: number, fitAlong: (axis: number) => Fit): Testimony | undefined {
  trimTrace(trace, since);
  const newest = trace.at(-1);
  if (!newest || now - newest.t > FRESH_SECONDS) return undefined;
  const fits = [0, 1, 2].map(fitAlong);
  let still: Testimony | undefined;
  let isSettled = false;
  for (const bin of trace.toReversed()) {
    const [x, y, z] = fits.map((fit) => fit(bin));
    const seconds = 2 * newest.t - newest.from - bin.from;
    const metres = Math.hypot(x.value, y.value, z.value) * seconds;
    const isMove = ({ value, sigma, leastMove }: Speed): boolean =>
      Math.abs(value) > SIGMAS.moved * sigma && Math.abs(value) * seconds > leastMove;
    if (isMove(x) || isMove(y) || isMove(z)) {
      trace.length = 0;
      return { verdict: 'moved', seconds, metres };
    }
    if (isSettled || seconds < STILL.seconds) continue;
    // Heights are the noisiest, and robots seldom creep straight up.
    const climb = Math.max(Math.abs(z.value) - SIGMAS.vertical * z.sigma, 0);
    const sigma = Math.max(x.sigma, y.sigma);
    if (Math.hypot(x.value, y.value, climb) + SIGMAS.still * sigma < STILL.speed)
      still = { verdict: 'still', seconds, metres };
    isSettled = still !== undefined || sigma < DECISIVE;
  }
  return still;
}

/** What a trace of speeds says of the time from `since` to `now`. A move is told once, and the trace starts afresh. */
export const testifyBySpeeds = (trace: Trace, since: number, now: number): Testimony | undefined =>
  testify(trace, since, now, meanAlong);

/** The same for a trace of positions. */
export const testifyByPlaces = (trace: Trace, since: number, now: number): Testimony | undefined =>
  testify(trace, since, now, slopeAlong);
