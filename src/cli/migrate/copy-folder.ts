import { existsSync } from 'node:fs';
import { Membership, NatsStore } from '../../fleet/cluster/index.js';
import { copySession, type CopyOutcome } from '../../fleet/storage/copy.js';
import { databaseIn, openLmdbStore } from '../../fleet/storage/lmdb-store.js';
import type { Store } from '../../fleet/storage/store.js';
import { InputError } from '../../protocol/input-error.js';
import { loadSettings, type SettingFlags } from '../../server/settings.js';

export interface MigrateFlags extends SettingFlags {
  overwrite?: boolean;
}

const PROBLEMS: Partial<Record<CopyOutcome, string>> = {
  differs: 'the cluster has another session of this id. Add --overwrite to replace it.',
  inUse: 'a node is running a session of this id. DELETE that one to make way.',
};

async function copyAll(from: Store, to: Store, overwrite: boolean): Promise<void> {
  const counts = { copied: 0, same: 0, left: 0 };
  for (const id of (await from.ids()).sort()) {
    const outcome = await copySession(id, from, to, { overwrite }).catch((error: Error) => error);
    if (outcome === 'copied' || outcome === 'same') counts[outcome]++;
    else {
      counts.left++;
      console.error(`${id}: ${outcome instanceof Error ? outcome.message : PROBLEMS[outcome]}`);
    }
  }
  console.log(`Sessions: ${counts.copied} copied, ${counts.same} there already, ${counts.left} left out.`);
  console.log('Recordings stay in the folder: give it to one node as its --data-dir.');
  console.log('If it has a tokens.json, give that to every node as --token-file.');
  if (counts.left > 0) process.exitCode = 1;
}

export async function copyFolder({ overwrite = false, ...flags }: MigrateFlags): Promise<void> {
  const { dataDir, nats, ...settings } = await loadSettings(flags);
  if (nats === undefined)
    throw new InputError('bad_config', '--nats', 'is missing', "Give the cluster's NATS, as in nats://127.0.0.1:4222.");
  if (!existsSync(databaseIn(dataDir)))
    throw new InputError(
      'bad_config',
      'dataDir',
      `${dataDir} has no sessions.mdb`,
      "Give --data-dir a server's folder.",
    );
  const membership = await Membership.prepare({ ...settings, nats });
  const from = await openLmdbStore(dataDir);
  const to = new NatsStore(membership);
  try {
    await membership.join();
    await copyAll(from, to, overwrite);
  } finally {
    await Promise.all([from.close(), to.close()]);
  }
}
