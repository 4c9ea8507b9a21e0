import { randomBytes } from 'node:crypto';
import { ServiceError } from '../../../protocol/service-error.js';
import { SessionMovedError } from '../../common/errors.js';
import { laterFormat } from '../../storage/formats.js';
import type { StoredSession } from '../../storage/store.js';
import type { StoredObject } from './object-bucket.js';
import { isConflict, isFull } from './connection.js';
import type { LeaseTerm } from './membership.js';
import { blankEntry, decodeEntry, encodeEntry, ENTRY_FORMATS, type SessionEntry } from './session-entry.js';

interface Found {
  entry?: SessionEntry;
  /** The key's revision, or 0 if the key has never existed. */
  revision: number;
}

export async function findEntry({ buckets }: LeaseTerm, id: string): Promise<Found> {
  const found = await buckets.sessions.kv.get(id);
  return {
    entry: found?.operation === 'PUT' ? decodeEntry(id, found.value) : undefined,
    revision: found?.revision ?? 0,
  };
}

/** Returns the entry's owner, if that is another node and still has its lease. */
export async function otherOwnerOf({ buckets, lease }: LeaseTerm, entry?: SessionEntry): Promise<string | undefined> {
  if (entry?.owner === undefined || entry.owner === lease.node) return undefined;
  return (await buckets.leases.kv.get(entry.owner))?.operation === 'PUT' ? entry.owner : undefined;
}

function checkEntryFormats(id: string, { formats }: SessionEntry): void {
  const later = laterFormat(formats, ENTRY_FORMATS);
  if (!later) return;
  const problem = `the session "${id}" was stored by a later release (${later})`;
  throw new ServiceError('unavailable', problem, 'Upgrade this node, or use one that has been upgraded.');
}

/** A node's ownership of one session. Every change is a compare-and-set on the revision that the node last wrote. */
export class Claim {
  readonly term: LeaseTerm;
  readonly #id: string;
  #entry: SessionEntry;
  /** The revision last written. It is unknown after a write that got no answer, since that write may have worked. */
  #revision: number | undefined;
  /** The object of the current checkpoint, and any others that an unanswered write may have made current. */
  #objects: StoredObject[];
  /** Whether unused checkpoint objects may be left, as when the last owner died during a write. */
  #mayHaveOrphans: boolean;

  private constructor(term: LeaseTerm, id: string, entry: SessionEntry, revision: number) {
    this.term = term;
    this.#id = id;
    this.#entry = entry;
    this.#revision = revision;
    this.#objects = entry.checkpoint === undefined ? [] : [{ name: entry.checkpoint }];
    this.#mayHaveOrphans = entry.owner !== undefined || entry.hasLitter === true;
  }

  /** Resolves with undefined if there is no such session. Rejects with SessionMovedError if another node owns it. */
  static async take(term: LeaseTerm, id: string, mayCreate: boolean): Promise<Claim | undefined> {
    const { entry = mayCreate ? blankEntry() : undefined, revision } = await findEntry(term, id);
    if (!entry) return undefined;
    if (await otherOwnerOf(term, entry)) throw new SessionMovedError();
    checkEntryFormats(id, entry);
    const claim = new Claim(term, id, entry, revision);
    await claim.#commit({ ...entry, owner: term.lease.node });
    return claim;
  }

  get entry(): SessionEntry {
    return this.#entry;
  }

  async write({ record, checkpoint }: StoredSession): Promise<void> {
    await this.#confirmRevision();
    const { buckets, lease } = this.term;
    await this.#findOrphans();
    // The name is never reused, so that no write can damage the current checkpoint.
    const object = await buckets.checkpoints.put(`${this.#id}.${randomBytes(8).toString('hex')}`, checkpoint);
    this.#objects.push(object);
    try {
      await this.#commit({ formats: ENTRY_FORMATS, owner: lease.node, checkpoint: object.name, record });
    } catch (error) {
      // Only these failures prove that the entry was not written. After any other, it may name the new object.
      if (error instanceof SessionMovedError || isFull(error)) await this.#discard(this.#objects.splice(-1));
      throw error;
    }
    await this.#discard(this.#objects.splice(0, this.#objects.length - 1));
  }

  async release(): Promise<void> {
    await this.#confirmRevision();
    if (this.#entry.record.length === 0) return this.remove();
    await this.#commit({
      ...this.#entry,
      owner: undefined,
      hasLitter: this.#mayHaveOrphans || this.#objects.length > 1,
    });
  }

  async remove(): Promise<void> {
    const { sessions, checkpoints } = this.term.buckets;
    const objects = await checkpoints.list(`${this.#id}.*`);
    await this.#change((revision) => sessions.delete(this.#id, revision));
    await this.#discard(objects);
  }

  /** Finds objects to delete: one that exists before the next compare-and-set and is not named by it is never used. */
  async #findOrphans(): Promise<void> {
    const { checkpoints } = this.term.buckets;
    // Listing is slow, so sessions that were taken over together each do it during a different checkpoint.
    if (!this.#mayHaveOrphans || checkpoints.isListing) return;
    const found = await checkpoints.list(`${this.#id}.*`);
    this.#objects.push(...found.filter(({ name }) => !this.#objects.some((known) => known.name === name)));
    this.#mayHaveOrphans = false;
  }

  /** Returns the entry's revision, read again if unknown. Throws SessionMovedError if the claim is lost. */
  async #confirmRevision(): Promise<number> {
    if (this.#revision === undefined) {
      const { entry, revision } = await findEntry(this.term, this.#id);
      if (entry?.owner !== this.term.lease.node) throw new SessionMovedError();
      [this.#entry, this.#revision] = [entry, revision];
    }
    if (!this.term.lease.isValid()) throw new SessionMovedError();
    return this.#revision;
  }

  async #change<Result>(request: (revision: number) => Promise<Result>): Promise<Result> {
    const revision = await this.#confirmRevision();
    this.#revision = undefined;
    return request(revision).catch((error: unknown) =>
      Promise.reject(isConflict(error) ? new SessionMovedError() : (error as Error)),
    );
  }

  async #commit(entry: SessionEntry): Promise<void> {
    const { kv } = this.term.buckets.sessions;
    this.#revision = await this.#change((previousSeq) =>
      kv.put(this.#id, encodeEntry(this.#id, entry), { previousSeq }),
    );
    this.#entry = entry;
  }

  async #discard(objects: StoredObject[]): Promise<void> {
    await Promise.all(objects.map((object) => this.term.buckets.checkpoints.discard(object)));
  }
}
