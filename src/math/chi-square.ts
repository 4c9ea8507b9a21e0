/** Abramowitz and Stegun 26.2.23, for probabilities from 0.5; good to 5e-4. */
function normalQuantile(probability: number): number {
  const t = Math.sqrt(-2 * Math.log(1 - probability));
  return t - (2.515517 + t * (0.802853 + t * 0.010328)) / (1 + t * (1.432788 + t * (0.189269 + t * 0.001308)));
}

/** The value that a chi-square variable stays under with `probability` (Wilson and Hilferty; within 4% to 0.999). */
export function chiSquareQuantile(degrees: number, probability: number): number {
  if (probability >= 1) return Infinity;
  const variance = 2 / (9 * degrees);
  return degrees * (1 - variance + normalQuantile(probability) * Math.sqrt(variance)) ** 3;
}
