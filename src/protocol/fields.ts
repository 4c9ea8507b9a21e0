// The pieces that rigs, packets and messages are made of.
import Type, {
  type Static,
  type TArray,
  type TNumber,
  type TObject,
  type TOptional,
  type TProperties,
  type TSchemaOptions,
  type TUnsafe,
} from 'typebox';
import { rotationBlock } from '../math/se3.js';
import { type Quaternion, rotationDefect } from '../math/so3.js';
import type { Vec3 } from '../math/vec3.js';
import { InputError, type InputErrorCode } from './input-error.js';

/** Session ids and sensor names: safe as they are in a URL, a file name, a metric label and a message subject. */
export const NAME_PATTERN = '^[A-Za-z0-9][A-Za-z0-9_-]{0,63}$';

/** Metres. Past the Moon, so that any larger coordinate is a fault, and squares stay far from overflow. */
export const FARTHEST = 1e9;

/** An object that refuses keys it does not know, so that a misspelt one is never silently ignored. */
export const closed = <Properties extends TProperties>(
  properties: Properties,
  options: TSchemaOptions = {},
): TObject<Properties> => Type.Object(properties, { ...options, additionalProperties: false });

export const bounded = (limit: number, description?: string): TNumber =>
  Type.Number({ minimum: -limit, maximum: limit, ...(description && { description }) });

export const positive = (options: TSchemaOptions = {}): TNumber =>
  Type.Number({ minimum: 1e-12, maximum: 1e6, ...options });

/** An optional positive number with a default. */
export const setting = (fallback: number, description: string): TOptional<TNumber> =>
  Type.Optional(positive({ default: fallback, description }));

export const numbers = (count: number, description: string, item: TNumber = Type.Number()): TArray<TNumber> =>
  Type.Array(item, { minItems: count, maxItems: count, description });

export const vector = (
  description: string,
  item: TNumber = Type.Number(),
  options: TSchemaOptions = {},
): TUnsafe<Vec3> => Type.Unsafe<Vec3>(Type.Array(item, { minItems: 3, maxItems: 3, description, ...options }));

export const quaternion = (): TUnsafe<Quaternion> =>
  Type.Unsafe<Quaternion>(numbers(4, 'Hamilton quaternion [x, y, z, w], body to world.'));

export const transform = (description: string, options: TSchemaOptions = {}): TArray<TArray<TNumber>> =>
  Type.Array(Type.Array(bounded(FARTHEST), { minItems: 4, maxItems: 4 }), {
    minItems: 4,
    maxItems: 4,
    description,
    ...options,
  });

export const stamp = (): TNumber => Type.Number({ description: "Seconds on the robot's clock." });

export const geodeticFields = {
  lat: bounded(90, 'Degrees north.'),
  lon: Type.Number({ minimum: -180, maximum: 360, description: 'Degrees east.' }),
  alt: bounded(1e6, 'Metres above the WGS84 ellipsoid.'),
};

export const GeodeticSchema = closed(geodeticFields, { description: 'A place on the WGS84 ellipsoid.' });

export const FrameSchema = Type.Enum(['local', 'enu', 'map'], {
  description: "The world frame: a level frame with any heading, east-north-up, or that of the rig's map.",
});
export type Frame = Static<typeof FrameSchema>;

/** Every sensor has these keys, and none a default for them. */
type TableKeys = 'columns' | 'rows';

/** `T` once defaults have filled every key but those in `Open`. */
export type Filled<T, Open extends keyof T = never> = Pick<T, Open | Extract<keyof T, TableKeys>> & {
  [Key in Exclude<keyof T, Open | TableKeys>]-?: NonNullable<T[Key]> extends readonly unknown[]
    ? NonNullable<T[Key]>
    : Required<NonNullable<T[Key]>>;
};

/** Rotations are typed to three or four decimals. */
const ROUNDING = 0.01;

export function checkTransform(rows: number[][], path: string, code: InputErrorCode): void {
  if (rows[3].some((value, j) => value !== (j === 3 ? 1 : 0))) {
    const fix =
      'Write the matrix row by row, with the translation in the last column and [0, 0, 0, 1] as the last row.';
    throw new InputError(code, `${path}[3]`, `is [${rows[3].join(', ')}]`, fix);
  }
  if (rotationDefect(rotationBlock(rows)) > ROUNDING) {
    const fix =
      'Make its first three columns unit vectors at right angles, with x × y = z: one flipped axis is a mirror.';
    throw new InputError(code, path, 'does not hold a rotation', fix);
  }
}

export function checkQuaternion(q: Quaternion, path: string, code: InputErrorCode): void {
  const length = Math.hypot(...q);
  if (Math.abs(length - 1) > ROUNDING) {
    throw new InputError(code, path, `has length ${length.toPrecision(3)}`, 'Give a unit quaternion [x, y, z, w].');
  }
}
