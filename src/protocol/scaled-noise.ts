import { isRecord } from './input-error.js';

/** A rig's noise times `factor`, to a few digits. It may be a number, a list or an object of numbers. */
export function scaledNoise(noise: unknown, factor: number, digits = 3): unknown {
  if (Array.isArray(noise)) return noise.map((each) => scaledNoise(each, factor, digits));
  if (!isRecord(noise)) return Number((Number(noise) * factor).toPrecision(digits));
  return Object.fromEntries(Object.entries(noise).map(([key, each]) => [key, scaledNoise(each, factor, digits)]));
}
