import { vec3 } from '../../math/vec3.js';
import type { Sample } from './trace.js';

/** A reading's noise is taken to be at most this many stated sigmas. */
const NOISE_SIGMAS = 3;

/**
 * Three speeds for the vote on standstill. At standstill a reading is all noise, so its square serves as its variance, and
 * a sensor that reads exactly 0 is believed at once.
 * @param noiseScale the factor on the stated sigmas
 */
export const speedSample = (t: number, speeds: readonly number[], variances: number[], noiseScale: number): Sample => ({
  t,
  value: vec3(speeds),
  variance: vec3(speeds.map((speed, i) => Math.min(speed ** 2, (NOISE_SIGMAS * noiseScale) ** 2 * variances[i]))),
});
