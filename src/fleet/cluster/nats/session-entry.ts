// A session's value in the key-value bucket: a line of JSON that names the owner, followed by the session's record.
// Both share one revision, so the compare-and-set that makes a node the owner also fails any write of the previous
// owner. Since format 2 the line has a checksum, as the record has.
import Type, { type Static } from 'typebox';
import { checker } from '../../../protocol/checker.js';
import { isRecord } from '../../../protocol/input-error.js';
import { sealJson, unsealJson } from '../../storage/checksum.js';
import { FORMATS, laterFormat } from '../../storage/formats.js';

/** When a released format changes, raise its version, keep reading the old one, and add a fixture. */
export const ENTRY_FORMATS = { entry: 2, ...FORMATS };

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

const isFormat1 = ({ formats }: { formats?: unknown }): boolean => isRecord(formats) && formats.entry === 1;

/** A later release may check its entries in another way, and they must not be taken for damage and overwritten. */
const mayLackChecksum = ({ formats }: { formats?: unknown }): boolean =>
  isFormat1({ formats }) || laterFormat(formats as Record<string, number>, ENTRY_FORMATS) !== undefined;

/** An entry of format 1 gets no checksum, since an older node may take it back and would not update one. */
export function encodeEntry(id: string, { record, ...header }: SessionEntry): Uint8Array {
  const line = Buffer.from(JSON.stringify(header));
  return Buffer.concat([isFormat1(header) ? line : sealJson(line, id), Buffer.from('\n'), record]);
}

/** A damaged header costs the checkpoint, whose loss is reported when the session is next used. */
export function decodeEntry(id: string, bytes: Uint8Array): SessionEntry {
  const end = bytes.indexOf('\n'.charCodeAt(0));
  const record = bytes.subarray(end + 1);
  try {
    return { ...checkHeader(unsealJson(bytes.subarray(0, Math.max(end, 0)), id, mayLackChecksum)), record };
  } catch {
    return { ...blankEntry(), hasLitter: true, record };
  }
}
