// Builds and compares patches, and checks that a session would take them.
import { patchRig } from '../../protocol/changes.js';
import { InputError, isRecord } from '../../protocol/input-error.js';
import type { Rig } from '../../protocol/rig.js';
import type { AidingConfig } from '../../protocol/sensors/index.js';

/** Estimates that differ by less than this share are the same repair. */
const SAME_SHARE = 0.2;

const numbersIn = (value: unknown): number[] => [value].flat(2).filter((each) => typeof each === 'number');

/**
 * Whether two patches set the same keys to about the same values. A list is measured by its largest number, and a
 * transform by 1.
 */
export function isSameRepair(a: unknown, b: unknown): boolean {
  if (isRecord(a) && isRecord(b)) return Object.keys({ ...a, ...b }).every((key) => isSameRepair(a[key], b[key]));
  const [first, second] = [numbersIn(a), numbersIn(b)];
  if (first.length === 0 || first.length !== second.length) return JSON.stringify(a) === JSON.stringify(b);
  const isTransform = Array.isArray(a) && Array.isArray(a[0]);
  const tolerance = SAME_SHARE * (isTransform ? 1 : Math.max(...[...first, ...second].map(Math.abs)));
  return first.every((value, i) => Math.abs(value - second[i]) <= tolerance);
}

/** The keys that set a sensor's time offset, and have the filter refine that offset from a prior of `sigma`. */
export const timeOffsetKeys = (
  { calibrate }: AidingConfig,
  timeOffset: number,
  sigma: number,
): Record<string, unknown> => ({
  timeOffset,
  calibrate: [...new Set([...calibrate, 'timeOffset'])],
  priorSigma: { timeOffset: sigma },
});

/** A patch may hold a value that is out of range, or take the rig over a limit. */
export function isApplicable(rig: Rig, patch: unknown): boolean {
  try {
    patchRig(rig, patch);
    return true;
  } catch (error) {
    if (error instanceof InputError) return false;
    throw error;
  }
}
