import fs from 'node:fs';
import { createRequire } from 'node:module';
import { quote } from '../../../protocol/input-error.js';
import { asBuffer } from '../../../system/byte-views.js';
import { type ByteFile, LARGEST_RECORD } from '../../byte-file.js';
import { accessing, fileError } from '../../files.js';

/** Unlike the WebAssembly codecs, it streams, and needs no size in advance. */
interface StreamingZstd {
  Decompress: new (onData: (bytes: Uint8Array) => void) => { push(bytes: Uint8Array, isLast?: boolean): void };
  decompress(bytes: Uint8Array): Uint8Array;
}

const zstd = (): StreamingZstd => createRequire(import.meta.url)('fzstd') as StreamingZstd;

const SLICE = 2 ** 18;

export const isZstd = (bytes: Uint8Array): boolean => [0x28, 0xb5, 0x2f, 0xfd].every((byte, k) => bytes[k] === byte);

export const unpackMessage = (bytes: Uint8Array): Uint8Array => zstd().decompress(bytes);

/** As far as the source goes. Returns whether it was whole. */
export function unpackFile(source: ByteFile, target: string): boolean {
  const descriptor = accessing(target, 'written', () => fs.openSync(target, 'wx'));
  const stream = new (zstd().Decompress)((bytes) => fs.writeFileSync(descriptor, bytes));
  try {
    for (let at = 0; at < source.size; at += SLICE) stream.push(source.read(at, SLICE));
    stream.push(new Uint8Array(), true);
    return true;
  } catch (error) {
    if ((error as NodeJS.ErrnoException).errno === undefined) return false;
    throw fileError(target, `cannot be written: ${(error as Error).message}`, 'Set TMPDIR to a disk with more room.');
  } finally {
    fs.closeSync(descriptor);
  }
}

export interface Chunk {
  compression: string;
  bytes: Buffer;
  /** When it is unpacked. */
  size: number;
  isCut: boolean;
}

export type Unpack = (chunk: Chunk) => Buffer;

/** A chunk that is cut gives what can be saved of it. A damaged one throws. */
export async function loadUnpack(): Promise<Unpack> {
  const codecs = await (await import('@mcap/support')).loadDecompressHandlers();
  return ({ compression, bytes, size, isCut }) => {
    if (compression === '' || compression === 'none') return bytes;
    if (!Object.hasOwn(codecs, compression)) throw new Error(`unknown compression ${quote(compression)}`);
    if (size > LARGEST_RECORD) throw new Error('impossible size');
    if (isCut) {
      const parts: Uint8Array[] = [];
      if (compression === 'zstd') new (zstd().Decompress)((part) => parts.push(part.slice())).push(bytes);
      return Buffer.concat(parts);
    }
    const whole = codecs[compression](bytes, BigInt(size));
    if (whole.length !== size) throw new Error('wrong size');
    return asBuffer(whole);
  };
}
