// The wording and the escaping that the formats share.
import { isUnixTime } from '../../math/time.js';
import type { Mark, World } from './track.js';

export const HEIGHTS = 'Heights are above the WGS84 ellipsoid, not above sea level.';

/** With a space for what would end a line, or is no character in XML. */
export const oneLine = (text: string): string => text.replace(/[\p{Cc}\p{Cs}\u2028\u2029\uFFFE\uFFFF]/gu, ' ');

const ENTITIES: Record<string, string> = { '&': '&amp;', '<': '&lt;', '>': '&gt;', '"': '&quot;' };

/** For XML and for HTML. */
export const escaped = (text: string): string => oneLine(text).replace(/[&<>"]/g, (sign) => ENTITIES[sign]);

export const element = (tag: string, text: string | undefined): string =>
  text === undefined ? '' : `<${tag}>${escaped(text)}</${tag}>`;

/** Undefined for a stamp that counts from something else than 1970, such as from power-on. */
export const dateOf = (t: number): string | undefined =>
  isUnixTime(t) ? new Date(Math.round(1000 * t)).toISOString() : undefined;

export function describeWorld({ frame, anchor }: World): string {
  if (!anchor) return `frame: ${frame}, origin: unknown`;
  const { lat, lon, alt, yaw } = anchor;
  return `frame: ${frame}, origin: lat ${lat} lon ${lon} alt ${alt}${frame === 'map' ? ` yaw ${yaw}` : ''}`;
}

export const MARK_NAMES: Record<Mark['mark'], string> = {
  reset: 'reset',
  frame: 'change of frame',
  jump: 'jump',
  gap: 'gap',
};

export const degreesOf = ({ radians }: Mark): number => (radians * 180) / Math.PI;

export function describeMark(mark: Mark): string {
  const { t, reason, metres, from, to, message } = mark;
  const step = `${metres.toFixed(3)} m and ${degreesOf(mark).toFixed(1)} deg`;
  return `${MARK_NAMES[mark.mark]} at t ${t} (${reason}): ${step}, from ${from.frame} to ${to.frame}. ${message}`;
}
