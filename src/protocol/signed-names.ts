// Lists such as [y, -x, z], by which a rig reorders a packet's values and turns them around.
import Type, { type TArray, type TOptional, type TUnsafe } from 'typebox';
import { determinant, fromColumns, type Mat3, row, transpose } from '../math/mat3.js';
import { type Vec3, vec3 } from '../math/vec3.js';
import { InputError } from './input-error.js';

export const AXIS_NAMES = ['x', 'y', 'z'];

/** A list of `least` to `most` of these names, each with an optional minus. */
export const signedNames = (
  names: readonly string[],
  [least, most]: [number, number],
  description: string,
): TOptional<TArray<TUnsafe<string>>> =>
  Type.Optional(
    Type.Array(Type.Unsafe<string>(Type.Enum(names.flatMap((name) => [name, `-${name}`]))), {
      minItems: least,
      maxItems: most,
      description,
    }),
  );

export const axesField = (description: string): TOptional<TArray<TUnsafe<string>>> =>
  signedNames(AXIS_NAMES, [3, 3], description);

export const worldAxesField = (): TOptional<TArray<TUnsafe<string>>> =>
  axesField(
    'The axes of its world that are x, y and up. [x, -z, y] is a world with y up, and [y, x, -z] is north, east, down.',
  );

export const signOf = (entry: string): number => (entry.startsWith('-') ? -1 : 1);
export const nameOf = (entry: string): string => (entry.startsWith('-') ? entry.slice(1) : entry);
export const negated = (entry: string): string => (entry.startsWith('-') ? entry.slice(1) : `-${entry}`);

/** Throws an InputError unless the list, if there is one, has each of the names once. */
export function checkSignedNames(list: readonly string[] | undefined, names: readonly string[], path: string): void {
  if (!list || (list.length === names.length && names.every((name) => list.map(nameOf).includes(name)))) return;
  const fix = `Name each of ${names.join(', ')} once, with a minus to turn it around.`;
  throw new InputError('bad_rig', path, `is [${list.join(', ')}]`, fix);
}

/** The matrix that takes a packet's vector to the one that the list describes. */
export function matrixOfAxes(list: readonly string[] = AXIS_NAMES): Mat3 {
  const [x, y, z] = list.map((entry) => vec3(AXIS_NAMES.map((name) => (name === nameOf(entry) ? signOf(entry) : 0))));
  return transpose(fromColumns(x, y, z));
}

/** The list for a matrix that only reorders axes and turns them around. */
export const axesOfMatrix = (matrix: Mat3): string[] =>
  AXIS_NAMES.map((_, i) => {
    const entries = row(matrix, i);
    const k = entries.findIndex((value) => Math.abs(value) > 0.5);
    return entries[k] > 0 ? AXIS_NAMES[k] : negated(AXIS_NAMES[k]);
  });

/** A value that was not measured stays null. */
export const reorder = <Value extends number | null>(values: readonly Value[], list: readonly string[]): Value[] =>
  list.map((entry) => {
    const value = values[AXIS_NAMES.indexOf(nameOf(entry))];
    return (value === null ? null : signOf(entry) * value) as Value;
  });

/** The list that undoes this one. */
export const inverseAxes = (list?: readonly string[]): string[] => axesOfMatrix(transpose(matrixOfAxes(list)));

/** The usual worldAxes for each axis of a world that may point up. */
export const WORLDS_BY_UP: Record<string, string[]> = {
  z: ['x', 'y', 'z'],
  '-z': ['y', 'x', '-z'],
  y: ['x', '-z', 'y'],
  '-y': ['x', 'z', '-y'],
  x: ['y', 'z', 'x'],
  '-x': ['z', 'y', '-x'],
};

/** The name of the axis that a unit vector lies along, such as -z; undefined if it is over `radians` from all. */
export function axisAlong(direction: Vec3, radians: number): string | undefined {
  const k = direction.findIndex((value) => Math.abs(value) > Math.cos(radians));
  if (k < 0) return undefined;
  return direction[k] > 0 ? AXIS_NAMES[k] : negated(AXIS_NAMES[k]);
}

/** Throws an InputError for a list that is no rotation: a mirrored world has no orientations. */
export function checkWorldAxes(list: readonly string[] | undefined, path: string): void {
  checkSignedNames(list, AXIS_NAMES, path);
  if (!list || determinant(matrixOfAxes(list)) > 0) return;
  const fix = 'Turn one more axis around, or send poses in a right-handed world.';
  throw new InputError('bad_rig', path, `is [${list.join(', ')}], which mirrors the world`, fix);
}
