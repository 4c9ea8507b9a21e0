import { InputError, quote } from '../../protocol/input-error.js';

const SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400 };
const LATEST = Date.UTC(9999, 0);

function timeOf(text: string, now: number): number {
  const span = /^(\d+(?:\.\d+)?)([smhd])$/.exec(text);
  if (span) return now + 1000 * Number(span[1]) * SECONDS[span[2]];
  const day = /^(\d{4}-\d\d-\d\d)(T[\d:.]+(Z|[+-]\d\d:\d\d))?$/.exec(text)?.[1];
  // Date takes 31 February for a day in March.
  return day && new Date(day).getUTCDate() === Number(day.slice(8)) ? Date.parse(text) : NaN;
}

/** The value of --expires as an ISO time. */
export function parseExpiry(text: string, now: number): string {
  const time = timeOf(text, now);
  if (time > now && time < LATEST) return new Date(time).toISOString();
  const fix =
    'Give a time from now, such as 30m, 12h or 90d, or a later date, such as 2040-01-31 or 2040-01-31T12:00Z.';
  throw new InputError('bad_config', '--expires', `is ${quote(text)}${time <= now ? ', which has passed' : ''}`, fix);
}
