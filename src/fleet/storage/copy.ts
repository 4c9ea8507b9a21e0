import { SessionMovedError } from '../common/errors.js';
import { MapCatalog, readable } from './map-catalog.js';
import type { Store, StoredSession } from './store.js';

export type CopyOutcome = 'copied' | 'same' | 'differs' | 'inUse';

async function readWhole(store: Store, id: string): Promise<StoredSession> {
  const none = new Uint8Array();
  return { record: (await store.read(id, 'record')) ?? none, checkpoint: (await store.read(id, 'checkpoint')) ?? none };
}

const isSame = (a: StoredSession, b: StoredSession): boolean =>
  Buffer.compare(a.record, b.record) === 0 && Buffer.compare(a.checkpoint, b.checkpoint) === 0;

/** Copies a session between two stores byte for byte, and verifies the copy by reading it back. */
export async function copySession(id: string, from: Store, to: Store, { overwrite = false }): Promise<CopyOutcome> {
  const stored = await readWhole(from, id);
  try {
    await to.claim(id, { mayCreate: true });
    const found = await readWhole(to, id);
    if (isSame(found, stored)) return 'same';
    if (found.record.length > 0 && !overwrite) return 'differs';
    await to.write(id, stored);
    if (!isSame(await readWhole(to, id), stored)) throw new Error('what was read back differs from what was written');
    return 'copied';
  } catch (error) {
    if (error instanceof SessionMovedError) return 'inUse';
    throw error;
  } finally {
    await to.release(id);
  }
}

/**
 * Copies a map between two stores, and verifies the copy by reading it back. The notes of its users go with it, so it
 * cannot be deleted under the sessions that are copied next.
 */
export async function copyMap(name: string, from: Store, to: Store, { overwrite = false }): Promise<CopyOutcome> {
  const [source, target] = [new MapCatalog(from.maps), new MapCatalog(to.maps)];
  const [{ record }, { record: found }] = await Promise.all([source.find(name), target.find(name)]);
  if (!record || record instanceof Error) throw record ?? new Error('it is not in the store');
  const known = readable(found);
  if (found && known?.hash !== record.hash && !overwrite) return 'differs';
  const isSame = known?.hash === record.hash && (await target.isIntact(known));
  if (!isSame) {
    const [file, image] = await Promise.all(
      [record.file, record.image].map(async (part) => ({ content: await source.readWhole(part), sha256: part.sha256 })),
    );
    const copy = await target.put(name, { ...record, file, image });
    if (!(await target.isIntact(copy.record))) throw new Error('what was read back differs from what was written');
  }
  for (const session of (await source.users()).get(name) ?? []) await target.addUser(name, session);
  return isSame ? 'same' : 'copied';
}
