import { existsSync } from 'node:fs';
import { mkdir, open, readdir, rename, rm, rmdir, writeFile } from 'node:fs/promises';
import path from 'node:path';
import { databaseIn } from '../../fleet/storage/lmdb-store.js';
import { InputError } from '../../protocol/input-error.js';
import type { ServerConfig } from '../../protocol/server-config.js';
import { tokenFileOf } from '../../server/access/token-file.js';
import { loadSettings, type SettingFlags } from '../../server/settings.js';
import { syncFolder } from '../../system/sync-folder.js';
import { printable } from '../terminal/text.js';
import { copyDatabases, copyIfThere, copyRecordings } from './copy-files.js';
import { verifyCopy } from './verify.js';

export interface BackupFlags extends SettingFlags {
  recordings: boolean;
}

/** In the format of sha256sum. It is put in place last, so a backup that has it is complete. */
const MANIFEST = 'SHA256SUMS';
/** Inside the backup's folder, since that may be a mount point. */
const DRAFT = '.incomplete';

function checkSource({ dataDir, nats, tokenFile }: ServerConfig): void {
  if (nats === undefined && !existsSync(databaseIn(dataDir))) {
    const fix = "Give --data-dir a server's folder, or --nats a cluster's NATS.";
    throw new InputError('bad_config', 'dataDir', `${dataDir} has no sessions.mdb`, fix);
  }
  if (tokenFile !== undefined && !existsSync(tokenFile))
    throw new InputError('bad_config', 'tokenFile', `${tokenFile} does not exist`, "Give the server's --token-file.");
}

async function startDraft(folder: string): Promise<string> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  if ((await readdir(folder)).some((name) => name !== 'lost+found'))
    throw new InputError('bad_config', folder, 'is not empty', 'Give each backup a new folder.');
  const draft = path.join(folder, DRAFT);
  await mkdir(draft, { mode: 0o700 });
  return draft;
}

/** Resolves with a line for whatever could not be copied. */
async function copyAll(settings: ServerConfig, draft: string, withRecordings: boolean): Promise<string[]> {
  const { dataDir, nats } = settings;
  const problems =
    nats === undefined
      ? await copyDatabases(dataDir, draft).then(() => [])
      : await (await import('./copy-cluster.js')).copyCluster({ ...settings, nats }, draft);
  await copyIfThere(tokenFileOf(settings), path.join(draft, 'tokens.json'));
  if (withRecordings) await copyRecordings(dataDir, draft);
  return problems;
}

async function publish(draft: string, digests: Map<string, string>): Promise<void> {
  const lines = [...digests].map(([name, digest]) => `${digest}  ${name}\n`);
  await writeFile(path.join(draft, MANIFEST), lines.join(''));
  for (const name of [...digests.keys(), MANIFEST]) {
    const handle = await open(path.join(draft, name), process.platform === 'win32' ? 'r+' : 'r');
    await handle.sync().finally(() => handle.close());
  }
  for (const name of new Set([...digests.keys()].map((each) => path.dirname(each))))
    await syncFolder(path.join(draft, name));
  const folder = path.dirname(draft);
  for (const name of [...(await readdir(draft)).filter((each) => each !== MANIFEST), MANIFEST])
    await rename(path.join(draft, name), path.join(folder, name));
  await rmdir(draft);
  for (const place of [folder, path.dirname(folder)]) await syncFolder(place).catch(() => undefined);
}

export async function makeBackup(folder: string, { recordings, ...flags }: BackupFlags): Promise<void> {
  const settings = await loadSettings(flags);
  checkSource(settings);
  let draft: string | undefined;
  try {
    draft = await startDraft(folder);
    const leftOut = await copyAll(settings, draft, recordings);
    const { contents, problems, digests } = await verifyCopy(draft);
    await publish(draft, digests);
    problems.unshift(...leftOut);
    for (const problem of problems) console.error(printable(problem));
    const verdict = problems.length > 0 ? 'with the faults above' : 'and verified';
    console.log(`Copied to ${folder}, ${verdict}: ${contents.join(', ')}.`);
    if (problems.length > 0) process.exitCode = 1;
  } catch (error) {
    if (draft) await rm(draft, { recursive: true, force: true });
    if (error instanceof InputError) throw error;
    const fix = "Run this as the server's user, and give it a folder on a disk with room.";
    throw new InputError('bad_config', folder, `has no backup: ${(error as Error).message}`, fix);
  }
}
