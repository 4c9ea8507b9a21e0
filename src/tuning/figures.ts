// Numbers as a rig and its comments show them.
import { toRows, type Transform } from '../math/se3.js';

export const digits = (value: number, count = 4): number => Number(value.toPrecision(count));

/** Adding 0 turns -0 into 0. */
export const decimals = (value: number, count: number): number => Number(value.toFixed(count)) + 0;

export const mountRows = ({ R, p }: Transform): number[][] =>
  toRows({ R, p }).map((row) => row.map((value, column) => decimals(value, column === 3 ? 3 : 6)));

export const inDegrees = (radians: number): string => `${decimals((radians * 180) / Math.PI, 1)}°`;
