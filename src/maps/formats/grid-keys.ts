// A grid as it is sent: the keys of map_server's YAML file as JSON, with the image in base64.
import Type from 'typebox';
import type { Vec3 } from '../../math/vec3.js';
import { checker } from '../../protocol/checker.js';
import { bounded } from '../../protocol/fields.js';
import { isRecord, quote } from '../../protocol/input-error.js';
import { LIMITS } from '../../protocol/limits.js';
import { checkLimit, mapError } from './errors.js';

export interface GridKeys {
  resolution: number;
  origin: Vec3;
  negate: 0 | 1;
  occupied_thresh: number;
  free_thresh: number;
  mode: 'trinary' | 'scale' | 'raw';
}

export interface GridFile {
  image: Uint8Array;
  keys: GridKeys;
}

/** What ROS 1's map_saver writes. With these, its grey of 205 is unknown. */
export const DEFAULT_KEYS = { negate: 0, occupied_thresh: 0.65, free_thresh: 0.196, mode: 'trinary' } as const;
const GRID = 'the grid';

const threshold = Type.Optional(Type.Number({ minimum: 0, maximum: 1, description: 'A share of full occupancy.' }));
/** Other keys pass, since many tools add their own. */
const checkKeys = checker(
  Type.Object({
    resolution: Type.Number({ minimum: 0.001, maximum: 1, description: "Metres along a pixel's side." }),
    origin: Type.Array(bounded(1e8, 'Metres or radians.'), {
      minItems: 3,
      maxItems: 3,
      description: 'x, y and yaw of the lower left corner.',
    }),
    occupied_thresh: threshold,
    free_thresh: threshold,
    mode: Type.Optional(Type.Enum(['trinary', 'scale', 'raw'])),
  }),
  'bad_map',
);

function gridKeysOf(document: Record<string, unknown>): GridKeys {
  const { mode: named, negate = 0 } = document;
  const given = checkKeys(typeof named === 'string' ? { ...document, mode: named.toLowerCase() } : document);
  const { resolution, origin, occupied_thresh, free_thresh, mode } = { ...DEFAULT_KEYS, ...given };
  if (![0, 1, false, true].includes(negate as number))
    throw mapError('negate', `is ${quote(negate)}`, 'Give 0 or 1, or false or true.');
  if (free_thresh > occupied_thresh)
    throw mapError('free_thresh', `is ${free_thresh}, above occupied_thresh ${occupied_thresh}`, 'Swap them.');
  // Adding 0 turns -0, which map_saver writes and JSON does not, into 0.
  const [x, y, yaw] = origin.map((value) => value + 0);
  return { resolution, origin: [x, y, yaw], negate: negate ? 1 : 0, occupied_thresh, free_thresh, mode };
}

/** JSON.parse needs many times the bytes for a text of small values, so all but the image must be short. */
function checkBulk(json: Buffer): void {
  let longest = 0;
  for (let at = 0, quotes = 0; at < json.length && quotes <= LIMITS.mapHeaderBytes; quotes++) {
    const next = json.indexOf('"', at);
    const end = next < 0 ? json.length : next;
    if (isOneValue(json, at, end)) longest = Math.max(longest, end - at);
    at = end + 1;
  }
  checkLimit(
    'mapHeaderBytes',
    json.length - longest,
    GRID,
    'bytes beside its image',
    "Send only the YAML file's keys.",
  );
}

/** Without a comma or a bracket, a stretch of JSON holds at most one value. */
const isOneValue = (json: Buffer, start: number, end: number): boolean =>
  [',', '[', '{'].every((mark) => !json.subarray(start, end).includes(mark));

export function parseGridJson(json: Buffer): Record<string, unknown> {
  if (json.includes('"data:')) throw mapError('image', 'is a data URL', 'Give only the base64 after its comma.');
  checkBulk(json);
  const fix = "Send the keys of its YAML file as a JSON object, with the image's bytes in base64.";
  let document: unknown;
  try {
    document = JSON.parse(new TextDecoder().decode(json));
  } catch {
    throw mapError(GRID, 'is not JSON, or is cut short', fix);
  }
  if (isRecord(document)) return document;
  throw mapError(GRID, `is ${quote(document)}`, fix);
}

export function gridFileOf(document: Record<string, unknown>): GridFile {
  const { image } = document;
  if (typeof image === 'string' && !/[^\w+/=\s-]/.test(image))
    return { keys: gridKeysOf(document), image: Buffer.from(image, 'base64') };
  const problem = image === undefined ? 'is missing' : `is ${quote(image)}`;
  throw mapError('image', problem, "Give the PGM or PNG file's bytes in base64, not its name. mins map put does that.");
}
