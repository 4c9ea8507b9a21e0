import type { LimitName } from './limit-names.js';

export type InputErrorCode =
  | 'bad_rig'
  | 'bad_packet'
  | 'unknown_sensor'
  | 'bad_request'
  | 'bad_snapshot'
  | 'bad_recording'
  | 'bad_config'
  | 'bad_map';

/** Input that was refused, and changed nothing. The message names the field, the problem and the fix. */
export class InputError extends Error {
  override readonly name = 'InputError';

  /** @param path the field, such as `sensors.wheel.radii[0]`; empty for the whole document */
  constructor(
    readonly code: InputErrorCode,
    readonly path: string,
    readonly problem: string,
    readonly fix: string,
    readonly limit?: LimitName,
  ) {
    super(`${path || 'the document'} ${problem}. ${fix}`);
  }
}

const LONGEST_QUOTE = 60;

/** A user's value for a message: short, on one line, and with control characters escaped. */
export function quote(value: unknown): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (value instanceof Uint8Array) return `${value.length} bytes`;
  if (typeof value === 'object' && value !== null) return 'an object';
  if (typeof value !== 'string') return String(value);
  return JSON.stringify(value.length > LONGEST_QUOTE ? `${value.slice(0, LONGEST_QUOTE)}…` : value);
}

/** The path of `key` under `path`. */
export function childPath(path: string, key: string | number): string {
  if (typeof key === 'number') return `${path}[${key}]`;
  if (!/^[\w-]{1,64}$/.test(key)) return `${path}[${quote(key)}]`;
  return path ? `${path}.${key}` : key;
}

export const isRecord = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && value !== null && !Array.isArray(value) && !ArrayBuffer.isView(value);
