// Compares the patches that one diagnosis carries from check to check.
import { isRecord } from '../../protocol/input-error.js';

/** Estimates that differ by less than this share are the same repair. */
const SAME_SHARE = 0.2;

const numbersIn = (value: unknown): number[] => [value].flat(2).filter((each) => typeof each === 'number');

/** Whether two patches set the same keys to about the same values. A list is measured by its largest number. */
export function isSameRepair(a: unknown, b: unknown): boolean {
  if (isRecord(a) && isRecord(b)) return Object.keys({ ...a, ...b }).every((key) => isSameRepair(a[key], b[key]));
  const [first, second] = [numbersIn(a), numbersIn(b)];
  if (first.length === 0 || first.length !== second.length) return JSON.stringify(a) === JSON.stringify(b);
  const tolerance = SAME_SHARE * Math.max(...[...first, ...second].map(Math.abs));
  return first.every((value, i) => Math.abs(value - second[i]) <= tolerance);
}
