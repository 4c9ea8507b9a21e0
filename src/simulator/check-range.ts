import { InputError, quote } from '../protocol/input-error.js';

/** Refuses a setting that would make a simulation hang or fill with NaN. */
export function checkRange(path: string, value: number, least: number, most = Infinity): void {
  if (typeof value === 'number' && value >= least && value <= most) return;
  const range = most === Infinity ? `of at least ${least}` : `from ${least} to ${most}`;
  throw new InputError('bad_config', path, `is ${quote(value)}`, `Give a number ${range}.`);
}
