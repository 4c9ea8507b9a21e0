// Brings the memory of an older snapshot to the present format. A step sees the memory as the step before left it.
// Steps write literals, and have types of their own: what today's factories make may change, and a format may not.
import { fromFormat1 } from './from-format-1.js';
import { fromFormat2 } from './from-format-2.js';

/** The step at index k changes a memory of format k + 1, in place, into one of the next format. */
export const MIGRATIONS: ((memory: never) => void)[] = [fromFormat1, fromFormat2];
