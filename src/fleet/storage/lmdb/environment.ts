// Opens an LMDB file whose structure is known to be sound.
import { appendFileSync, closeSync, existsSync, openSync, rmSync, statSync, writeFileSync, writeSync } from 'node:fs';
import { open, type Key, type RootDatabase, type RootDatabaseOptions } from 'lmdb';

/** For LMDB's table of readers, and for the first pages of a new file. */
const ROOM = { lock: 2 * 4096, newFile: 2 ** 17 };
/** In the first page of a lock file, this byte is padding. */
const PADDING_AT = 4095;

export const lockFileOf = (file: string): string => `${file}-lock`;

/**
 * LMDB makes its lock file sparse and writes to it through a map, which on a full disk ends in SIGBUS. So its blocks are
 * taken first, by writes that harm no other process that has it open.
 */
function allocateLockFile(lock: string): void {
  const { size = 0, blocks = 0 } = statSync(lock, { throwIfNoEntry: false }) ?? {};
  if (size < ROOM.lock) appendFileSync(lock, Buffer.alloc(ROOM.lock - size));
  if (size === 0 || blocks > 0) return;
  const descriptor = openSync(lock, 'r+');
  try {
    writeSync(descriptor, Buffer.alloc(1), 0, 1, PADDING_AT);
  } finally {
    closeSync(descriptor);
  }
}

/** Throws if the disk is too full for a new file, which LMDB would leave half written. */
function checkRoomFor(file: string): void {
  const trial = `${file}.room`;
  try {
    writeFileSync(trial, Buffer.alloc(ROOM.newFile));
  } finally {
    rmSync(trial, { force: true });
  }
}

/** This process must not have the file open already: closing any descriptor of a lock file frees its locks. */
export function openEnvironment<K extends Key>(
  file: string,
  options?: RootDatabaseOptions,
): RootDatabase<Uint8Array, K> {
  if (!existsSync(file)) checkRoomFor(file);
  allocateLockFile(lockFileOf(file));
  return open({
    path: file,
    noSubdir: true,
    encoding: 'binary',
    // This reserves only address space. The map can grow, but each old map would stay resident beside the new one.
    mapSize: 2 ** 32,
    // Without overlapping, a commit is on the disk when its promise resolves.
    overlappingSync: false,
    // lmdb's automatic batches have a promise that cannot be caught, so a full disk would end the process.
    eventTurnBatching: false,
    ...options,
  });
}
