import { parseRig, type Rig } from '../../protocol/rig.js';
import { isSameAsJson } from '../common/same-as-json.js';

/** Also compares the rigs after parsing, because a rig from an earlier release lacks the defaults of newer keys. */
export const sameRig = (known: Rig, rig: Rig): boolean =>
  isSameAsJson(known, rig) || isSameAsJson(parseRig(known), parseRig(rig));
