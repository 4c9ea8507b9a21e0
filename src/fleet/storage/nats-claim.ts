import { ServiceError } from '../../protocol/service-error.js';
import type { Term } from '../cluster/membership.js';
import { isConflict, isFull } from '../cluster/nats.js';
import { Moved } from '../refusal.js';
import { laterFormat } from './formats.js';
import { blankEntry, decodeEntry, encodeEntry, type Entry, ENTRY_FORMATS } from './nats-entry.js';
import type { StoredObject } from './nats-objects.js';
import type { Stored } from './store.js';

interface Found {
  entry?: Entry;
  /** 0 if there has never been one. */
  revision: number;
}

export async function findEntry({ buckets }: Term, id: string): Promise<Found> {
  const found = await buckets.sessions.kv.get(id);
  return { entry: found?.operation === 'PUT' ? decodeEntry(found.value) : undefined, revision: found?.revision ?? 0 };
}

/** The other node that owns it, if one does. */
export async function rivalIn({ buckets, lease }: Term, entry?: Entry): Promise<string | undefined> {
  if (entry?.owner === undefined || entry.owner === lease.node) return undefined;
  return (await buckets.leases.kv.get(entry.owner))?.operation === 'PUT' ? entry.owner : undefined;
}

function refuseLater(id: string, { formats }: Entry): void {
  const later = laterFormat(formats, ENTRY_FORMATS);
  if (!later) return;
  const problem = `the session "${id}" was stored by a later release (${later})`;
  throw new ServiceError('unavailable', problem, 'Upgrade this node, or use one that has been upgraded.');
}

/** A node's ownership of one session. Every change is a compare-and-set on the revision that it last wrote. */
export class Claim {
  readonly term: Term;
  readonly #id: string;
  #entry: Entry;
  /** Undefined after a write without an answer, which may have worked. */
  #revision: number | undefined;
  /** The checkpoint in force, and those that may be. */
  #objects: StoredObject[];
  /** The last owner did not let go, and may have been writing. */
  #mayHaveLitter: boolean;

  private constructor(term: Term, id: string, entry: Entry, revision: number) {
    this.term = term;
    this.#id = id;
    this.#entry = entry;
    this.#revision = revision;
    this.#objects = entry.checkpoint === undefined ? [] : [{ name: entry.checkpoint }];
    this.#mayHaveLitter = entry.owner !== undefined || entry.hasLitter === true;
  }

  /** Undefined if there is no such session. Rejects with Moved if it has an owner. */
  static async take(term: Term, id: string, mayCreate: boolean): Promise<Claim | undefined> {
    const { entry = mayCreate ? blankEntry() : undefined, revision } = await findEntry(term, id);
    if (!entry) return undefined;
    if (await rivalIn(term, entry)) throw new Moved();
    refuseLater(id, entry);
    const claim = new Claim(term, id, entry, revision);
    await claim.#commit({ ...entry, owner: term.lease.node });
    return claim;
  }

  get entry(): Entry {
    return this.#entry;
  }

  async write({ record, checkpoint }: Stored): Promise<void> {
    await this.#confirm();
    const { buckets, lease } = this.term;
    await this.#lookForLitter();
    const object = await buckets.checkpoints.put(this.#id, checkpoint);
    this.#objects.push(object);
    try {
      await this.#commit({ formats: ENTRY_FORMATS, owner: lease.node, checkpoint: object.name, record });
    } catch (error) {
      // After any other failure, the write may have worked.
      if (error instanceof Moved || isFull(error)) await this.#discard(this.#objects.splice(-1));
      throw error;
    }
    await this.#discard(this.#objects.splice(0, this.#objects.length - 1));
  }

  async release(): Promise<void> {
    await this.#confirm();
    if (this.#entry.record.length === 0) return this.remove();
    await this.#commit({
      ...this.#entry,
      owner: undefined,
      hasLitter: this.#mayHaveLitter || this.#objects.length > 1,
    });
  }

  async remove(): Promise<void> {
    const { sessions, checkpoints } = this.term.buckets;
    const objects = await checkpoints.list(this.#id);
    await this.#change((revision) => sessions.delete(this.#id, revision));
    await this.#discard(objects);
  }

  /** What exists before our next compare-and-set, and is not named by it, will never be in force. */
  async #lookForLitter(): Promise<void> {
    const { checkpoints } = this.term.buckets;
    // A listing is slow, so sessions that were taken over together do it in different checkpoints.
    if (!this.#mayHaveLitter || checkpoints.isListing) return;
    const found = await checkpoints.list(this.#id);
    this.#objects.push(...found.filter(({ name }) => !this.#objects.some((known) => known.name === name)));
    this.#mayHaveLitter = false;
  }

  /** Returns the revision. */
  async #confirm(): Promise<number> {
    if (this.#revision === undefined) {
      const { entry, revision } = await findEntry(this.term, this.#id);
      if (entry?.owner !== this.term.lease.node) throw new Moved();
      [this.#entry, this.#revision] = [entry, revision];
    }
    if (!this.term.lease.holds()) throw new Moved();
    return this.#revision;
  }

  async #change<Result>(request: (revision: number) => Promise<Result>): Promise<Result> {
    const revision = await this.#confirm();
    this.#revision = undefined;
    return request(revision).catch((error: unknown) =>
      Promise.reject(isConflict(error) ? new Moved() : (error as Error)),
    );
  }

  async #commit(entry: Entry): Promise<void> {
    const { kv } = this.term.buckets.sessions;
    this.#revision = await this.#change((previousSeq) => kv.put(this.#id, encodeEntry(entry), { previousSeq }));
    this.#entry = entry;
  }

  async #discard(objects: StoredObject[]): Promise<void> {
    await Promise.all(objects.map((object) => this.term.buckets.checkpoints.discard(object)));
  }
}
