import { setTimeout as sleep } from 'node:timers/promises';
import type { PutResult, SessionState } from '../../protocol/rest.js';
import type { Rig } from '../../protocol/rig.js';
import { ServiceError } from '../../protocol/service-error.js';
import { covers } from '../../protocol/session-patterns.js';
import type { Admission } from '../common/connections.js';
import { SessionMovedError } from '../common/errors.js';
import { mapFulfilled } from '../common/slices.js';
import type { TailSource } from '../history/history.js';
import type { MapService } from '../maps/maps.js';
import type { FleetService, SessionCall, StateFilter } from '../service.js';
import { ClusterNode, type NodeOptions, type Peer } from './node.js';
import { ClusterRecordings } from './recordings.js';
import type { RemoteSubscriptions } from './remote-subscriptions.js';
import type { NodeClient } from './rpc-handlers.js';

const PAUSE_MS = { first: 5, longest: 200 };
/** How long a request is retried: long enough for the lease of a dead owner to expire. */
const RETRY_TIMEOUT = { leases: 2, extraMs: 5000 };

const isOverloaded = (error: unknown): boolean =>
  error instanceof ServiceError && error.code === 'server_full' && error.limit === undefined;

/**
 * Serves all sessions of a cluster from one node. A request goes to the node that owns the session, and this node takes
 * a session that has no owner.
 */
export class Cluster implements FleetService {
  readonly node: ClusterNode;
  readonly recordings: ClusterRecordings;
  readonly #options: NodeOptions;

  constructor(options: NodeOptions) {
    this.#options = options;
    this.node = new ClusterNode(options);
    this.recordings = new ClusterRecordings(this.node, (id, request) =>
      this.#withOwnerClient(id, (client) => client.request('startRecording', id, request)),
    );
    options.fleet.maps.shareWith({
      confirmUse: (id, map) => this.#withOwnerClient(id, (client) => client.request('confirmMapUse', id, map)),
      announce: (name) => this.node.requestAll((client) => client.request('mapChanged', name)),
    });
  }

  get maps(): MapService {
    return this.#options.fleet.maps;
  }

  get subscriptions(): RemoteSubscriptions {
    return this.node.subscriptions;
  }

  get isConnected(): boolean {
    return this.#options.membership.isReachable;
  }

  async start(): Promise<void> {
    await this.#options.fleet.start();
    await this.node.start();
    await this.#options.fleet.maps.tidy();
  }

  close(): Promise<void> {
    return this.node.close();
  }

  async ready(): Promise<void> {
    this.node.checkServing();
    this.#options.membership.requireTerm();
    await this.#options.fleet.ready();
  }

  state(id: string): Promise<SessionState> {
    return this.#withOwnerClient(id, (client) => client.request('state', id));
  }

  /** The sessions of a node that does not answer are listed as they were last stored. */
  async states({ idle = true, only }: StateFilter = {}): Promise<SessionState[]> {
    const { fleet, store } = this.#options;
    this.node.checkServing();
    const request = (client: NodeClient): Promise<SessionState[]> => client.request('states', only);
    const [own, others, ids] = await Promise.all([
      request(this.node.client),
      this.node.requestAll(request),
      idle ? store.ids() : [],
    ]);
    const states = new Map([own, ...others].flat().map((state) => [state.id, state]));
    const rest = ids.filter((id) => covers(only, id) && !states.has(id));
    return [...states.values(), ...(await mapFulfilled(rest, (id) => fleet.state(id)))].sort((a, b) =>
      a.id < b.id ? -1 : 1,
    );
  }

  /** If this node has no capacity for a new session, the session is offered to the peers. */
  put(id: string, rig: Rig): Promise<PutResult['result']> {
    return this.#withOwnerClient(id, async (client) => {
      const clients = [client, ...this.node.peers.map((peer) => peer.client)];
      for (let k = 0; ; k++) {
        try {
          return await clients[k].request('put', id, rig);
        } catch (error) {
          if (!isOverloaded(error) || k === clients.length - 1) throw error;
        }
      }
    });
  }

  delete(id: string): Promise<string | undefined> {
    return this.#withOwnerClient(id, (client) => client.request('delete', id));
  }

  readonly historyTail: TailSource = (id, range) =>
    this.#withOwnerClient(id, (client) => client.request('historyTail', id, range));

  readonly call: SessionCall = (id, method, ...[argument]) =>
    this.#withOwnerClient(id, (client) => client.request('call', id, method, argument)) as never;

  readonly change: SessionCall = (id, method, ...[argument]) =>
    this.#withOwnerClient(id, (client) => client.request('change', id, method, argument)) as never;

  admission(id: string, stream?: string): Promise<Admission> {
    const { fleet } = this.#options;
    return this.#withOwner(id, async (owner) => {
      if (!owner) return fleet.admission(id, stream);
      await owner.client.request('admit', id, stream, fleet.activeSessions.pool.spareCapacity);
      return owner.ingestRelay.admissionTo(id);
    });
  }

  #withOwnerClient<Result>(id: string, work: (client: NodeClient) => Promise<Result>): Promise<Result> {
    return this.#withOwner(id, (owner) => work((owner ?? this.node).client));
  }

  /** Runs `work` with the peer that owns the session, if any, and retries while the session is moving between nodes. */
  async #withOwner<Result>(id: string, work: (owner?: Peer) => Promise<Result>): Promise<Result> {
    const leaseMs = this.#options.membership.term?.buckets.leaseMs ?? 0;
    const deadline = performance.now() + RETRY_TIMEOUT.leases * leaseMs + RETRY_TIMEOUT.extraMs;
    for (let pause = PAUSE_MS.first; ; pause = Math.min(2 * pause, PAUSE_MS.longest)) {
      this.node.checkServing();
      try {
        return await work(await this.node.ownerOf(id));
      } catch (error) {
        if (!(error instanceof SessionMovedError) || performance.now() > deadline) throw error;
      }
      await sleep(pause);
    }
  }
}
