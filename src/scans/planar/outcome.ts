// What a 2D registration says by itself, without the directions that no 2D scan can show.
import { UNIT_X, UNIT_Y, UNIT_Z, type Vec3 } from '../../math/vec3.js';
import { type Constraint, freeDirections } from '../constraints.js';
import { positionOfScan } from '../position.js';
import type { PlanarRegistration } from './register.js';

/** The places of roll, pitch and z among a pose's δθ and δp. */
const OFF_PLANE = [0, 1, 5];

const HELD: Constraint[] = OFF_PLANE.map((i) => ({
  row: Array.from({ length: 6 }, (_, j) => Number(i === j)),
  value: 0,
  variance: 0,
}));

/** As positionOfScan, at a height of 0. */
export const positionInPlane = ([x, y]: Vec3, constraints: Constraint[]): ReturnType<typeof positionOfScan> =>
  positionOfScan([x, y, 0], [...constraints, ...HELD]);

/** The turn and the shifts in the plane that a scan leaves free; undefined if there are none. */
export function freeInPlane({
  constraints,
  matches: { equations },
}: PlanarRegistration): Record<'rotation' | 'translation', readonly ArrayLike<number>[]> | undefined {
  if (constraints.length === 3) return undefined;
  if (constraints.length === 0) return { rotation: [UNIT_Z], translation: [UNIT_X, UNIT_Y] };
  const information = equations.information.slice();
  for (const i of OFF_PLANE) information[7 * i] = 1;
  return freeDirections({ ...equations, information });
}
