import { setTimeout as sleep } from 'node:timers/promises';
import { connect, type NatsConnection, type NodeConnectionOptions } from '@nats-io/transport-node';
import { InputError } from '../../../protocol/input-error.js';
import type { ClusterSettings } from '../../../protocol/server-config.js';
import { type Buckets, openBuckets } from './buckets.js';
import { clusterUnreachable, connectionOptions } from './connection.js';
import { connectionFixFor } from './connection-fixes.js';
import { Lease } from './lease.js';

/** The connection and the buckets that a node uses for as long as one lease lasts. */
export interface LeaseTerm {
  connection: NatsConnection;
  buckets: Buckets;
  lease: Lease;
}

export interface MembershipListener {
  /** Called when the node has taken a lease. The node starts serving once the promise resolves. */
  began(term: LeaseTerm): Promise<void>;
  /** Called when the lease is lost. Other nodes may now own the sessions that this node had. */
  lost(cause: string): void;
  /** Called once for each new reason why NATS is unreachable, and without a cause when it is reachable again. */
  cutOff(cause?: string): void;
}

const RETRY_MS = 300;

const explain = (error: unknown): string => `NATS: ${(error as Error).message || (error as Error).name}`;

/** Keeps a node in the cluster: connects to NATS, takes a lease, and takes a new lease whenever one is lost. */
export class Membership {
  readonly #settings: ClusterSettings;
  readonly #options: NodeConnectionOptions;
  #listener: MembershipListener | undefined;
  #connection: NatsConnection | undefined;
  #term: LeaseTerm | undefined;
  #isConnected = false;
  #cause: string | undefined;
  #joining: Promise<unknown> | undefined;
  #hasLeft = false;

  private constructor(settings: ClusterSettings, options: NodeConnectionOptions) {
    this.#settings = settings;
    this.#options = options;
  }

  /** Checks the settings without connecting. Throws an InputError if they cannot be used. */
  static async prepare(settings: ClusterSettings): Promise<Membership> {
    return new Membership(settings, await connectionOptions(settings));
  }

  /** The current term while its lease is valid, which it stays through a short outage of NATS. */
  get term(): LeaseTerm | undefined {
    return this.#term?.lease.isValid() ? this.#term : undefined;
  }

  get isReachable(): boolean {
    return this.#isConnected && this.term !== undefined;
  }

  /** Returns the current term, or throws a ServiceError if NATS cannot be used right now. */
  requireTerm(): LeaseTerm {
    if (this.#term && this.isReachable) return this.#term;
    throw clusterUnreachable(this.#cause ?? 'it is joining');
  }

  /** Resolves after the first attempt to join. If that fails, further attempts follow in the background. */
  async start(listener?: MembershipListener): Promise<void> {
    this.#listener = listener;
    if (!(await this.#tryToJoin())) void this.#rejoin();
  }

  /** Makes a single attempt to join, for a command that cannot wait. Throws an InputError if the attempt fails. */
  async join(): Promise<void> {
    if (await this.#tryToJoin()) return;
    await this.leave();
    throw new InputError('bad_config', 'nats', `cannot be joined (${this.#cause})`, connectionFixFor(this.#cause));
  }

  async leave(): Promise<void> {
    this.#hasLeft = true;
    const lease = this.isReachable ? this.#term?.lease : undefined;
    await lease?.release();
    await this.#connection?.close();
    // An attempt to join that was under way may have opened another connection.
    await this.#joining;
    await this.#connection?.close();
  }

  #report(cause?: string): void {
    if (cause !== this.#cause && !this.#hasLeft) this.#listener?.cutOff(cause);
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
    // A new connection is made, because the NATS library's own reconnection does not report why it fails.
    if (!this.#isConnected) await this.#connect();
    const connection = this.#connection as NatsConnection;
    const buckets = await openBuckets(connection, this.#settings);
    const lease: Lease = new Lease(buckets, (cause) => this.#lose(lease, cause));
    await lease.take();
    const term = { connection, buckets, lease };
    try {
      await this.#listener?.began(term);
      if (this.#hasLeft || !lease.isValid()) throw new Error('the lease ended while the node was joining');
    } catch (error) {
      await lease.release();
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
    this.#listener?.lost(cause);
    void this.#rejoin();
  }
}
