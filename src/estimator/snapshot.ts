// A snapshot is the text "MINSSNAP", the format's version as a little-endian uint32, a SHA-256 of the rest, and then
// the estimator's memory in V8's serialization format, which keeps every bit of a float and every shared reference.
import { createHash } from 'node:crypto';
import { Deserializer, Serializer } from 'node:v8';
import { unboxLists } from '../math/unboxed.js';
import { InputError } from '../protocol/input-error.js';
import type { Memory } from './memory.js';
import { MIGRATIONS } from './migrations.js';

const MAGIC = Buffer.from('MINSSNAP');
/** Whenever a released memory's shape changes, add a migration. */
export const SNAPSHOT_VERSION = MIGRATIONS.length + 1;
const DIGEST_AT = MAGIC.length + 4;
const BODY_AT = DIGEST_AT + 32;

const digestOf = (body: Uint8Array): Buffer => createHash('sha256').update(body).digest();

/** The result owns its buffer, and starts with `prefix`. A snapshot may have megabytes, so it is never copied. */
export function encodeSnapshot(memory: Memory, prefix: Uint8Array = new Uint8Array()): Uint8Array {
  const serializer = new Serializer();
  serializer.writeRawBytes(Buffer.concat([prefix, MAGIC], prefix.length + BODY_AT));
  serializer.writeHeader();
  serializer.writeValue(memory);
  const whole = serializer.releaseBuffer();
  const snapshot = whole.subarray(prefix.length);
  snapshot.writeUInt32LE(SNAPSHOT_VERSION, MAGIC.length);
  snapshot.set(digestOf(snapshot.subarray(BODY_AT)), DIGEST_AT);
  return new Uint8Array(whole.buffer, whole.byteOffset, whole.length);
}

export function decodeSnapshot(snapshot: Uint8Array): Memory {
  const bytes = Buffer.from(snapshot.buffer, snapshot.byteOffset, snapshot.byteLength);
  const refuse = (problem: string, fix: string): never => {
    throw new InputError('bad_snapshot', 'snapshot', problem, fix);
  };
  if (bytes.length < BODY_AT || !bytes.subarray(0, MAGIC.length).equals(MAGIC))
    refuse('is not a snapshot', 'Give the bytes that snapshot() returned.');
  const version = bytes.readUInt32LE(MAGIC.length);
  if (version > SNAPSHOT_VERSION)
    refuse(`has format ${version}, and this release reads up to ${SNAPSHOT_VERSION}`, 'Upgrade mins-server.');
  const body = bytes.subarray(BODY_AT);
  if (!digestOf(body).equals(bytes.subarray(DIGEST_AT, BODY_AT)))
    refuse('is damaged or cut short', 'Use an earlier one, or start from the rig.');
  const deserializer = new Deserializer(body);
  deserializer.readHeader();
  const memory = deserializer.readValue() as Memory;
  for (const migrate of MIGRATIONS.slice(version - 1)) migrate(memory);
  return unboxLists(memory);
}
