import { Document, isCollection, visit } from 'yaml';
import { parseDocument } from '../protocol/document.js';
import { InputError } from '../protocol/input-error.js';
import { parseRig, type Rig, type RigInput } from '../protocol/rig.js';
import { readBytes, within, writeLines } from './files.js';

export function readRig(file: string): Rig {
  const document = parseDocument(readBytes(file), file, 'bad_rig');
  if (document === null) throw new InputError('bad_rig', file, 'is empty', 'Describe the sensors in it.');
  return within(file, () => parseRig(document));
}

function toYaml(rig: RigInput | Rig): string {
  const document = new Document(rig, { aliasDuplicateObjects: false });
  // A vector, or a row of a matrix, stays on one line.
  visit(document, { Seq: (_, list) => void (list.flow = !list.items.some(isCollection)) });
  return document.toString({ lineWidth: 0, flowCollectionPadding: false }).trimEnd();
}

/** JSON if the name ends in .json, else YAML. */
export function writeRig(file: string, rig: RigInput | Rig): void {
  writeLines(file, [/\.json$/i.test(file) ? JSON.stringify(rig, null, 2) : toYaml(rig)]);
}
