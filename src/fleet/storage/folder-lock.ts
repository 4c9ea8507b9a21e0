// LMDB lets processes share a folder, but two servers would overwrite each other's sessions. LMDB's table of readers
// serves as a lock that the kernel frees when a process dies, so a crash leaves no stale lock file.
import { existsSync, realpathSync, rmSync } from 'node:fs';
import path from 'node:path';
import type { RootDatabase, Transaction } from 'lmdb';
import { InputError } from '../../protocol/input-error.js';
import { findDamage } from './lmdb/check.js';
import { openEnvironment } from './lmdb/environment.js';
import { withPages } from './lmdb/pages.js';

/** The lock has its own database, since a lasting reader would keep the sessions' database from reusing pages. */
export const OWNER_FILE = 'owner.mdb';

const lockedHere = new Set<string>();

const inUse = (folder: string, pid: number): InputError =>
  new InputError(
    'bad_config',
    'dataDir',
    `${folder} is in use by another server (process ${pid})`,
    'Stop that one, or give this one another --data-dir.',
  );

/** LMDB refuses a second reader of the same process id. The `lmdb` package tries for 10 s, and then meets a null. */
function becomeReader(database: Pick<RootDatabase, 'useReadTransaction'>, folder: string): Transaction {
  try {
    return database.useReadTransaction();
  } catch (error) {
    throw error instanceof TypeError ? inUse(folder, process.pid) : error;
  }
}

async function becomeOnlyReader(file: string, folder: string): Promise<() => Promise<void>> {
  // The file holds nothing, and the readers are in its lock file, so a damaged one is simply made again.
  if (existsSync(file) && (await withPages(file, findDamage))) rmSync(file, { force: true });
  const database = openEnvironment(file);
  const readers = (): number[] => {
    database.readerCheck();
    return [...database.readerList().matchAll(/^\s*(\d+) /gm)].map(([, pid]) => Number(pid));
  };
  try {
    // A reader that is there already is another server, even if its container gives it the id of this process.
    const [earlier] = readers();
    if (earlier !== undefined) throw inUse(folder, earlier);
    const reader = becomeReader(database, folder);
    const other = readers().find((pid) => pid !== process.pid);
    if (other === undefined) return () => (reader.done(), database.close());
    reader.done();
    throw inUse(folder, other);
  } catch (error) {
    await database.close();
    throw error;
  }
}

/** Returns the function that unlocks the folder. Throws an InputError if another server has locked it. */
export async function lockFolder(folder: string): Promise<() => Promise<void>> {
  const place = realpathSync(folder);
  if (lockedHere.has(place)) throw inUse(folder, process.pid);
  lockedHere.add(place);
  try {
    const release = await becomeOnlyReader(path.join(place, OWNER_FILE), folder);
    return () => release().finally(() => lockedHere.delete(place));
  } catch (error) {
    lockedHere.delete(place);
    throw error;
  }
}
