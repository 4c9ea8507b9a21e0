// Reads a copy back: each database's structure, each entry's checksum, each map's files and the tokens.
import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import { readdir } from 'node:fs/promises';
import path from 'node:path';
import { pipeline } from 'node:stream/promises';
import { isIntactEntry, keyOf, mapRecordAt } from '../../fleet/storage/lmdb-entries.js';
import { isSealed } from '../../fleet/storage/lmdb/open.js';
import { databaseIn } from '../../fleet/storage/lmdb-store.js';
import { findDamage } from '../../fleet/storage/lmdb/check.js';
import { withPages } from '../../fleet/storage/lmdb/pages.js';
import { KeyList } from '../../fleet/storage/lmdb/repair.js';
import { findEntries } from '../../fleet/storage/lmdb/salvage.js';
import { MAP_PARTS, type MapRecord } from '../../fleet/storage/map-record.js';
import { readTokens } from '../../server/access/token-file.js';
import { counted } from '../terminal/text.js';

export interface Verification {
  /** Such as "3 sessions". */
  contents: string[];
  problems: string[];
  /** The SHA-256 of each file, by its path within the folder. */
  digests: Map<string, string>;
}

/** The intact records of a folder's maps, by name. */
export function mapsIn(folder: string): Promise<Map<string, MapRecord>> {
  return withPages(databaseIn(folder), async (pages) => {
    const maps = new Map<string, MapRecord>();
    for await (const { key, value } of findEntries(pages, () => true)) {
      const record = value && mapRecordAt(key, value);
      if (record && !(record instanceof Error)) maps.set(key.toString().split('.')[1], record);
    }
    return maps;
  });
}

async function digestsOf(folder: string): Promise<Map<string, string>> {
  const digests = new Map<string, string>();
  for (const entry of await readdir(folder, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue;
    const [file, hash] = [path.join(entry.parentPath, entry.name), createHash('sha256')];
    await pipeline(createReadStream(file, { highWaterMark: 2 ** 20 }), hash);
    digests.set(path.relative(folder, file).replaceAll(path.sep, '/'), hash.digest('hex'));
  }
  return digests;
}

function verifyDatabase(folder: string, name: string, { contents, problems }: Verification): Promise<void> {
  const file = path.join(folder, name);
  const hasSessions = file === databaseIn(folder);
  return withPages(file, async (pages) => {
    const [damage, damaged] = [await findDamage(pages), new KeyList()];
    let count = 0;
    for await (const { key, value } of findEntries(pages, hasSessions ? isIntactEntry : isSealed))
      if (!value) damaged.add(key);
      else if (!hasSessions || key.toString().startsWith(keyOf('', 'record'))) count++;
    contents.push(counted(count, hasSessions ? 'session' : `${path.basename(name, '.mdb')} block`));
    if (damage) problems.push(`${name} is damaged: ${damage}`);
    if (damaged.count > 0) problems.push(`${name} has damaged entries: ${String(damaged)}`);
  });
}

export async function verifyCopy(folder: string): Promise<Verification> {
  const found: Verification = { contents: [], problems: [], digests: await digestsOf(folder) };
  const names = [...found.digests.keys()];
  for (const name of names
    .filter((each) => each.endsWith('.mdb'))
    .sort()
    .reverse())
    await verifyDatabase(folder, name, found);
  const maps = await mapsIn(folder);
  for (const [name, record] of maps)
    if (MAP_PARTS.some((part) => found.digests.get(`maps/${record[part].name}`) !== record[part].sha256))
      found.problems.push(`the map ${name} has a missing or damaged file`);
  const tokens = await readTokens(path.join(folder, 'tokens.json')).catch((error: Error) => {
    found.problems.push(error.message.replace(folder + path.sep, ''));
  });
  const recordings = names.filter((name) => name.endsWith('.mcap')).length;
  found.contents.push(
    counted(maps.size, 'map'),
    counted(tokens?.length ?? 0, 'token'),
    counted(recordings, 'recording'),
  );
  return found;
}
