import { ServiceError } from '../../protocol/service-error.js';
import type { Membership, Term } from '../cluster/membership.js';
import { isFull, outOfReach } from '../cluster/nats.js';
import { KeyedQueue } from '../keyed-queue.js';
import { within } from '../patience.js';
import { Moved } from '../refusal.js';
import { Claim, findEntry, rivalIn } from './nats-claim.js';
import type { Entry } from './nats-entry.js';
import type { Store, Stored } from './store.js';

/** The library would wait for ever for a chunk that was lost with a connection. */
const LONGEST_READ_MS = 10_000;

const asOutage = (error: unknown): ServiceError =>
  error instanceof ServiceError ? error : outOfReach(`NATS: ${(error as Error).message}`);

/** Records in a key-value bucket, and checkpoints in the object store. */
export class NatsStore implements Store {
  beforeWrite: (() => Promise<void> | undefined) | undefined;
  readonly #membership: Membership;
  readonly #turns = new KeyedQueue();
  readonly #claims = new Map<string, Claim>();

  constructor(membership: Membership) {
    this.#membership = membership;
  }

  get owned(): number {
    return [...this.#claims.keys()].filter((id) => this.holds(id)).length;
  }

  ids(): Promise<string[]> {
    return this.#ask(({ buckets }) => buckets.sessions.keys());
  }

  async has(id: string): Promise<boolean> {
    return (await this.read(id, 'record')) !== undefined;
  }

  /** A claim has a key, so those are counted anyway. */
  count(): Promise<number> {
    return this.#ask(({ buckets }) => buckets.sessions.size());
  }

  /** The other node that owns it, if one does. */
  ownerOf(id: string): Promise<string | undefined> {
    return this.#ask(async (term) => rivalIn(term, (await findEntry(term, id)).entry));
  }

  claim(id: string, { mayCreate }: { mayCreate: boolean }): Promise<void> {
    return this.#turns.run(id, async () => {
      if (this.holds(id)) return;
      const claim = await this.#ask((term) => Claim.take(term, id, mayCreate));
      if (claim) this.#claims.set(id, claim);
    });
  }

  holds(id: string): boolean {
    return this.#claims.get(id)?.term.lease.holds() ?? false;
  }

  /** If NATS cannot be told, requests keep coming to this node, which then claims it again. */
  release(id: string): Promise<void> {
    return this.#turns.run(id, async () => {
      const claim = this.#claims.get(id);
      this.#claims.delete(id);
      if (this.#membership.isReachable) await claim?.release().catch(() => undefined);
    });
  }

  read(id: string, part: keyof Stored): Promise<Uint8Array | undefined> {
    return this.#ask(async (term) => {
      const entry = this.holds(id) ? this.#claims.get(id)?.entry : (await findEntry(term, id)).entry;
      if (part === 'checkpoint') return this.#checkpointOf(term, entry);
      return entry?.record.length ? entry.record : undefined;
    });
  }

  write(id: string, stored: Stored): Promise<void> {
    return this.#change(id, async (claim) => {
      await this.beforeWrite?.();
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

  /** For when the lease that they rested on is lost. */
  forgetClaims(): void {
    this.#claims.clear();
  }

  close(): Promise<void> {
    return this.#membership.leave();
  }

  async #ask<Answer>(question: (term: Term) => Promise<Answer>): Promise<Answer> {
    return question(this.#membership.reach()).catch((error: unknown) => Promise.reject(asOutage(error)));
  }

  #change(id: string, change: (claim: Claim) => Promise<void>): Promise<void> {
    const claimed = this.#claims.get(id);
    return this.#turns.run(id, async () => {
      const claim = claimed ?? this.#claims.get(id);
      if (!claim) throw new Moved();
      this.#membership.reach();
      await change(claim).catch((error: unknown) => {
        if (error instanceof Moved && this.#claims.get(id) === claim) this.#claims.delete(id);
        throw isFull(error) ? error : asOutage(error);
      });
    });
  }

  async #checkpointOf({ buckets }: Term, entry?: Entry): Promise<Uint8Array | undefined> {
    if (!entry?.checkpoint) return undefined;
    const bytes = await within(LONGEST_READ_MS, buckets.checkpoints.get(entry.checkpoint));
    if (bytes === undefined) throw outOfReach('a checkpoint did not arrive');
    return bytes ?? undefined;
  }
}
