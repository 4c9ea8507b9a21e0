// Parses and checks the values of flags.
import { checkRange } from '../../protocol/check-range.js';
import { InputError, quote } from '../../protocol/input-error.js';

export const flagError = (flag: string, problem: string, fix: string): InputError =>
  new InputError('bad_config', flag, problem, fix);

export function toNumber(flag: string, text: string, least = 0, most = 1e6): number {
  const value = text.trim() === '' ? NaN : Number(text);
  if (Number.isNaN(value)) throw flagError(flag, `is ${quote(text)}`, 'Give a number, without a unit.');
  checkRange(flag, value, least, most);
  return value;
}

export function toInteger(flag: string, text: string, least: number, most: number): number {
  const value = toNumber(flag, text, least, most);
  if (!Number.isInteger(value)) throw flagError(flag, `is ${value}`, 'Give a whole number.');
  return value;
}
