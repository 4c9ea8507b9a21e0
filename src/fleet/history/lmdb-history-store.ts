import { existsSync } from 'node:fs';
import { statfs } from 'node:fs/promises';
import path from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { inSlices } from '../common/slices.js';
import { type LmdbFile, type LmdbFileOptions, openLmdbFile } from '../storage/lmdb/open.js';
import { pathOf } from './block.js';
import type { HistoryStore } from './store.js';

/** History leaves this much of the disk to the checkpoints. */
const RESERVE_BYTES = 64 * 2 ** 20;
const KEYS_A_TURN = 1000;

export const historyFileIn = (folder: string): string => path.join(folder, 'history.mdb');

/** Sorts after the keys of the session, and before those of any later one. */
const endOf = (id: string): string => pathOf(id, '~');

/** The history of one server, in a folder that it has locked. The file is made with the first block. */
export function lmdbHistoryStore(folder: string, options?: LmdbFileOptions): HistoryStore {
  const place = historyFileIn(folder);
  let opened: Promise<LmdbFile> | undefined;
  let isClosed = false;

  async function open(): Promise<LmdbFile> {
    if (isClosed) throw new Error('the history store is closed');
    try {
      return await (opened ??= openLmdbFile(place, options));
    } catch (error) {
      opened = undefined;
      throw error;
    }
  }
  const openIfThere = async (): Promise<LmdbFile | undefined> => ((opened ?? existsSync(place)) ? open() : undefined);

  async function list(id: string): Promise<string[]> {
    const names: string[] = [];
    for (let start = pathOf(id, ''); ; await nextTurn()) {
      const keys = [
        ...((await openIfThere())?.database.getKeys({ start, end: endOf(id), limit: KEYS_A_TURN + 1 }) ?? []),
      ];
      for (const key of keys.slice(0, KEYS_A_TURN)) names.push(String(key).slice(id.length + 1));
      if (keys.length <= KEYS_A_TURN) return names;
      start = keys[KEYS_A_TURN];
    }
  }

  return {
    list,
    async sessions() {
      const ids: string[] = [];
      for (let start = '0'; ;) {
        const [key] = (await openIfThere())?.database.getKeys({ start, limit: 1 }) ?? [];
        const [id] = String(key).split('/');
        if (key === undefined || endOf(id) <= start) return ids;
        if (ids.push(id) % KEYS_A_TURN === 0) await nextTurn();
        start = endOf(id);
      }
    },
    read: async (id, name) => (await openIfThere())?.database.getBinary(pathOf(id, name)),
    async write(id, blocks) {
      const { bavail, bsize } = await statfs(folder);
      if (bavail * bsize < RESERVE_BYTES)
        throw new Error('the disk is nearly full, and the rest is left to checkpoints');
      const file = await open();
      const size = blocks.reduce((sum, { bytes }) => sum + bytes.length, 0);
      await file.change(size, () => {
        for (const { name, bytes } of blocks) void file.database.put(pathOf(id, name), bytes);
      });
    },
    async remove(id, names) {
      for await (const slice of inSlices(names ?? (await list(id)))) {
        const file = await open();
        await file.change(0, () => {
          for (const name of slice) void file.database.remove(pathOf(id, name));
        });
      }
    },
    async close() {
      isClosed = true;
      await (await opened?.catch(() => undefined))?.close();
    },
  };
}
