import { type Finding, rounded } from '../../context/finding.js';

/** A noise scale below this is applied without a diagnosis. */
const WORTH_SAYING = 2.5;

/** @param key the key in the rig that states the noise */
export function noiseFinding(sensor: string, key: string, factor: number): Finding | false {
  if (factor < WORTH_SAYING) return false;
  return {
    code: 'noise_too_low',
    sensor,
    message: `The data of ${sensor} scatters about ${rounded(factor)} times as much as its ${key} says.`,
    evidence: { factor },
    fix: `Raise ${key} of ${sensor} about ${Math.round(factor)} times.`,
  };
}
