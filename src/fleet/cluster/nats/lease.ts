import { randomBytes } from 'node:crypto';
import { hostname, uptime } from 'node:os';
import { setTimeout as sleep } from 'node:timers/promises';
import { dateNow } from '../../../protocol/date.js';
import type { Buckets } from './buckets.js';
import { isConflict } from './connection.js';

/**
 * Times as shares of the lease's duration. The node trusts its lease for less time than NATS keeps the key, so their
 * clocks may run at slightly different rates.
 */
const SHARE = { trusted: 0.9, renewal: 0.15, retry: 0.03, timeout: 0.3 };

const readClocks = (): number[] => [performance.now(), dateNow(), 1000 * uptime()];

/**
 * The monotonic clock stops while a machine sleeps. The uptime goes on, but is slow to read, so it is asked only when
 * the date has moved further than `enough`. A date that was merely set forward thus ends no lease.
 */
function isOlderThan(enough: number, [steady, date, up]: number[]): boolean {
  return performance.now() - steady >= enough || (dateNow() - date >= enough && 1000 * uptime() - up >= enough);
}

/**
 * A node's right to own sessions: a key that NATS drops unless the node renews it by compare-and-set. One lease covers
 * all of the node's sessions. A lost lease is never regained, and the node rejoins under a new name.
 */
export class Lease {
  readonly node = randomBytes(6).toString('hex');
  readonly #buckets: Buckets;
  readonly #onLost: (cause: string) => void;
  readonly #value = JSON.stringify({ host: hostname(), pid: process.pid });
  #revision = 0;
  /** The time at which the last successful renewal was sent. */
  #renewedAt = readClocks();
  #timer: NodeJS.Timeout | undefined;
  #hasEnded = false;

  /** @param onLost is called once when the lease is lost, before `isValid` first returns false */
  constructor(buckets: Buckets, onLost: (cause: string) => void) {
    this.#buckets = buckets;
    this.#onLost = onLost;
  }

  async take(): Promise<void> {
    const sentAt = readClocks();
    this.#extend(await this.#buckets.leases.kv.create(this.node, this.#value), sentAt);
    void this.#keepRenewing();
  }

  /**
   * Reads the clocks instead of relying on the timer, so that the answer is right just after the process was frozen.
   */
  isValid(): boolean {
    if (isOlderThan(SHARE.trusted * this.#buckets.leaseMs, this.#renewedAt))
      this.lose('its lease could not be renewed in time');
    return !this.#hasEnded;
  }

  lose(cause: string): void {
    if (this.#hasEnded) return;
    this.#hasEnded = true;
    this.#onLost(cause);
  }

  /** Gives up the lease, which frees all of the node's sessions at once. If NATS is unreachable, the key expires. */
  async release(): Promise<void> {
    this.#hasEnded = true;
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
      if (!this.isValid()) return;
      pause = (await this.#renew().catch(() => false)) ? SHARE.renewal : SHARE.retry;
    }
  }

  async #renew(): Promise<boolean> {
    const { leases, leaseMs } = this.#buckets;
    const sentAt = readClocks();
    try {
      const revision = await leases.kv.update(this.node, this.#value, this.#revision, SHARE.timeout * leaseMs);
      if (this.isValid()) this.#extend(revision, sentAt);
      return true;
    } catch (error) {
      if (!isConflict(error)) throw error;
      // An earlier renewal whose answer was lost may have changed the revision.
      const entry = await leases.kv.get(this.node);
      if (entry?.operation === 'PUT') this.#revision = entry.revision;
      else this.lose('its lease is gone from NATS');
      return false;
    }
  }
}
