import { InputError } from '../../../protocol/input-error.js';

/** A packet's own fields, or nothing for a message that is not meant for the sensor. */
export type Reading = object | undefined;

export interface Vector {
  x: number;
  y: number;
  z: number;
}

/** JSON has bytes as base64 or as a list. */
export type Data = Uint8Array | number[] | string;

interface Stamped {
  header?: { stamp?: { sec: number; nsec?: number; nanosec?: number } };
}

export const badMessage = (problem: string, fix: string): InputError =>
  new InputError('bad_packet', 'message', problem, fix);

export const xyz = ({ x, y, z }: Vector): number[] => [x, y, z];

/** Drivers send NaN or an infinity for what they did not measure, which JSON turns into null. */
export const measured = (value: number | null | undefined): number | null => {
  if (value === undefined) throw new TypeError('a field is missing');
  return Number.isFinite(value) ? value : null;
};

/** Drivers mark an axis that they do not measure with a variance of -1, or of 1e3, 9999, 1e6 and the like. */
const HUGE_VARIANCE = 999;

/** The standard deviation: 0 if none is stated, and null if the variance marks the value as not measured. */
export function sigmaOf(variance: number | undefined): number | null {
  if (!variance) return 0;
  return variance > 0 && variance < HUGE_VARIANCE ? Math.sqrt(variance) : null;
}

/** ROS 1 allows a leading slash. */
export const frameName = (id: unknown): string => (typeof id === 'string' ? id.replace(/^\//, '') : '');

export const bytesOf = (data: Data): Uint8Array =>
  typeof data === 'string' ? Buffer.from(data, 'base64') : Array.isArray(data) ? Uint8Array.from(data) : data;

/** In two parts, since a Unix time has more digits than a number holds. */
export const secondsOf = (nanoseconds: bigint): number =>
  Number(nanoseconds / 1_000_000_000n) + Number(nanoseconds % 1_000_000_000n) / 1e9;

/** The header's stamp in seconds, unless there is none or its driver left it at zero. */
export function stampOf(message: unknown): number | undefined {
  const stamp = (message as Stamped | null)?.header?.stamp;
  return (stamp && stamp.sec + (stamp.nsec ?? stamp.nanosec ?? 0) / 1e9) || undefined;
}
