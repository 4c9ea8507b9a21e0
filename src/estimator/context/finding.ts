import type { Diagnosis } from '../../protocol/diagnosis.js';

/** A problem that a check sees now. The check returns it again for as long as the problem lasts. */
export type Finding = Omit<Diagnosis, 'since'>;

/** Rounds a number for a message: three significant digits, but every digit before the point. */
export const rounded = (value: number): number =>
  Math.abs(value) >= 100 ? Math.round(value) : Number(value.toPrecision(3));

/** The patch that sets keys of one sensor. */
export const sensorPatch = (sensor: string, keys: Record<string, unknown>): Finding['patch'] => ({
  sensors: { [sensor]: keys },
});
