// A session's value in the key-value bucket: a line of JSON that names the owner, followed by the session's record.
// Both share one revision, so the compare-and-set that makes a node the owner also fails any write of the previous
// owner.
import Type, { type Static } from 'typebox';
import { checker } from '../../../protocol/checker.js';
import { FORMATS } from '../../storage/formats.js';

/** When a released format changes, raise its version, keep reading the old one, and add a fixture. */
export const ENTRY_FORMATS = { entry: 1, ...FORMATS };

const HeaderSchema = Type.Object({
  /** Versions are kept per session, so that in a rolling upgrade an older node avoids only what a newer one wrote. */
  formats: Type.Record(Type.String(), Type.Integer()),
  /** The owning node. The ownership counts only while that node has its lease. */
  owner: Type.Optional(Type.String()),
  /** The name of the current checkpoint in the object store. */
  checkpoint: Type.Optional(Type.String()),
  /** Whether unused objects of earlier checkpoints may be left, which the next owner should delete. */
  hasLitter: Type.Optional(Type.Boolean()),
});
const checkHeader = checker(HeaderSchema, 'bad_snapshot');

export interface SessionEntry extends Static<typeof HeaderSchema> {
  /** The encoded record, which is empty while the session is being created. */
  record: Uint8Array;
}

export const blankEntry = (): SessionEntry => ({ formats: ENTRY_FORMATS, record: new Uint8Array() });

export const encodeEntry = ({ record, ...header }: SessionEntry): Uint8Array =>
  Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), record]);

/** If the header cannot be parsed, all bytes are returned as the record, which is later reported as damaged. */
export function decodeEntry(bytes: Uint8Array): SessionEntry {
  const end = bytes.indexOf('\n'.charCodeAt(0));
  try {
    return {
      ...checkHeader(JSON.parse(Buffer.from(bytes.subarray(0, end)).toString())),
      record: bytes.subarray(end + 1),
    };
  } catch {
    return { ...blankEntry(), record: bytes };
  }
}
