import { randomBytes } from 'node:crypto';
import { hostname } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Buckets } from './buckets.js';
import { isConflict } from './nats.js';

/** Shares of the lease's time. The node gives up before NATS lets the key expire, so clocks may run at unequal rates. */
const SHARE = { trusted: 0.9, renewal: 0.15, retry: 0.03, timeout: 0.3 };

/** Neither clock will do alone: one stands still while a machine sleeps, and the other can be set back. */
const stamp = (): number[] => [performance.now(), Date.now()];

/**
 * A node's right to own sessions: a key that NATS drops unless it is renewed, by compare-and-set. One serves all of the
 * node's sessions. It is never regained: a node that has lost it comes back under a new name.
 */
export class Lease {
  readonly node = randomBytes(6).toString('hex');
  readonly #buckets: Buckets;
  readonly #onLost: (cause: string) => void;
  readonly #value = JSON.stringify({ host: hostname(), pid: process.pid });
  #revision = 0;
  /** When the last renewal that worked was sent. */
  #renewedAt = stamp();
  #timer: NodeJS.Timeout | undefined;
  #isOver = false;

  /** @param onLost is called once, before `holds` first says no */
  constructor(buckets: Buckets, onLost: (cause: string) => void) {
    this.#buckets = buckets;
    this.#onLost = onLost;
  }

  async take(): Promise<void> {
    const sentAt = stamp();
    this.#extend(await this.#buckets.leases.kv.create(this.node, this.#value), sentAt);
    void this.#keepRenewing();
  }

  /** By the clock, so that it is right in the first instant after a freeze. */
  holds(): boolean {
    const [steady, wall] = this.#renewedAt;
    const age = Math.max(performance.now() - steady, Date.now() - wall);
    if (age >= SHARE.trusted * this.#buckets.leaseMs) this.lose('its lease could not be renewed in time');
    return !this.#isOver;
  }

  lose(cause: string): void {
    if (this.#isOver) return;
    this.#isOver = true;
    this.#onLost(cause);
  }

  /** Frees all of the node's sessions at once. If NATS cannot be told, the key expires. */
  async surrender(): Promise<void> {
    this.#isOver = true;
    clearTimeout(this.#timer);
    await this.#buckets.leases.delete(this.node).catch(() => undefined);
  }

  #extend(revision: number, sentAt: number[]): void {
    [this.#revision, this.#renewedAt] = [revision, sentAt];
    clearTimeout(this.#timer);
    const left = sentAt[0] + SHARE.trusted * this.#buckets.leaseMs - performance.now();
    this.#timer = setTimeout(() => this.lose('its lease could not be renewed in time'), left).unref();
  }

  async #keepRenewing(): Promise<void> {
    for (let pause = SHARE.renewal; ;) {
      await sleep(pause * this.#buckets.leaseMs, undefined, { ref: false });
      if (!this.holds()) return;
      pause = (await this.#renew().catch(() => false)) ? SHARE.renewal : SHARE.retry;
    }
  }

  async #renew(): Promise<boolean> {
    const { leases, leaseMs } = this.#buckets;
    const sentAt = stamp();
    try {
      const revision = await leases.kv.update(this.node, this.#value, this.#revision, SHARE.timeout * leaseMs);
      if (this.holds()) this.#extend(revision, sentAt);
      return true;
    } catch (error) {
      if (!isConflict(error)) throw error;
      // A renewal whose answer was lost may have worked.
      const entry = await leases.kv.get(this.node);
      if (entry?.operation === 'PUT') this.#revision = entry.revision;
      else this.lose('its lease is gone from NATS');
      return false;
    }
  }
}
