import { copyFile, link, rename, rm } from 'node:fs/promises';
import path from 'node:path';
import { dateForName } from '../../../protocol/date.js';
import { syncFolder } from '../../../system/sync-folder.js';
import { lockFileOf } from './environment.js';
import type { PageReader } from './pages.js';
import { type EntryCheck, findEntries } from './salvage.js';
import { LmdbFile } from './file.js';

const BATCH_BYTES = 2 ** 23;
/** What an entry takes beyond its bytes, since leaves may be half empty and a large value fills whole pages. */
const roomFor = (bytes: number): number => 2 * bytes + 64;
const MOST_NAMED_KEYS = 10;

/** Counts keys, and remembers the first few. */
export class KeyList {
  count = 0;
  readonly #names: string[] = [];

  add(key: Buffer): void {
    if (this.count++ < MOST_NAMED_KEYS) this.#names.push(key.toString('latin1').replace(/[^ -~]/g, '?'));
  }

  toString(): string {
    const more = this.count - this.#names.length;
    return this.#names.join(', ') + (more > 0 ? ` and ${more} more` : '');
  }
}

/** Resolves with sentences about what was found. */
async function copyIntact(pages: PageReader, fresh: LmdbFile<Buffer>, isIntact: EntryCheck): Promise<string> {
  const [dropped, uncertain] = [new KeyList(), new KeyList()];
  let [batch, bytes, count] = [[] as [Buffer, Buffer][], 0, 0];
  const commit = (): Promise<void> =>
    fresh.change(bytes, () => batch.forEach(([key, value]) => void fresh.database.put(key, value)));
  for await (const { key, value, isCertain } of findEntries(pages, isIntact)) {
    if (!value || !isCertain) (value ? uncertain : dropped).add(key);
    if (!value) continue;
    batch.push([key, value]);
    count++;
    bytes += roomFor(key.length + value.length);
    if (bytes < BATCH_BYTES) continue;
    await commit();
    [batch, bytes] = [[], 0];
  }
  await commit();
  return [
    `${count} entries with a good checksum were salvaged, and any others are lost.`,
    ...(dropped.count > 0 ? [`These were damaged: ${String(dropped)}.`] : []),
    ...(uncertain.count > 0 ? [`These may be out of date: ${String(uncertain)}.`] : []),
  ].join(' ');
}

const removeWithLock = (file: string): Promise<unknown> =>
  Promise.all([file, lockFileOf(file)].map((name) => rm(name, { force: true })));

/**
 * Puts a fresh file with the intact entries in place of a damaged one, which is kept under another name. A crash or a
 * full disk leaves the damaged file where it was. Resolves with sentences for the log.
 */
export async function repair(file: string, pages: PageReader, isIntact: EntryCheck): Promise<string> {
  const [draft, aside] = [`${file}.salvage`, `${file}.damaged-${dateForName()}`];
  try {
    await removeWithLock(draft);
    const fresh = new LmdbFile<Buffer>(draft, { keyEncoding: 'binary' });
    const outcome = await copyIntact(pages, fresh, isIntact).finally(fresh.close);
    await link(file, aside).catch(() => copyFile(file, aside));
    await rm(lockFileOf(file), { force: true });
    await rename(draft, file);
    await syncFolder(path.dirname(file));
    return `${outcome} The damaged file is kept as ${path.basename(aside)}.`;
  } finally {
    await removeWithLock(draft);
  }
}
