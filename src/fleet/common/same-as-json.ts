import { isDeepStrictEqual } from 'node:util';

/** Compares by way of JSON, which makes -0 equal to 0. */
export const isSameAsJson = (a: object, b: object): boolean =>
  isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));
