// A session's value in the key-value bucket: a line of JSON that says who owns it, and then its record. With both under
// one revision, the compare-and-set that makes a node the owner also voids whatever its predecessor has yet to write.
import Type, { type Static } from 'typebox';
import { checker } from '../../protocol/checker.js';
import { FORMATS } from './formats.js';

/** Whenever a released one changes, raise it, read the old one too, and add a fixture. */
export const ENTRY_FORMATS = { entry: 1, ...FORMATS };

const HeaderSchema = Type.Object({
  /** For each session, so that an older node in a rolling upgrade leaves alone only what a newer one has written. */
  formats: Type.Record(Type.String(), Type.Integer()),
  /** It counts only while that node has its lease. */
  owner: Type.Optional(Type.String()),
  /** The name of the object. */
  checkpoint: Type.Optional(Type.String()),
  /** Objects of earlier checkpoints may be left, which the next owner should look for. */
  hasLitter: Type.Optional(Type.Boolean()),
});
const checkHeader = checker(HeaderSchema, 'bad_snapshot');

export interface Entry extends Static<typeof HeaderSchema> {
  /** Empty while the session is being created. */
  record: Uint8Array;
}

export const blankEntry = (): Entry => ({ formats: ENTRY_FORMATS, record: new Uint8Array() });

export const encodeEntry = ({ record, ...header }: Entry): Uint8Array =>
  Buffer.concat([Buffer.from(`${JSON.stringify(header)}\n`), record]);

/** Without a sound header it is all record, which will then be reported as damaged. */
export function decodeEntry(bytes: Uint8Array): Entry {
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
