// How much noisier a sensor is than its rig says. Each factor on a ladder keeps the likelihood of the recent scatter, and
// the likeliest is used once it beats the stated noise clearly, so that a correct rig is left exactly as it is.

export interface Weighing {
  /** One for each rung. */
  logLikelihoods: number[];
  /** The factor on the stated standard deviation that the data asks for; never under 1. */
  factor: number;
}

/** A squared value whose variance should be factor² × own + other. */
export interface Scatter {
  square: number;
  own: number;
  other: number;
}

/** The rungs' squares: factors from 1 to 128, a square root of 2 apart. */
const LADDER = Array.from({ length: 15 }, (_, k) => 2 ** k);
/** Measurements. */
const MEMORY = 30;
/** No single measurement counts for more than this, in nats, so a jump or an outlier is not taken for noise. */
const MOST_EVIDENCE = 3;
const CLEAR_EVIDENCE = 7;

export const createWeighing = (): Weighing => ({ logLikelihoods: LADDER.map(() => 0), factor: 1 });

/** @param weight how many independent values each scatter stands for */
export function weigh(weighing: Weighing, scatters: readonly Scatter[], weight = 1): void {
  const fits = LADDER.map((rung) => {
    let squares = 0;
    let determinant = 1;
    for (const { square, own, other } of scatters) {
      squares += square / (rung * own + other);
      determinant *= (rung * own + other) / (own + other);
    }
    return (-weight * (squares + Math.log(determinant))) / 2;
  });
  const floor = Math.max(...fits) - MOST_EVIDENCE;
  if (!Number.isFinite(floor)) return;
  const sums = weighing.logLikelihoods;
  let best = 0;
  for (let k = 0; k < sums.length; k++) {
    sums[k] += Math.max(fits[k] - floor, 0) - sums[k] / MEMORY;
    if (sums[k] > sums[best]) best = k;
  }
  const needed = weighing.factor > 1 ? 0 : CLEAR_EVIDENCE;
  weighing.factor = sums[best] - sums[0] > needed ? Math.sqrt(LADDER[best]) : 1;
}

/** A measurement's rows before the update. */
export interface Innovation {
  residuals: ArrayLike<number>;
  /** The variance of each that the sensor states, and the rest of it. */
  own: number[];
  other: number[];
}

/** An error of the filter, a slipping wheel or a wrong mount is much the same in two measurements in a row. Noise is not. */
export const scatterBetween = (a: Innovation, b: Innovation): Scatter[] =>
  a.own.map((own, i) => ({
    square: (a.residuals[i] - b.residuals[i]) ** 2,
    own: own + b.own[i],
    other: a.other[i] + b.other[i],
  }));
