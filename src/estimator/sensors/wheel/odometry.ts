import type { Stamped } from '../../../math/time.js';
import { EXCITATION_SIGMAS } from '../../fusion/linearize.js';
import type { Advance, ReadingNoise } from './kinematics.js';

/** The wheels' readings over one span of time. */
export interface Odometry {
  /** Speeds and turn rates on the IMU's clock, from the span's first pose to its last; linear in between. */
  rates: (Advance & Stamped)[];
  /** The covariance of the integrated distance and angle. */
  noise: ReadingNoise;
  /** How each intrinsic changes the integrals, for the readings that give `motion` in `seconds`. */
  sensitivity(motion: Advance, seconds: number): Advance[];
}

/** The integrals of the rates from each of the sorted `times` to the next. */
export function integrateRates(rates: Odometry['rates'], times: readonly Stamped[]): Advance[] {
  let k = 0;
  return times.slice(1).map(({ t: end }, i) => {
    const sum = { forward: 0, turn: 0 };
    for (let start = times[i].t; start < end;) {
      while (k < rates.length - 2 && rates[k + 1].t <= start) k++;
      const from = rates[k];
      const to = rates[k + 1];
      const stop = k < rates.length - 2 ? Math.min(end, to.t) : end;
      const share = ((start + stop) / 2 - from.t) / (to.t - from.t);
      sum.forward += (from.forward + share * (to.forward - from.forward)) * (stop - start);
      sum.turn += (from.turn + share * (to.turn - from.turn)) * (stop - start);
      start = stop;
    }
    return sum;
  });
}

/**
 * The motion at which the Jacobian by the intrinsics is taken: the predicted motion, less what noise could explain. At
 * the readings themselves the Jacobian would share their noise, and a straight drive would grow the baseline for ever.
 */
export function excitation(predicted: Advance, noise: ReadingNoise): Advance {
  const clear = (value: number, variance: number): number =>
    value * value > EXCITATION_SIGMAS ** 2 * variance ? value : 0;
  return { forward: clear(predicted.forward, noise.forward), turn: clear(predicted.turn, noise.turn) };
}
