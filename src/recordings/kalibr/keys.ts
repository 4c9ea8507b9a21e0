// Gives Kalibr's keys their usual case. Most are optional, so one in another case would be ignored without an error.
import { childPath, InputError, isRecord, quote } from '../../protocol/input-error.js';

/** Kalibr's keys are in lower case, but for the T of a transform. */
const usualCase = (key: string): string => key.toLowerCase().replace(/^t_/, 'T_');

/** A document's sections, a section's keys, and the `data` of an OpenCV matrix. */
const DEPTH = 3;

/** The document with its keys as Kalibr writes them. Throws an InputError if two differ only by case. */
export function withUsualKeys(document: Record<string, unknown>, path = '', depth = DEPTH): Record<string, unknown> {
  const given = new Map<string, string>();
  const entries = Object.entries(document).map(([key, value]) => {
    const [usual, at] = [usualCase(key), childPath(path, key)];
    if (given.has(usual))
      throw new InputError('bad_rig', at, `repeats ${quote(given.get(usual))} in another case`, 'Remove one.');
    given.set(usual, key);
    return [usual, depth > 1 && isRecord(value) ? withUsualKeys(value, at, depth - 1) : value] as const;
  });
  return Object.fromEntries(entries);
}
