import { existsSync } from 'node:fs';
import { Membership, natsHistoryStore, NatsStore } from '../../fleet/cluster/index.js';
import { copyHistory } from '../../fleet/history/copy.js';
import { lmdbHistoryStore } from '../../fleet/history/lmdb-history-store.js';
import type { HistoryStore } from '../../fleet/history/store.js';
import { copyMap, copySession, type CopyOutcome } from '../../fleet/storage/copy.js';
import { databaseIn, openLmdbStore } from '../../fleet/storage/lmdb-store.js';
import { MapCatalog } from '../../fleet/storage/map-catalog.js';
import type { Store } from '../../fleet/storage/store.js';
import { InputError } from '../../protocol/input-error.js';
import { loadSettings, type SettingFlags } from '../../server/settings.js';

export interface MigrateFlags extends SettingFlags {
  overwrite?: boolean;
}

type Problem = Exclude<CopyOutcome, 'copied' | 'same'>;

const PROBLEMS: Record<Problem, string> = {
  differs: 'the cluster has another session of this id. Add --overwrite to replace it.',
  inUse: 'a node is running a session of this id. DELETE that one to make way.',
};

/** Prints the counts, and returns the names that were left out. */
async function copyEach(
  title: string,
  names: string[],
  copy: (name: string) => Promise<CopyOutcome>,
  explain: (name: string, problem: Problem | Error) => string,
): Promise<string[]> {
  const [counts, left] = [{ copied: 0, same: 0 }, [] as string[]];
  for (const name of names.sort()) {
    const outcome = await copy(name).catch((error: Error) => error);
    if (outcome === 'copied' || outcome === 'same') counts[outcome]++;
    else {
      left.push(name);
      console.error(explain(name, outcome));
      process.exitCode = 1;
    }
  }
  console.log(`${title}: ${counts.copied} copied, ${counts.same} there already, ${left.length} left out.`);
  return left;
}

/** Maps go first. A session stays behind with its map, since it would get another's content under that name. */
async function copyAll(
  from: Store,
  to: Store,
  histories: Record<'from' | 'to', HistoryStore>,
  overwrite: boolean,
): Promise<void> {
  const catalog = new MapCatalog(from.maps);
  const [maps, users] = [[...(await catalog.all()).keys()], await catalog.users()];
  const differs = 'the cluster has another map of this name. Add --overwrite to replace it.';
  const mapsLeft =
    maps.length === 0
      ? []
      : await copyEach(
          'Maps',
          maps,
          (name) => copyMap(name, from, to, { overwrite }),
          (name, problem) => `map ${name}: ${problem instanceof Error ? problem.message : differs}`,
        );
  await copyEach(
    'Sessions',
    await from.ids(),
    async (id) => {
      const map = mapsLeft.find((name) => users.get(name)?.includes(id));
      if (map !== undefined) throw new Error(`its map ${map} was left out.`);
      const outcome = await copySession(id, from, to, { overwrite });
      if (outcome !== 'copied' && outcome !== 'same') return outcome;
      await copyHistory(id, histories.from, histories.to, { removeOthers: outcome === 'copied' }).catch(
        (error: Error) => {
          throw new Error(`it is copied, but not all of its history (${error.message}). Run this again.`);
        },
      );
      return outcome;
    },
    (id, problem) => `${id}: ${problem instanceof Error ? problem.message : PROBLEMS[problem]}`,
  );
  console.log('Recordings stay in the folder: give it to one node as its --data-dir.');
  console.log('If it has a tokens.json, give that to every node as --token-file.');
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
  const histories = {
    from: lmdbHistoryStore(dataDir, { onDamage: console.error }),
    to: natsHistoryStore(membership, settings),
  };
  try {
    await membership.join();
    await copyAll(from, to, histories, overwrite);
  } finally {
    await histories.from.close();
    await Promise.all([from.close(), to.close()]);
  }
}
