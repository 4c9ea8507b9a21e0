// Maps' objects as files in the data folder. LMDB would copy them on the event loop.
import { createReadStream } from 'node:fs';
import { mkdir, open, readdir, rm } from 'node:fs/promises';
import path from 'node:path';
import { syncFolder } from '../../system/sync-folder.js';
import type { MapObjects } from './map-store.js';

const PIECE_BYTES = 2 ** 18;

function ignoreMissing(error: unknown): never[] {
  if ((error as NodeJS.ErrnoException).code === 'ENOENT') return [];
  throw error;
}

export const mapFilesIn = (folder: string): MapObjects => ({
  list: () => readdir(folder).catch(ignoreMissing),
  async write(name, bytes) {
    if (await mkdir(folder, { recursive: true, mode: 0o700 })) await syncFolder(path.dirname(folder));
    const file = await open(path.join(folder, name), 'wx');
    try {
      await file.writeFile(bytes);
      await file.sync();
    } finally {
      await file.close();
    }
    await syncFolder(folder);
  },
  async *read(name) {
    try {
      yield* createReadStream(path.join(folder, name), { highWaterMark: PIECE_BYTES });
    } catch (error) {
      ignoreMissing(error);
    }
  },
  remove: (name) => rm(path.join(folder, name), { force: true }).catch(() => undefined),
});
