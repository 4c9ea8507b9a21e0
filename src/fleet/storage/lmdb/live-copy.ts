// Copies an LMDB file that another process writes to. LMDB never changes a page of a commit that is as new as its oldest
// reader's, so the meta pages and then the rest may be copied by plain reads, which no damage can turn into a signal.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { constants, createReadStream, createWriteStream } from 'node:fs';
import { access, open, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { lockFileOf } from './environment.js';
import { META_PAGES, withPages } from './pages.js';

const PIECE_BYTES = 2 ** 20;
const HOLDER = new URL('hold-snapshot.js', import.meta.url);

/**
 * Opens a read transaction, and resolves with the function that ends it, or with undefined on failure. The transaction
 * runs in a process of its own, since
 * opening a damaged file may end in a signal. LMDB refuses a process id that a server in another container has too, so
 * a second process is tried.
 */
async function hold(file: string): Promise<(() => Promise<unknown>) | undefined> {
  // Without a lock file there is no writer, and one made here might belong to the wrong user.
  if (await access(lockFileOf(file), constants.W_OK).catch(() => true)) return undefined;
  for (let tries = 0; tries < 2; tries++) {
    const holder = fork(HOLDER, [file], { execArgv: [], stdio: ['ignore', 'ignore', 'ignore', 'ipc'] });
    const ended = once(holder, 'exit');
    if (!(await Promise.race([once(holder, 'message'), ended.then(() => undefined)]))) continue;
    return async () => {
      if (!holder.connected) throw new Error(`the process that held ${path.basename(file)} was ended`);
      holder.disconnect();
      return ended;
    };
  }
  return undefined;
}

/** Reads until two reads agree, since a commit may be writing a meta page. */
async function readMetaPages(file: string, length: number): Promise<Buffer> {
  const handle = await open(file);
  try {
    for (let previous: Buffer | undefined; ;) {
      const { buffer, bytesRead } = await handle.read(Buffer.alloc(length), 0, length, 0);
      if (previous?.equals(buffer)) return buffer.subarray(0, bytesRead);
      previous = buffer;
    }
  } finally {
    await handle.close();
  }
}

/** The copy is the newest commit at one instant, with any damage that the file has. */
export async function copyLiveFile(file: string, copy: string): Promise<void> {
  const pageSize = await withPages(file, (pages) => Promise.resolve(pages.pageSize));
  const start = META_PAGES * pageSize;
  const letGo = await hold(file);
  try {
    const metas = await readMetaPages(file, start);
    await writeFile(copy, metas, { mode: 0o600 });
    // What follows the last page is only preallocated, or belongs to later commits.
    const lastPage = await withPages(copy, (pages) =>
      Promise.resolve(Math.max(META_PAGES, pages.meta(0).lastPage, pages.meta(1).lastPage)),
    );
    const end = Math.min((lastPage + 1) * pageSize - 1, Number.MAX_SAFE_INTEGER);
    await pipeline(
      createReadStream(file, { start, end, highWaterMark: PIECE_BYTES }),
      createWriteStream(copy, { flags: 'a' }),
    );
    if (letGo || metas.equals(await readMetaPages(file, start))) return;
    throw new Error(`${path.basename(file)} changed meanwhile, and this user may not write its lock file`);
  } finally {
    await letGo?.();
  }
}
