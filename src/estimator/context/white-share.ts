// Estimates how much of a stated variance is white noise, from how far successive residuals scatter. An error that
// persists cancels in their difference. As in the noise scale, a grid of shares keeps the likelihood of that scatter.

/** One measured number, such as one axis of a fix. */
export interface Residual {
  value: number;
  /** The standard deviation that the sensor states. */
  sigma: number;
}

export interface WhiteShare {
  /** One log-likelihood for each of SHARES, relative to the likeliest. */
  logLikelihoods: number[];
  /** 1 while the error counts as white. */
  share: number;
  /** About how many measurements in a row have had this sigma and have counted as white. */
  whiteRun: number;
  previous: Residual;
}

const SHARES = Array.from({ length: 9 }, (_, k) => 2 ** -k);
/**
 * In nats: the most that one measurement counts, what it takes to leave white noise, and the most by which a share
 * trails the likeliest. That last bound is what makes old evidence fade.
 */
const EVIDENCE = { single: 3, clear: 7, lead: 10 };
/** Two differences in a row share a measurement, so each is worth this much of an independent one. */
const INDEPENDENT = 2 / 3;
/** A sigma that changes by this factor belongs to another kind of fix, of which the earlier scatter says nothing. */
const NEW_KIND = 2;
/** Older measurements than this many have next to no weight in a filter's position. */
const LONGEST_RUN = 50;

/** @param whiteRun how many measurements the filter has already taken as white */
export const createWhiteShare = (previous: Residual, whiteRun: number): WhiteShare => ({
  logLikelihoods: SHARES.map(() => 0),
  share: 1,
  whiteRun,
  previous,
});

/** The smaller of two sigmas over the larger. */
export const sigmaRatio = (a: Residual, b: Residual): number => Math.min(a.sigma / b.sigma, b.sigma / a.sigma);

export function updateWhiteShare(meter: WhiteShare, residual: Residual): void {
  const { previous, logLikelihoods: sums } = meter;
  const ratio = sigmaRatio(previous, residual);
  meter.previous = residual;
  meter.whiteRun = meter.share === 1 ? Math.min(ratio * meter.whiteRun + 1, LONGEST_RUN) : 0;
  if (ratio * NEW_KIND < 1) return void sums.fill(0);

  const square = (residual.value - previous.value) ** 2 / (residual.sigma ** 2 + previous.sigma ** 2);
  if (!Number.isFinite(square)) return;
  const fits = SHARES.map((share) => (-INDEPENDENT * (square / share + Math.log(share))) / 2);
  const least = Math.max(...fits) - EVIDENCE.single;
  const totals = sums.map((sum, k) => sum + Math.max(fits[k], least));
  const best = Math.max(...totals);
  totals.forEach((sum, k) => (sums[k] = Math.max(sum - best, -EVIDENCE.lead)));
  meter.share = -sums[0] > (meter.share < 1 ? 0 : EVIDENCE.clear) ? SHARES[totals.indexOf(best)] : 1;
}
