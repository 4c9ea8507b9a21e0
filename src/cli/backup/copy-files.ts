// The parts of a backup that come from a data folder.
import { existsSync } from 'node:fs';
import { copyFile, mkdir, readdir, rm } from 'node:fs/promises';
import path from 'node:path';
import { OWNER_FILE } from '../../fleet/storage/folder-lock.js';
import { databaseIn } from '../../fleet/storage/lmdb-store.js';
import { copyLiveFile } from '../../fleet/storage/lmdb/live-copy.js';
import { MAP_PARTS } from '../../fleet/storage/map-record.js';
import { mapsIn } from './verify.js';

const MOST_TRIES = 10;

/** Resolves with false if the file is not there, as when the server has just removed it. */
export async function copyIfThere(file: string, copy: string): Promise<boolean> {
  if (!existsSync(file)) return false;
  await mkdir(path.dirname(copy), { recursive: true, mode: 0o700 });
  try {
    await copyFile(file, copy);
    return true;
  } catch (error) {
    if (existsSync(file)) throw error;
    return false;
  }
}

/** A map's files go when it is replaced, so the sessions are copied again until they name only files that were copied. */
async function copySessionsAndMaps(from: string, to: string): Promise<void> {
  const [copied, missing] = [new Set<string>(), new Set<string>()];
  const place = (folder: string, name: string): string => path.join(folder, 'maps', name);
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    await copyLiveFile(databaseIn(from), databaseIn(to));
    const names = [...(await mapsIn(to)).values()].flatMap((record) => MAP_PARTS.map((part) => record[part].name));
    // A file that is missing twice is lost, which the verification reports.
    const missingBefore = missing.size;
    for (const name of names)
      if (!copied.has(name)) ((await copyIfThere(place(from, name), place(to, name))) ? copied : missing).add(name);
    if (missing.size > missingBefore) continue;
    for (const name of copied) if (!names.includes(name)) await rm(place(to, name));
    return;
  }
  throw new Error('maps were replaced faster than they could be copied');
}

/** The sessions go first. History may then reach further than they do, and a restored session replaces that part. */
export async function copyDatabases(from: string, to: string): Promise<void> {
  await copySessionsAndMaps(from, to);
  for (const name of await readdir(from))
    if (name.endsWith('.mdb') && name !== OWNER_FILE && !existsSync(path.join(to, name)))
      await copyLiveFile(path.join(from, name), path.join(to, name));
}

/** A recording that is still being written is copied as far as it goes, and reads as if a crash had ended it. */
export async function copyRecordings(from: string, to: string): Promise<void> {
  const folder = path.join(from, 'recordings');
  for (const name of existsSync(folder) ? await readdir(folder) : [])
    if (name.endsWith('.mcap')) await copyIfThere(path.join(folder, name), path.join(to, 'recordings', name));
}
