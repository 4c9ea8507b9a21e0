import { DEFAULT_CLUSTER } from '../../protocol/server-config.js';
import { SessionMovedError, shuttingDown } from '../common/errors.js';
import { waitUntil, withTimeout } from '../common/timeouts.js';
import type { Fleet } from '../fleet.js';
import { IngestRelay } from './ingest-relay.js';
import { clusterUnreachable } from './nats/connection.js';
import type { LeaseTerm, Membership } from './nats/membership.js';
import type { NatsStore } from './nats/nats-store.js';
import { Peers } from './peers.js';
import { RemoteSubscriptions } from './remote-subscriptions.js';
import type { RpcChannel } from './rpc-channel.js';
import { localClient, type NodeClient, rpcHandlers, type RpcHandlers } from './rpc-handlers.js';
import { SubscriptionRelay } from './subscription-relay.js';

/** The means of talking to one other node. */
export interface Peer {
  client: NodeClient;
  ingestRelay: IngestRelay;
  subscriptionRelay: SubscriptionRelay;
}

export interface ClusterObserver {
  /** Called with the reason when the node cannot reach NATS, and without one when it can again. */
  cutOff(cause?: string): void;
  leaseLost(cause: string, sessions: number): void;
  fault(error: unknown): void;
}

export interface NodeOptions {
  cluster?: string;
  membership: Membership;
  store: NatsStore;
  fleet: Fleet;
  observer: ClusterObserver;
}

/** How long an operation that involves all peers waits for a peer that may be dead. */
const PEER_TIMEOUT_MS = 2000;

/** This server as a member of the cluster: what it does when it joins, finds a peer, loses its lease, or leaves. */
export class ClusterNode {
  readonly client: NodeClient;
  readonly subscriptions: RemoteSubscriptions;
  leasesLost = 0;
  readonly #options: NodeOptions;
  readonly #handlers: RpcHandlers;
  #peers: Peers<Peer> | undefined;
  #isLeaving = false;

  constructor(options: NodeOptions) {
    this.#options = options;
    this.#handlers = rpcHandlers(options.fleet, () => {
      if (this.#isLeaving || !options.membership.term) throw new SessionMovedError();
    });
    this.client = localClient(this.#handlers);
    this.subscriptions = new RemoteSubscriptions({
      local: options.fleet.subscriptions,
      relays: () => this.peers.map(({ subscriptionRelay }) => subscriptionRelay),
      catchUp: async () => {
        await this.requestAll((client) => client.request('ping'));
        this.checkServing();
      },
    });
  }

  get peers(): Peer[] {
    return this.#peers?.all ?? [];
  }

  /** Throws a ServiceError if the node is shutting down or has no lease. */
  checkServing(): void {
    if (this.#isLeaving) throw shuttingDown();
    if (!this.#options.membership.term) this.#options.membership.requireTerm();
  }

  start(): Promise<void> {
    return this.#options.membership.start({
      began: (term) => this.#beginTerm(term),
      lost: (cause) => this.#onLeaseLost(cause),
      cutOff: (cause) => this.#options.observer.cutOff(cause),
    });
  }

  /** Resolves with the peer that owns the session, or with undefined if no peer does. */
  async ownerOf(id: string): Promise<Peer | undefined> {
    const { fleet, store } = this.#options;
    const node = fleet.activeSessions.get(id) ? undefined : await store.ownerOf(id);
    if (node === undefined) return undefined;
    const owner = await this.#peers?.find(node).catch(() => undefined);
    if (!owner) throw new SessionMovedError();
    return owner;
  }

  /** Sends a request to every peer, and resolves with the answers that succeed in time. */
  async requestAll<Answer>(send: (client: NodeClient) => Promise<Answer>): Promise<Answer[]> {
    const requests = this.peers.map(({ client }) => withTimeout(PEER_TIMEOUT_MS, send(client)).catch(() => undefined));
    return (await Promise.all(requests)).filter((answer) => answer !== undefined);
  }

  /** Resolves when the peers have received all that was sent to them so far, or one of them seems to be dead. */
  async flush(): Promise<void> {
    await this.#peers?.flush();
  }

  /** Leaves the cluster, after this node's own robots have left. Releasing the lease frees all sessions at once. */
  async close(): Promise<void> {
    this.#isLeaving = true;
    const { fleet, store, membership } = this.#options;
    for (const { ingestRelay } of this.peers) ingestRelay.closeRemoteSockets();
    await waitUntil(
      PEER_TIMEOUT_MS,
      () => !membership.isReachable || !this.peers.some(({ ingestRelay }) => ingestRelay.hasRemoteSockets),
    );
    await fleet.close();
    // No robot resends what the last checkpoints cover, so its poses must reach the other nodes' subscribers now.
    await waitUntil(
      PEER_TIMEOUT_MS,
      () => !membership.isReachable || !this.peers.some(({ subscriptionRelay }) => subscriptionRelay.hasUnsent),
    );
    if (membership.isReachable) await this.flush();
    this.#peers?.close(shuttingDown());
    await store.close();
  }

  /** Waits for the peers to announce their subscriptions, so that the node takes no session before it knows them. */
  async #beginTerm(term: LeaseTerm): Promise<void> {
    this.#peers?.close(new SessionMovedError());
    this.#peers = new Peers(term, {
      cluster: this.#options.cluster ?? DEFAULT_CLUSTER,
      onJoin: (channel) => this.#addPeer(channel),
      onLeave: ({ ingestRelay, subscriptionRelay }, reason) => [ingestRelay.end(reason), subscriptionRelay.end()],
      onFault: (error) => this.#options.observer.fault(error),
    });
    await this.#peers.refresh();
    await this.requestAll((client) => client.request('ping'));
  }

  #addPeer(channel: RpcChannel): Peer {
    const { fleet } = this.#options;
    const subscriptionRelay = new SubscriptionRelay(channel, fleet.subscriptions, (subscription) =>
      this.subscriptions.subscribersOf(subscription),
    );
    this.subscriptions.announceTo(subscriptionRelay);
    return { client: channel.serve(this.#handlers), ingestRelay: new IngestRelay(channel, fleet), subscriptionRelay };
  }

  /** Drops the sessions unsaved, since other nodes may own them already. Robots resend what no checkpoint covers. */
  #onLeaseLost(cause: string): void {
    const { fleet, store, observer } = this.#options;
    const [sessions, reason] = [fleet.activeSessions.all(), clusterUnreachable(cause)];
    this.leasesLost++;
    store.forgetClaims();
    this.#peers?.close(reason);
    for (const session of sessions) fleet.activeSessions.evict(session, reason);
    this.subscriptions.closeAll(reason);
    observer.leaseLost(cause, sessions.length);
  }
}
