import { mkdirSync } from 'node:fs';
import path from 'node:path';
import { InputError } from '../../protocol/input-error.js';
import { lockFolder } from './folder-lock.js';
import { checkFormats, decodeFormats, encodeFormats } from './formats.js';
import { FORMATS_KEY, isIntactEntry, keyOf, MAPS_PREFIX } from './lmdb-entries.js';
import { type LmdbFile, type LmdbFileOptions, openLmdbFile } from './lmdb/open.js';
import { mapStoreOn } from './lmdb-map-store.js';
import { mapFilesIn } from './map-files.js';
import type { Store } from './store.js';

type DamageReport = Required<LmdbFileOptions>['onDamage'];

export const databaseIn = (folder: string): string => path.join(folder, 'sessions.mdb');

/** Refuses the folder of a later release, and marks it so that an earlier one refuses it. */
async function claimFormats(file: LmdbFile, folder: string, onDamage: DamageReport): Promise<void> {
  const [found, current] = [file.database.getBinary(FORMATS_KEY), encodeFormats()];
  if (found?.equals(current)) return;
  try {
    if (found) checkFormats(decodeFormats(found), folder);
  } catch (error) {
    if (error instanceof InputError) throw error;
    onDamage('The list of formats in sessions.mdb is damaged, and is written again.');
  }
  // As a change of no size, it may use the room that is kept for deletions on a full disk.
  await file.change(0, () => void file.database.put(FORMATS_KEY, current));
}

/** A key that is damaged but still in order passes the file's check, and its entry would be missed without a word. */
function storedIds(file: LmdbFile, onDamage: DamageReport): Set<string> {
  const keys = [...file.database.getKeys()].map(String);
  const prefix = keyOf('', 'record');
  const ids = new Set(keys.filter((key) => key.startsWith(prefix)).map((key) => key.slice(prefix.length)));
  const known = new Set([FORMATS_KEY, ...[...ids].flatMap((id) => [keyOf(id, 'record'), keyOf(id, 'checkpoint')])]);
  const strays = keys.filter((key) => !known.has(key) && !key.startsWith(MAPS_PREFIX));
  if (strays.length > 0)
    onDamage(
      `sessions.mdb has entries without a session's record: ${strays.join(', ')}. PUT or DELETE their sessions.`,
    );
  return ids;
}

function storeOn(file: LmdbFile, ids: Set<string>, folder: string, unlock: () => Promise<void>): Store {
  // The ids change before the disk does, so that a deleted session is gone even if the disk refuses the deletion.
  // Each later commit then repeats the deletion.
  const toRemove = new Set<string>();
  async function change(bytes: number, changes?: () => void): Promise<void> {
    const removed = [...toRemove];
    await file.change(bytes, () => {
      for (const id of removed)
        for (const part of ['record', 'checkpoint'] as const) void file.database.remove(keyOf(id, part));
      changes?.();
    });
    for (const id of removed) toRemove.delete(id);
  }
  return {
    get owned() {
      return ids.size;
    },
    maps: mapStoreOn(file, mapFilesIn(path.join(folder, 'maps'))),
    ids: () => Promise.resolve([...ids]),
    has: (id) => Promise.resolve(ids.has(id)),
    count: (claimed) => Promise.resolve(ids.size + [...claimed].filter((id) => !ids.has(id)).length),
    // The lock on the folder already claims every session.
    claim: () => Promise.resolve(),
    owns: () => true,
    release: () => Promise.resolve(),
    read: (id, part) =>
      new Promise((resolve) => resolve(ids.has(id) ? file.database.getBinary(keyOf(id, part)) : undefined)),
    write(id, { record, checkpoint }) {
      ids.add(id);
      toRemove.delete(id);
      return change(record.length + checkpoint.length, () => {
        void file.database.put(keyOf(id, 'record'), record);
        void file.database.put(keyOf(id, 'checkpoint'), checkpoint);
      });
    },
    remove(id) {
      ids.delete(id);
      toRemove.add(id);
      return change(0);
    },
    async close() {
      if (toRemove.size > 0) await change(0).catch(() => undefined);
      await file.close().finally(unlock);
    },
  };
}

function cannotOpen(folder: string, { message, code }: NodeJS.ErrnoException): InputError {
  const fix =
    code === 'ENOSPC' || code === 'EDQUOT'
      ? 'Its disk is full: make room, or give --data-dir a folder on another.'
      : 'Give --data-dir a folder on a local disk that this user may write, or restore this one from a backup.';
  return new InputError('bad_config', 'dataDir', `${folder} cannot be opened (${message})`, fix);
}

/**
 * Opens the store in a folder, which is created if need be. Throws an InputError if the folder cannot be used.
 * @param onDamage is told, in sentences for the log, what was wrong and what was salvaged
 */
export async function openLmdbStore(folder: string, onDamage: DamageReport = console.error): Promise<Store> {
  let unlock: (() => Promise<void>) | undefined;
  let file: LmdbFile | undefined;
  try {
    mkdirSync(folder, { recursive: true, mode: 0o700 });
    unlock = await lockFolder(folder);
    file = await openLmdbFile(databaseIn(folder), { onDamage, isIntact: isIntactEntry });
    await claimFormats(file, folder, onDamage);
    return storeOn(file, storedIds(file, onDamage), folder, unlock);
  } catch (error) {
    await file?.close();
    await unlock?.();
    throw error instanceof InputError ? error : cannotOpen(folder, error as Error);
  }
}
