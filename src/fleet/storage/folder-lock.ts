// LMDB lets processes share a folder, and two servers would overwrite each other's sessions. Its table of readers makes
// a lock that the kernel frees when a process dies, so no stale file is ever in the way.
import { realpathSync } from 'node:fs';
import path from 'node:path';
import { open } from 'lmdb';
import { InputError } from '../../protocol/input-error.js';

const heldHere = new Set<string>();

const inUse = (folder: string, pid: number): InputError =>
  new InputError(
    'bad_config',
    'dataDir',
    `${folder} is in use by another server (process ${pid})`,
    'Stop that one, or give this one another --data-dir.',
  );

/** Returns the function that unlocks it. Throws an InputError if another server has it. */
export async function lockFolder(folder: string): Promise<() => Promise<void>> {
  const place = realpathSync(folder);
  if (heldHere.has(place)) throw inUse(folder, process.pid);
  // A database of its own: a lasting reader would keep the sessions' one from reusing its pages.
  const database = open({ path: path.join(place, 'owner.mdb'), noSubdir: true });
  const reader = database.useReadTransaction();
  heldHere.add(place);
  const unlock = async (): Promise<void> => {
    reader.done();
    await database.close();
    heldHere.delete(place);
  };
  database.readerCheck();
  const readers = [...database.readerList().matchAll(/^\s*(\d+) /gm)].map(([, pid]) => Number(pid));
  const other = readers.find((pid) => pid !== process.pid);
  if (other === undefined) return unlock;
  await unlock();
  throw inUse(folder, other);
}
