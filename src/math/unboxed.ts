// V8 keeps a list of numbers either as raw doubles or as pointers to boxed ones, and decoders and structuredClone make
// the second kind. Compiled code that has met both converts every list that it is given to the boxed kind, so one such
// list in the vector functions slows all robots of a thread for good. Lists from outside are copied before they get there.
import type { Vec3 } from './vec3.js';

/** `scale`, for a vector from outside. */
export const scaledCopy = (values: ArrayLike<number>, k: number): Vec3 => [values[0] * k, values[1] * k, values[2] * k];

/** For a vector that leaves. An encoder boxes what it is given, and with it all that the same expression makes later. */
export const outgoing = (vector: Vec3): Vec3 => [vector[0], vector[1], vector[2]];

/** Replaces each list of numbers within plain data by an unboxed copy. What was shared stays shared. */
export function unboxLists<Data>(data: Data, done = new Map<unknown, unknown>()): Data {
  if (typeof data !== 'object' || data === null || ArrayBuffer.isView(data)) return data;
  if (done.has(data)) return done.get(data) as Data;
  const isNumbers = Array.isArray(data) && data.length > 0 && data.every((item) => typeof item === 'number');
  done.set(data, isNumbers ? data.map(Number) : data);
  if (isNumbers) return done.get(data) as Data;
  if (data instanceof Map) for (const [key, value] of data) data.set(key, unboxLists(value, done));
  else {
    const fields = data as Record<string, unknown>;
    for (const key of Object.keys(fields)) fields[key] = unboxLists(fields[key], done);
  }
  return data;
}

/** `structuredClone`, for data that the filter computes with. */
export const unboxedClone = <Data>(data: Data): Data => unboxLists(structuredClone(data));
