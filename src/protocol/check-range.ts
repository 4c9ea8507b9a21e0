import { InputError, quote } from './input-error.js';

/** Throws an InputError for a setting that is no number in the range. */
export function checkRange(path: string, value: number, least: number, most = Infinity): void {
  if (typeof value === 'number' && value >= least && value <= most) return;
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new InputError('bad_config', path, `is ${quote(value)}`, `Give a number ${range}.`);
}
