// A change to one sensor of a rig, with the reason for it.
import { mergePatch } from '../protocol/changes.js';
import { parseRig, type Rig, type RigInput } from '../protocol/rig.js';

/** Keys and their new values. null removes a key. */
export type Keys = Record<string, unknown>;

export interface Repair {
  sensor: string;
  keys: Keys;
  /** Settings of the filter that the repair needs. */
  settings?: Keys;
  /** What the recording shows, in whole sentences. */
  evidence: string;
  /** The readings themselves prove it, so it is kept unless the filter fits clearly worse with it. */
  isProven?: boolean;
}

/** The rig as its user would write it, after these repairs in turn. */
export const repaired = (rig: RigInput, repairs: readonly Repair[]): RigInput =>
  repairs.reduce(
    (before, { sensor, keys, settings }) =>
      mergePatch(before, { sensors: { [sensor]: keys }, ...(settings && { estimator: settings }) }) as RigInput,
    rig,
  );

export const parseRepaired = (rig: RigInput, repairs: readonly Repair[]): Rig => parseRig(repaired(rig, repairs));
