import { SessionMovedError } from '../../common/errors.js';
import { KeyedQueue } from '../../common/keyed-queue.js';
import { withTimeout } from '../../common/timeouts.js';
import type { MapStore } from '../../storage/map-store.js';
import type { Store, StoredSession } from '../../storage/store.js';
import { Claim, findEntry, otherOwnerOf } from './claim.js';
import { asOutage, clusterUnreachable, isFull } from './connection.js';
import type { LeaseTerm, Membership } from './membership.js';
import { natsMapStore } from './nats-map-store.js';
import type { SessionEntry } from './session-entry.js';

/** Without this timeout, the NATS library would wait for ever for a chunk that was lost with a connection. */
const LONGEST_READ_MS = 10_000;

export interface NatsStoreOptions {
  /** Each write of a checkpoint waits for this first. */
  beforeWrite?: () => Promise<void>;
}

/** The store that a cluster shares. Records are in a NATS key-value bucket, and checkpoints in its object store. */
export class NatsStore implements Store {
  readonly maps: MapStore;
  readonly #membership: Membership;
  readonly #beforeWrite: NatsStoreOptions['beforeWrite'];
  readonly #queue = new KeyedQueue();
  readonly #claims = new Map<string, Claim>();

  constructor(membership: Membership, { beforeWrite }: NatsStoreOptions = {}) {
    this.maps = natsMapStore(membership);
    this.#membership = membership;
    this.#beforeWrite = beforeWrite;
  }

  get owned(): number {
    return [...this.#claims.keys()].filter((id) => this.owns(id)).length;
  }

  ids(): Promise<string[]> {
    return this.#request(({ buckets }) => buckets.sessions.keys());
  }

  async has(id: string): Promise<boolean> {
    return (await this.read(id, 'record')) !== undefined;
  }

  /** Sessions that are claimed but not yet written already have a key, so the bucket's size includes them. */
  count(): Promise<number> {
    return this.#request(({ buckets }) => buckets.sessions.size());
  }

  /** Resolves with the node that owns the session, unless that is this node or there is none. */
  ownerOf(id: string): Promise<string | undefined> {
    return this.#request(async (term) => otherOwnerOf(term, (await findEntry(term, id)).entry));
  }

  claim(id: string, { mayCreate }: { mayCreate: boolean }): Promise<void> {
    return this.#queue.run(id, async () => {
      if (this.owns(id)) return;
      const claim = await this.#request((term) => Claim.take(term, id, mayCreate));
      if (claim) this.#claims.set(id, claim);
    });
  }

  owns(id: string): boolean {
    return this.#claims.get(id)?.term.lease.isValid() ?? false;
  }

  /** If NATS is unreachable, requests for the session keep coming to this node, which then claims it again. */
  release(id: string): Promise<void> {
    return this.#queue.run(id, async () => {
      const claim = this.#claims.get(id);
      this.#claims.delete(id);
      if (this.#membership.isReachable) await claim?.release().catch(() => undefined);
    });
  }

  read(id: string, part: keyof StoredSession): Promise<Uint8Array | undefined> {
    return this.#request(async (term) => {
      const entry = this.owns(id) ? this.#claims.get(id)?.entry : (await findEntry(term, id)).entry;
      if (part === 'checkpoint') return this.#checkpointOf(term, entry);
      return entry?.record.length ? entry.record : undefined;
    });
  }

  write(id: string, stored: StoredSession): Promise<void> {
    return this.#change(id, async (claim) => {
      await this.#beforeWrite?.();
      await claim.write(stored);
    });
  }

  remove(id: string): Promise<void> {
    const removal = this.#change(id, async (claim) => {
      await claim.remove();
      this.#claims.delete(id);
    });
    return removal.catch((error: unknown) => Promise.reject(asOutage(error)));
  }

  /** Drops all claims without telling NATS, after the lease that they depend on is lost. */
  forgetClaims(): void {
    this.#claims.clear();
  }

  close(): Promise<void> {
    return this.#membership.leave();
  }

  async #request<Result>(operation: (term: LeaseTerm) => Promise<Result>): Promise<Result> {
    return operation(this.#membership.requireTerm()).catch((error: unknown) => Promise.reject(asOutage(error)));
  }

  #change(id: string, change: (claim: Claim) => Promise<void>): Promise<void> {
    const claimed = this.#claims.get(id);
    return this.#queue.run(id, async () => {
      const claim = claimed ?? this.#claims.get(id);
      if (!claim) throw new SessionMovedError();
      this.#membership.requireTerm();
      await change(claim).catch((error: unknown) => {
        if (error instanceof SessionMovedError && this.#claims.get(id) === claim) this.#claims.delete(id);
        throw isFull(error) ? error : asOutage(error);
      });
    });
  }

  async #checkpointOf({ buckets }: LeaseTerm, entry?: SessionEntry): Promise<Uint8Array | undefined> {
    if (!entry?.checkpoint) return undefined;
    const bytes = await withTimeout(LONGEST_READ_MS, buckets.checkpoints.get(entry.checkpoint));
    if (bytes === undefined) throw clusterUnreachable('a checkpoint did not arrive');
    return bytes ?? undefined;
  }
}
