import { type FileHandle, mkdir, open, realpath, rename, rm, stat } from 'node:fs/promises';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '../../protocol/input-error.js';
import { syncFolder } from '../../system/sync-folder.js';
import { formatTokens, readTokens, type Token } from './token-file.js';

const LOCK_WAIT = { tries: 100, pauseMs: 50 };

async function takeLock(lock: string): Promise<FileHandle> {
  for (let tries = 0; tries < LOCK_WAIT.tries; tries++) {
    try {
      return await open(lock, 'wx', 0o600);
    } catch (error) {
      if ((error as NodeJS.ErrnoException).code !== 'EEXIST') throw error;
      await sleep(LOCK_WAIT.pauseMs);
    }
  }
  throw new InputError('bad_config', lock, 'is in the way', 'If no other `mins token` is running, remove it.');
}

/** Under sudo the file would become root's, and the server could no longer read it. */
async function keepOwner(draft: FileHandle, file: string): Promise<void> {
  if (process.getuid?.() !== 0) return;
  const { uid, gid } = await stat(file).catch(() => stat(path.dirname(file)));
  await draft.chown(uid, gid);
}

/** The draft is also the lock, so writers take turns, and readers see the old file or the new one. */
async function replace(file: string, change: (tokens: Token[]) => Token[]): Promise<void> {
  const lock = `${file}.lock`;
  await mkdir(path.dirname(file), { recursive: true });
  const draft = await takeLock(lock);
  try {
    await draft.writeFile(formatTokens(change((await readTokens(file)) ?? [])));
    await keepOwner(draft, file);
    await draft.sync();
    await draft.close();
    await rename(lock, file);
  } catch (error) {
    await draft.close();
    await rm(lock, { force: true });
    throw error;
  }
  // So that a loss of power cannot bring a revoked token back. Not every file system can sync a folder.
  await syncFolder(path.dirname(file)).catch(() => undefined);
}

/** Rewrites the token file, or makes it. If `change` throws, it stays as it was. */
export async function changeTokens(file: string, change: (tokens: Token[]) => Token[]): Promise<void> {
  try {
    await replace(await realpath(file).catch(() => file), change);
  } catch (error) {
    const { code, syscall } = error as NodeJS.ErrnoException;
    if (!syscall) throw error;
    const fix = "Run this as the server's user, with the server's --data-dir, --token-file or --config.";
    throw new InputError('bad_config', file, `cannot be written (${code})`, fix);
  }
}
