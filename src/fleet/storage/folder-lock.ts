// LMDB lets processes share a folder, but two servers would overwrite each other's sessions. LMDB's table of readers
// serves as a lock that the kernel frees when a process dies, so a crash leaves no stale lock file.
import { realpathSync } from 'node:fs';
import path from 'node:path';
import { open } from 'lmdb';
import { InputError } from '../../protocol/input-error.js';

const lockedHere = new Set<string>();

const inUse = (folder: string, pid: number): InputError =>
  new InputError(
    'bad_config',
    'dataDir',
    `${folder} is in use by another server (process ${pid})`,
    'Stop that one, or give this one another --data-dir.',
  );

/** Returns the function that unlocks the folder. Throws an InputError if another server has locked it. */
export async function lockFolder(folder: string): Promise<() => Promise<void>> {
  const place = realpathSync(folder);
  if (lockedHere.has(place)) throw inUse(folder, process.pid);
  // The lock has its own database, since a lasting reader would keep the sessions' database from reusing pages.
  const database = open({ path: path.join(place, 'owner.mdb'), noSubdir: true });
  const reader = database.useReadTransaction();
  lockedHere.add(place);
  const unlock = async (): Promise<void> => {
    reader.done();
    await database.close();
    lockedHere.delete(place);
  };
  database.readerCheck();
  const readers = [...database.readerList().matchAll(/^\s*(\d+) /gm)].map(([, pid]) => Number(pid));
  const other = readers.find((pid) => pid !== process.pid);
  if (other === undefined) return unlock;
  await unlock();
  throw inUse(folder, other);
}
