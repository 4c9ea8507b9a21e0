// V8 keeps a list of numbers either as raw doubles or as pointers to boxed ones, and decoders and structuredClone make
// the second kind. Compiled code that has met both converts every list that it is given to the boxed kind, so one such
// list in the vector functions slows all robots of a thread for good. Lists from outside are copied before they get there.
import type { Vec3 } from './vec3.js';

/** `scale`, for a vector from outside. */
export const scaledCopy = (values: ArrayLike<number>, k: number): Vec3 => [values[0] * k, values[1] * k, values[2] * k];
