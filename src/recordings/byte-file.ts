// Reads parts of a file that may be too large to hold in memory.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { accessing } from './files.js';

/** No chunk or message is larger, so such a length is damage. */
export const LARGEST_RECORD = 2 ** 30;

export interface ByteFile {
  size: number;
  /** Fewer bytes at the end of the file. */
  read(position: number, length: number): Buffer;
}

function readAt(descriptor: number, size: number, position: number, length: number): Buffer {
  const bytes = Buffer.allocUnsafe(Math.max(0, Math.min(length, size - position)));
  return bytes.length > 0 ? bytes.subarray(0, fs.readSync(descriptor, bytes, 0, bytes.length, position)) : bytes;
}

/** Opened for each read, so there is nothing to close. */
export function byteFile(file: string): ByteFile {
  const { size } = accessing(file, 'read', () => fs.statSync(file));
  return {
    size,
    read(position, length) {
      const descriptor = accessing(file, 'read', () => fs.openSync(file, 'r'));
      try {
        return readAt(descriptor, size, position, length);
      } finally {
        fs.closeSync(descriptor);
      }
    },
  };
}

/** Stays open until it is closed, and so readable after the file is removed. */
export function heldFile(file: string): ByteFile & { close(): void } {
  const descriptor = fs.openSync(file, 'r');
  const { size } = fs.fstatSync(descriptor);
  return {
    size,
    read: (position, length) => readAt(descriptor, size, position, length),
    close: () => fs.closeSync(descriptor),
  };
}

/** The folder is removed at once, so no end of the process leaves it behind. Files that `use` holds open live on. */
export async function inScratchFolder<T>(use: (folder: string) => Promise<T>): Promise<T> {
  const folder = accessing(os.tmpdir(), 'written', () => fs.mkdtempSync(path.join(os.tmpdir(), 'mins-bag-')));
  try {
    return await use(folder);
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}
