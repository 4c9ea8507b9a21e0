import type { Vec3 } from '../../math/vec3.js';
import type { Sample } from './trace.js';

/** A reading's noise is taken to be at most this many stated sigmas. */
const NOISE_SIGMAS = 3;

/**
 * Three speeds for the vote on standstill. At standstill a reading is all noise, so its square serves as its variance, and
 * a sensor that reads exactly 0 is believed at once.
 * @param noiseScale the factor on the stated sigmas
 */
export function speedSample(t: number, speeds: Vec3, variances: Vec3, noiseScale: number): Sample {
  const most = (NOISE_SIGMAS * noiseScale) ** 2;
  const variance: Vec3 = [
    Math.min(speeds[0] ** 2, most * variances[0]),
    Math.min(speeds[1] ** 2, most * variances[1]),
    Math.min(speeds[2] ** 2, most * variances[2]),
  ];
  return { t, value: speeds, variance };
}
