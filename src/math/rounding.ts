// Numbers as a rig or a patch states them.
import { toRows, type Transform } from './se3.js';

export const digits = (value: number, count = 4): number => Number(value.toPrecision(count));

/** Adding 0 turns -0 into 0. */
export const decimals = (value: number, count: number): number => Number(value.toFixed(count)) + 0;

/** A mount's rows, with 6 decimals in the rotation. The translation is rounded to millimetres by default. */
export const mountRows = (mount: Transform, translationDecimals = 3): number[][] =>
  toRows(mount).map((row) => row.map((value, column) => decimals(value, column === 3 ? translationDecimals : 6)));

export const inDegrees = (radians: number): string => `${decimals((radians * 180) / Math.PI, 1)}°`;
