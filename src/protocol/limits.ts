// The limits that input can be refused for. docs/limits.md states them all.
import { InputError, type InputErrorCode } from './input-error.js';
import type { FixedLimitName, LimitName, ServerLimitName } from './limit-names.js';

/** The limits that no setting changes. */
export const LIMITS = {
  frameBytes: 16 * 2 ** 20,
  /** More than a full frame of IMU samples. */
  framePackets: 200_000,
  nesting: 64,
  /** A million points with their times, as flat lists. */
  packetValues: 2 ** 22,
  /** Keys, texts, lists and maps each cost a hundred times what a number does. */
  packetParts: 10_000,
  tracks: 10_000,
  /** 4096x3072 */
  imagePixels: 12 * 2 ** 20,
  /** Many times a large rig. Parsing holds up the event loop. */
  bodyBytes: 64 * 1024,
  /** Node's own limit, which includes the URL. */
  headerBytes: 16 * 1024,
  documentValues: 100_000,
  aliases: 1000,
  sensors: 64,
  cameras: 16,
  lidars: 16,
  /** Of one scan of a 2D laser. */
  beams: 16_384,
  /** Of one sensor of ranges. */
  anchors: 1000,
  stateSize: 1600,
  streamSessions: 4096,
  /** Of a cloud's file, or of a grid's JSON. */
  mapBytes: 256 * 2 ** 20,
  mapHeaderBytes: 64 * 1024,
  /** Of a compressed PCD's data. */
  mapExpandedBytes: 2 ** 30,
  mapPoints: 20_000_000,
  /** A square kilometre of surfaces. */
  mapVoxels: 2 ** 22,
  /** 8192x8192 */
  mapPixels: 2 ** 26,
  /** A long, thin grid that is turned covers the square of its length. */
  mapSide: 32_768,
  /** Of the stored history that one request reads: three days of driving at least. */
  historyQueryBytes: 64 * 2 ** 20,
} satisfies Record<FixedLimitName, number>;

/** The defaults of the limits under `limits` in the server's config file. */
export const SERVER_LIMITS = {
  sessions: 10_000,
  ingestSockets: 64,
  subscribers: 1000,
  connections: 20_000,
  requestSeconds: 30,
  requestsPerSecond: 2000,
  maps: 100,
  mapsTotalBytes: 2 * 2 ** 30,
  mapUploads: 2,
  mapMemoryBytes: 2 * 2 ** 30,
} satisfies Record<ServerLimitName, number>;
export type ServerLimits = Record<ServerLimitName, number>;

export const LIMIT_NAMES = Object.keys({ ...LIMITS, ...SERVER_LIMITS }) as LimitName[];

export interface Excess {
  code: InputErrorCode;
  path: string;
  /** What the input does, such as `has 70 sensors`. */
  found: string;
  fix: string;
}

export const overLimit = (limit: FixedLimitName, { code, path, found, fix }: Excess): InputError =>
  new InputError(code, path, `${found}, and the limit ${limit} is ${LIMITS[limit]}`, fix, limit);
