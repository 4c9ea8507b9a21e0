import { parseDocument } from '../protocol/document.js';
import { InputError, isRecord } from '../protocol/input-error.js';
import { parseRig, type Rig, type RigInput } from '../protocol/rig.js';
import { toYaml } from '../protocol/to-yaml.js';
import { readBytes, within, writeLines } from './files.js';

/** @param map the name of the map for a rig that names none */
export function readRig(file: string, map?: string): Rig {
  const document = parseDocument(readBytes(file), file, 'bad_rig');
  if (document === null) throw new InputError('bad_rig', file, 'is empty', 'Describe the sensors in it.');
  return within(file, () => parseRig(map !== undefined && isRecord(document) ? { map, ...document } : document));
}

/** JSON if the name ends in .json, else YAML. */
export function writeRig(file: string, rig: RigInput | Rig): void {
  writeLines(file, [/\.json$/i.test(file) ? JSON.stringify(rig, null, 2) : toYaml(rig).trimEnd()]);
}
