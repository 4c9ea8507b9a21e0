// Copies a running cluster's sessions, history and maps into a data folder, from which `mins migrate` restores them.
import { rm } from 'node:fs/promises';
import path from 'node:path';
import { Membership, natsHistoryStore, NatsStore } from '../../fleet/cluster/index.js';
import { copyHistory } from '../../fleet/history/copy.js';
import { historyFileIn, lmdbHistoryStore } from '../../fleet/history/lmdb-history-store.js';
import { copyMap } from '../../fleet/storage/copy.js';
import { OWNER_FILE } from '../../fleet/storage/folder-lock.js';
import { databaseIn, openLmdbStore } from '../../fleet/storage/lmdb-store.js';
import { lockFileOf } from '../../fleet/storage/lmdb/environment.js';
import { MapCatalog } from '../../fleet/storage/map-catalog.js';
import type { Store } from '../../fleet/storage/store.js';

const MOST_TRIES = 10;

/** Takes no claim, so the session runs on. Its owner may replace the checkpoint meanwhile, which shows in the record. */
async function copyRunningSession(id: string, from: Store, to: Store): Promise<void> {
  const record = await from.read(id, 'record');
  if (!record) return;
  const checkpoint = await from.read(id, 'checkpoint');
  const recordNow = await from.read(id, 'record');
  if (!recordNow) return;
  if (Buffer.compare(record, recordNow) !== 0) throw new Error('it changed faster than it could be read');
  await to.write(id, { record, checkpoint: checkpoint ?? new Uint8Array() });
  if (!checkpoint) throw new Error('its checkpoint is missing');
}

/** Resolves with the last error, if every try fails. */
async function retry(copy: () => Promise<unknown>): Promise<string | undefined> {
  for (let tries = 1; ; tries++) {
    try {
      await copy();
      return undefined;
    } catch (error) {
      if (tries === MOST_TRIES) return (error as Error).message;
    }
  }
}

async function copyAll(from: Store, to: Store, copyPast: (id: string) => Promise<void>): Promise<string[]> {
  const [catalog, problems] = [new MapCatalog(from.maps), [] as string[]];
  for (const id of await from.ids()) {
    const problem = (await retry(() => copyRunningSession(id, from, to))) ?? (await retry(() => copyPast(id)));
    if (problem) problems.push(`session ${id}: ${problem}`);
  }
  // After the sessions, since a map is stored before any session names it.
  for (const name of (await catalog.all()).keys()) {
    const problem = await retry(async () => (await catalog.find(name)).record && copyMap(name, from, to, {}));
    if (problem) problems.push(`map ${name}: ${problem}`);
  }
  return problems;
}

/** Resolves with a line for each session or map that could not be copied. */
export async function copyCluster(
  settings: Parameters<typeof Membership.prepare>[0],
  folder: string,
): Promise<string[]> {
  const membership = await Membership.prepare(settings);
  const [from, to] = [new NatsStore(membership), await openLmdbStore(folder)];
  const [history, historyCopy] = [natsHistoryStore(membership, settings), lmdbHistoryStore(folder)];
  try {
    await membership.join();
    return await copyAll(from, to, (id) => copyHistory(id, history, historyCopy, {}));
  } finally {
    await historyCopy.close();
    await Promise.all([from.close(), to.close()]);
    const owner = path.join(folder, OWNER_FILE);
    for (const file of [owner, ...[owner, databaseIn(folder), historyFileIn(folder)].map(lockFileOf)])
      await rm(file, { force: true });
  }
}
