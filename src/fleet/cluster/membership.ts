import { setTimeout as sleep } from 'node:timers/promises';
import { connect, type NatsConnection, type NodeConnectionOptions } from '@nats-io/transport-node';
import { InputError } from '../../protocol/input-error.js';
import type { ClusterSettings } from '../../protocol/server-config.js';
import { type Buckets, openBuckets } from './buckets.js';
import { Lease } from './lease.js';
import { connectionOptions, outOfReach } from './nats.js';
import { remedyFor } from './remedies.js';

/** The time for which one lease lasts. */
export interface Term {
  connection: NatsConnection;
  buckets: Buckets;
  lease: Lease;
}

export interface TermWatcher {
  /** The node serves once this resolves. */
  began(term: Term): Promise<void>;
  /** All that the node owned may now be another's. */
  lost(cause: string): void;
  /** Once for each new cause, and with none when it is over. */
  cutOff(cause?: string): void;
}

const RETRY_MS = 300;

const explain = (error: unknown): string => `NATS: ${(error as Error).message || (error as Error).name}`;

/** Keeps a node in the cluster: connects, takes a lease, and takes a new one whenever that is lost. */
export class Membership {
  readonly #settings: ClusterSettings;
  readonly #options: NodeConnectionOptions;
  #watcher: TermWatcher | undefined;
  #connection: NatsConnection | undefined;
  #term: Term | undefined;
  #isConnected = false;
  #cause: string | undefined;
  #joining: Promise<unknown> | undefined;
  #hasLeft = false;

  private constructor(settings: ClusterSettings, options: NodeConnectionOptions) {
    this.#settings = settings;
    this.#options = options;
  }

  /** Throws an InputError. */
  static async prepare(settings: ClusterSettings): Promise<Membership> {
    return new Membership(settings, await connectionOptions(settings));
  }

  /** While the lease holds, also through a short outage. */
  get term(): Term | undefined {
    return this.#term?.lease.holds() ? this.#term : undefined;
  }

  get isReachable(): boolean {
    return this.#isConnected && this.term !== undefined;
  }

  /** For whoever needs NATS now. Throws a ServiceError. */
  reach(): Term {
    if (this.#term && this.isReachable) return this.#term;
    throw outOfReach(this.#cause ?? 'it is joining');
  }

  /** Resolves after the first try. It goes on trying by itself. */
  async start(watcher?: TermWatcher): Promise<void> {
    this.#watcher = watcher;
    if (!(await this.#tryToJoin())) void this.#rejoin();
  }

  /** For a command that cannot wait. Throws an InputError. */
  async join(): Promise<void> {
    if (await this.#tryToJoin()) return;
    await this.leave();
    throw new InputError('bad_config', 'nats', `cannot be joined (${this.#cause})`, remedyFor(this.#cause));
  }

  async leave(): Promise<void> {
    this.#hasLeft = true;
    const lease = this.isReachable ? this.#term?.lease : undefined;
    await lease?.surrender();
    await this.#connection?.close();
    await this.#joining;
    await this.#connection?.close();
  }

  #report(cause?: string): void {
    if (cause !== this.#cause && !this.#hasLeft) this.#watcher?.cutOff(cause);
    this.#cause = cause;
  }

  async #rejoin(): Promise<void> {
    do await sleep(RETRY_MS, undefined, { ref: false });
    while (!this.#hasLeft && !(await this.#tryToJoin()));
  }

  #tryToJoin(): Promise<boolean> {
    const attempt = this.#beginTerm().then(
      () => (this.#report(), true),
      (error: unknown) => (this.#report(explain(error)), false),
    );
    return (this.#joining = attempt);
  }

  async #beginTerm(): Promise<void> {
    // The library's own reconnecting would keep from us why it fails.
    if (!this.#isConnected) await this.#connect();
    const connection = this.#connection as NatsConnection;
    const buckets = await openBuckets(connection, this.#settings);
    const lease: Lease = new Lease(buckets, (cause) => this.#lose(lease, cause));
    await lease.take();
    const term = { connection, buckets, lease };
    try {
      await this.#watcher?.began(term);
      if (this.#hasLeft || !lease.holds()) throw new Error('the lease ended while the node was joining');
    } catch (error) {
      await lease.surrender();
      throw error;
    }
    this.#term = term;
  }

  async #connect(): Promise<void> {
    await this.#connection?.close();
    const connection = (this.#connection = await connect(this.#options));
    this.#isConnected = true;
    const note = (isConnected: boolean): void => {
      if (this.#connection !== connection) return;
      this.#isConnected = isConnected;
      if (this.#term) this.#report(isConnected ? undefined : 'the connection to NATS is lost');
    };
    void (async () => {
      for await (const { type } of connection.status())
        if (type === 'disconnect' || type === 'reconnect') note(type === 'reconnect');
    })();
    void connection.closed().then(() => note(false));
  }

  #lose(lease: Lease, cause: string): void {
    if (this.#term?.lease !== lease) return;
    this.#term = undefined;
    if (this.#hasLeft) return;
    this.#cause = cause;
    this.#watcher?.lost(cause);
    void this.#rejoin();
  }
}
