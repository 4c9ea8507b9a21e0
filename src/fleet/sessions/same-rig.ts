import { isDeepStrictEqual } from 'node:util';
import { parseRig, type Rig } from '../../protocol/rig.js';

/** Compares by way of JSON, which makes -0 equal to 0. */
const isSame = (a: Rig, b: Rig): boolean =>
  isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));

/** Also compares the rigs after parsing, because a rig from an earlier release lacks the defaults of newer keys. */
export const sameRig = (known: Rig, rig: Rig): boolean => isSame(known, rig) || isSame(parseRig(known), parseRig(rig));
