// A map's anchor and sigma, which its file may carry: a grid as keys, and a cloud as comments in its header.
import Type from 'typebox';
import { checker } from '../../protocol/checker.js';
import { quote } from '../../protocol/input-error.js';
import { type MapAnchor, MapAnchorSchema, MapSigmaSchema } from '../../protocol/maps.js';
import type { MapSettings } from '../stored-map.js';
import { type CloudHeader, type HeaderLine, placeOf } from './cloud-header.js';
import { mapError } from './errors.js';

export type MapOptions = Omit<MapSettings, 'hash'>;

const check = checker(
  Type.Object({ anchor: Type.Optional(MapAnchorSchema), sigma: Type.Optional(MapSigmaSchema) }),
  'bad_map',
);

/** Checks them, and leaves out those that are not set. */
export function checkOptions({ anchor, sigma }: { anchor?: unknown; sigma?: unknown }): MapOptions {
  return check({ ...(anchor !== undefined && { anchor }), ...(sigma !== undefined && { sigma }) });
}

export const anchorText = ({ lat, lon, alt, yaw }: MapAnchor): string => [lat, lon, alt, yaw].join(',');

export function parseAnchor(text: string, path: string): MapAnchor {
  const values = text.split(',').map((part) => (part.trim() === '' ? NaN : Number(part)));
  const [lat, lon, alt, yaw] = values;
  if (values.length === 4 && values.every(Number.isFinite)) return { lat, lon, alt, yaw };
  throw mapError(
    path,
    `is ${quote(text)}`,
    'Give lat,lon,alt,yaw in degrees, metres and radians, such as 48.1,11.6,520,0.',
  );
}

const COMMENT = { pcd: '#', ply: 'comment' };

const settingLines = ({ format, lines }: CloudHeader): HeaderLine[] =>
  lines.filter(
    ({ words: [mark, owner, key] }) => mark === COMMENT[format] && owner === 'mins' && /^(anchor|sigma)$/.test(key),
  );

export function optionsInHeader(header: CloudHeader): MapOptions {
  const options: MapOptions = {};
  for (const line of settingLines(header)) {
    const text = line.words.slice(3).join(' ');
    if (line.words[2] === 'anchor') options.anchor = parseAnchor(text, `the anchor in ${placeOf(line)}`);
    else options.sigma = Number(text);
  }
  return checkOptions(options);
}

/** The parts of a cloud's file, with these settings in place of its own. */
export function withHeaderOptions(file: Buffer, header: CloudHeader, { anchor, sigma }: MapOptions): Buffer[] {
  const parts: Buffer[] = [];
  let at = 0;
  for (const { start, end } of settingLines(header)) {
    parts.push(file.subarray(at, start));
    at = end;
  }
  const comments = Object.entries({ anchor: anchor && anchorText(anchor), sigma }).flatMap(([key, value]) =>
    value === undefined ? [] : [Buffer.from(`${COMMENT[header.format]} mins ${key} ${value}\n`)],
  );
  return [...parts, file.subarray(at, header.last.start), ...comments, file.subarray(header.last.start)];
}
