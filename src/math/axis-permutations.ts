import { fromColumns, type Mat3, scaleMat } from './mat3.js';
import { cross, dot, scale, UNIT_X, UNIT_Y, UNIT_Z } from './vec3.js';

/** Each axis, and its opposite. */
export const DIRECTIONS = [UNIT_X, UNIT_Y, UNIT_Z].flatMap((axis) => [axis, scale(axis, -1)]);

/** The 24 rotations that permute the axes. The first is the identity. */
export const QUARTER_TURNS: Mat3[] = DIRECTIONS.flatMap((x) =>
  DIRECTIONS.filter((y) => dot(x, y) === 0).map((y) => fromColumns(x, y, cross(x, y))),
);

/** Those rotations and their 24 mirror images: every way to reorder three values and to change their signs. */
export const SIGNED_PERMUTATIONS: Mat3[] = [...QUARTER_TURNS, ...QUARTER_TURNS.map((R) => scaleMat(R, -1))];
