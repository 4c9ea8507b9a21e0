// Estimates how much noisier a sensor is than its rig says. A grid of factors keeps the likelihood of the recent
// scatter under each. The likeliest factor is used only once it clearly beats the stated noise, so a correct rig is
// left as it is.

export interface NoiseScale {
  /** One log-likelihood for each of VARIANCE_FACTORS. */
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

/**
 * The candidate factors on the variance. On the standard deviation they run from 1 to 128, a square root of 2 apart.
 */
const VARIANCE_FACTORS = Array.from({ length: 15 }, (_, k) => 2 ** k);
/** The likelihoods fade over this many measurements. */
const MEMORY = 30;
/** No single measurement counts for more than this, in nats, so a jump or an outlier is not taken for noise. */
const MOST_EVIDENCE = 3;
const CLEAR_EVIDENCE = 7;

export const createNoiseScale = (): NoiseScale => ({ logLikelihoods: VARIANCE_FACTORS.map(() => 0), factor: 1 });

/** The log-likelihoods of one update. */
const fits = new Float64Array(VARIANCE_FACTORS.length);

/** @param weight how many independent values each scatter stands for */
export function updateNoiseScale(noiseScale: NoiseScale, scatters: readonly Scatter[], weight = 1): void {
  let likeliest = -Infinity;
  for (let k = 0; k < VARIANCE_FACTORS.length; k++) {
    const varianceFactor = VARIANCE_FACTORS[k];
    let squares = 0;
    let determinant = 1;
    for (const { square, own, other } of scatters) {
      squares += square / (varianceFactor * own + other);
      determinant *= (varianceFactor * own + other) / (own + other);
    }
    fits[k] = (-weight * (squares + Math.log(determinant))) / 2;
    likeliest = Math.max(likeliest, fits[k]);
  }
  const floor = likeliest - MOST_EVIDENCE;
  if (!Number.isFinite(floor)) return;
  const sums = noiseScale.logLikelihoods;
  let best = 0;
  for (let k = 0; k < sums.length; k++) {
    sums[k] += Math.max(fits[k] - floor, 0) - sums[k] / MEMORY;
    if (sums[k] > sums[best]) best = k;
  }
  const needed = noiseScale.factor > 1 ? 0 : CLEAR_EVIDENCE;
  noiseScale.factor = sums[best] - sums[0] > needed ? Math.sqrt(VARIANCE_FACTORS[best]) : 1;
}

/** A measurement's rows before the update. */
export interface Innovation {
  residuals: ArrayLike<number>;
  /** For each row: the variance that the sensor states, and the rest of the innovation's variance. */
  own: number[];
  other: number[];
}

/**
 * The scatter of the difference of two innovations in a row. A filter error, a slip or a wrong mount cancels in it, and
 * noise does not.
 */
export const scatterBetween = (a: Innovation, b: Innovation): Scatter[] =>
  a.own.map((own, i) => ({
    square: (a.residuals[i] - b.residuals[i]) ** 2,
    own: own + b.own[i],
    other: a.other[i] + b.other[i],
  }));

/** Whether two innovations, in sigmas, point within 60 degrees of each other. */
export function pointAlike(a: Innovation, b: Innovation): boolean {
  const [first, second] = [a, b].map(({ residuals, own }) =>
    own.map((variance, i) => residuals[i] / Math.sqrt(variance)),
  );
  return (
    first.reduce((sum, value, i) => sum + value * second[i], 0) > 0.5 * Math.hypot(...first) * Math.hypot(...second)
  );
}
