import { isDeepStrictEqual } from 'node:util';
import { parseRig, type Rig } from '../protocol/rig.js';

/** Through JSON, which makes -0 equal to 0. */
const isSame = (a: Rig, b: Rig): boolean =>
  isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));

/** One that an earlier release stored lacks the defaults of later keys. */
export const sameRig = (known: Rig, rig: Rig): boolean => isSame(known, rig) || isSame(parseRig(known), parseRig(rig));
