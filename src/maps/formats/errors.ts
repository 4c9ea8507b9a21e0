import { InputError } from '../../protocol/input-error.js';
import type { FixedLimitName } from '../../protocol/limit-names.js';
import { LIMITS, overLimit } from '../../protocol/limits.js';

export const mapError = (path: string, problem: string, fix: string): InputError =>
  new InputError('bad_map', path, problem, fix);

export const WRITE_AGAIN = 'Write the file again with the tool that made it.';

export const cutShort = (path: string, promised: string, found: string): InputError =>
  mapError(
    path,
    `is cut short: its header promises ${promised}, and it holds ${found}`,
    'Copy the whole file again, or correct its header.',
  );

export function checkLimit(limit: FixedLimitName, value: number, path: string, noun: string, fix: string): void {
  if (value > LIMITS[limit]) throw overLimit(limit, { code: 'bad_map', path, found: `has ${value} ${noun}`, fix });
}
