// A snapshot is the text "MINSSNAP", the format's version as a little-endian uint32, a checksum of the rest, and then the
// body. The checksum is a CRC-32; formats 1 and 2 have a SHA-256.
import { createHash } from 'node:crypto';
import { crc32 } from 'node:zlib';
import { unboxLists } from '../../math/unboxed.js';
import { InputError } from '../../protocol/input-error.js';
import { asBuffer } from '../../system/byte-views.js';
import { bodyLength, readBody, readTree, sectionsOf, writeBody } from './body.js';
import type { DraftOptions } from './draft-options.js';
import type { Memory } from './memory.js';
import { MIGRATIONS } from './migrations.js';

const MAGIC = Buffer.from('MINSSNAP');
/** Whenever the shape of a released memory changes, add a migration, which raises this version. */
export const SNAPSHOT_VERSION = MIGRATIONS.length + 1;
const CHECKSUM_AT = MAGIC.length + 4;
const BODY_AT = CHECKSUM_AT + 4;
const SHA_256 = { lastVersion: 2, bodyAt: CHECKSUM_AT + 32 };

/** Bytes with a buffer of their own, which are not zeroed. */
export const allocateBytes = (length: number): Uint8Array => new Uint8Array(Buffer.allocUnsafeSlow(length).buffer);

/** A snapshot without its checksum, which another thread may add. */
export function draftSnapshot(
  memory: Memory,
  { prefix = new Uint8Array(), allocate = allocateBytes }: DraftOptions,
): Uint8Array {
  const sections = sectionsOf(memory);
  const whole = allocate(prefix.length + BODY_AT + bodyLength(sections));
  whole.set(prefix);
  const snapshot = asBuffer(whole).subarray(prefix.length);
  snapshot.set(MAGIC);
  snapshot.writeUInt32LE(SNAPSHOT_VERSION, MAGIC.length);
  snapshot.writeUInt32LE(0, CHECKSUM_AT);
  writeBody(snapshot.subarray(BODY_AT), sections);
  return whole;
}

/** Completes a draft in place. It yields between slices of `sliceBytes`, so that the caller can do other work. */
export function* sealSnapshot(draft: Uint8Array, sliceBytes: number): Generator<void> {
  let checksum = 0;
  for (let at = BODY_AT; at < draft.length; at += sliceBytes) {
    if (at > BODY_AT) yield;
    checksum = crc32(draft.subarray(at, at + sliceBytes), checksum);
  }
  asBuffer(draft).writeUInt32LE(checksum, CHECKSUM_AT);
}

/** The result owns its buffer, and starts with `prefix`. */
export function encodeSnapshot(memory: Memory, prefix?: Uint8Array): Uint8Array {
  const whole = draftSnapshot(memory, { prefix });
  sealSnapshot(whole.subarray(prefix?.length), Infinity).next();
  return whole;
}

export function decodeSnapshot(snapshot: Uint8Array): Memory {
  const bytes = asBuffer(snapshot);
  const refuse = (problem: string, fix: string): never => {
    throw new InputError('bad_snapshot', 'snapshot', problem, fix);
  };
  if (bytes.length <= BODY_AT || !bytes.subarray(0, MAGIC.length).equals(MAGIC))
    refuse('is not a snapshot', 'Give the bytes that snapshot() returned.');
  const version = bytes.readUInt32LE(MAGIC.length);
  if (version > SNAPSHOT_VERSION)
    refuse(`has format ${version}, and this release reads up to ${SNAPSHOT_VERSION}`, 'Upgrade mins-server.');
  const hasSha = version <= SHA_256.lastVersion;
  const body = bytes.subarray(hasSha ? SHA_256.bodyAt : BODY_AT);
  const isWhole = hasSha
    ? createHash('sha256').update(body).digest().equals(bytes.subarray(CHECKSUM_AT, SHA_256.bodyAt))
    : crc32(body) === bytes.readUInt32LE(CHECKSUM_AT);
  if (!isWhole) refuse('is damaged or cut short', 'Use an earlier one, or start from the rig.');
  const memory = hasSha ? readTree(body) : readBody(body);
  for (const migrate of MIGRATIONS.slice(version - 1)) migrate(memory as never);
  return unboxLists(memory as Memory);
}
