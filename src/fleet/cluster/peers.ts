import type { Subscription } from '@nats-io/transport-node';
import type { ServiceError } from '../../protocol/service-error.js';
import { CoalescedTask } from '../common/coalesced-task.js';
import { SessionMovedError } from '../common/errors.js';
import { waitUntil } from '../common/timeouts.js';
import type { LeaseTerm } from './nats/membership.js';
import { RpcChannel } from './rpc-channel.js';

/** The interval between two listings of the nodes, as a share of the lease's duration. */
const REFRESH_SHARE = 0.1;
const FLUSH_MS = 1000;
/** An empty packet tells a node that a peer has seen its lease expire. */
const LEASE_EXPIRED = new Uint8Array();

export interface PeersOptions<Peer> {
  cluster: string;
  onJoin(channel: RpcChannel): Peer;
  onLeave(peer: Peer, reason: ServiceError): void;
  onFault(error: unknown): void;
}

/** The other nodes that have a lease, and an RPC channel to each. A channel lasts exactly as long as both leases. */
export class Peers<Peer> {
  readonly #term: LeaseTerm;
  readonly #options: PeersOptions<Peer>;
  readonly #members = new Map<string, { channel: RpcChannel; peer: Peer }>();
  readonly #departed = new Set<string>();
  readonly #inbox: Subscription;
  readonly #timer: NodeJS.Timeout;
  readonly #refreshing = new CoalescedTask(() => this.#list().then((nodes) => this.#update(nodes)));
  #isClosed = false;

  constructor(term: LeaseTerm, options: PeersOptions<Peer>) {
    this.#term = term;
    this.#options = options;
    this.#inbox = term.connection.subscribe(this.#subject(term.lease.node, '*'), {
      callback: (error, { subject, data }) => {
        if (!error) this.#receive(subject.slice(subject.lastIndexOf('.') + 1), data);
      },
    });
    const poll = (): void =>
      term.lease.isValid() ? void this.refresh().catch(() => undefined) : this.close(new SessionMovedError());
    this.#timer = setInterval(poll, REFRESH_SHARE * term.buckets.leaseMs).unref();
  }

  get all(): Peer[] {
    return [...this.#members.values()].map(({ peer }) => peer);
  }

  /** Resolves when every peer has received all that was sent so far, or after a timeout if a peer seems to be dead. */
  flush(): Promise<void> {
    const checks = [...this.#members.values()].map(({ channel }) => channel.deliveryCheck());
    return waitUntil(FLUSH_MS, () => checks.every((hasArrived) => hasArrived()));
  }

  async find(node: string): Promise<Peer | undefined> {
    if (!this.#members.has(node)) await this.refresh();
    return this.#members.get(node)?.peer;
  }

  /** Updates the list of peers. Listings never overlap, so that an older one cannot undo a newer one. */
  refresh(): Promise<void> {
    return this.#refreshing.run();
  }

  close(reason: ServiceError): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    clearInterval(this.#timer);
    this.#inbox.unsubscribe();
    for (const node of this.#members.keys()) this.#drop(node, reason);
  }

  /** The 1 in the subject is the version of the packet format in reliable-transport.ts. */
  #subject(to: string, from: string): string {
    return `${this.#options.cluster}.link1.${to}.${from}`;
  }

  #publish(node: string, packet: Uint8Array): void {
    const { connection, lease } = this.#term;
    try {
      if (lease.isValid()) connection.publish(this.#subject(node, lease.node), packet);
    } catch (error) {
      lease.lose(`NATS: ${(error as Error).message}`);
    }
  }

  #receive(node: string, packet: Uint8Array): void {
    if (packet.length === 0) this.#term.lease.lose('another node has seen its lease expire');
    if (!this.#term.lease.isValid()) return;
    const deliver = (): void => {
      try {
        this.#members.get(node)?.channel.receive(packet);
      } catch (error) {
        this.#options.onFault(error);
      }
    };
    if (this.#members.has(node)) deliver();
    else this.refresh().then(deliver, () => undefined);
  }

  /** Lists the nodes. A replica that lags may answer the listing, so a missing peer's key is also read by itself. */
  async #list(): Promise<string[]> {
    const { leases } = this.#term.buckets;
    const nodes = await leases.keys();
    for (const node of this.#members.keys())
      if (!nodes.includes(node) && (await leases.kv.get(node))?.operation === 'PUT') nodes.push(node);
    return nodes;
  }

  #update(nodes: string[]): void {
    if (this.#isClosed) return;
    const { connection, lease } = this.#term;
    for (const node of this.#members.keys()) if (!nodes.includes(node)) this.#drop(node, new SessionMovedError());
    for (const node of nodes) {
      // A channel that was closed cannot be resumed, so a node that was dropped must rejoin under a new name.
      if (this.#departed.has(node)) this.#publish(node, LEASE_EXPIRED);
      if (node === lease.node || this.#members.has(node) || this.#departed.has(node)) continue;
      const publish = (packet: Uint8Array): void => this.#publish(node, packet);
      const maxPayload = connection.info?.max_payload ?? Infinity;
      const channel = new RpcChannel({ publish, maxPayload }, (error) => this.#options.onFault(error));
      this.#members.set(node, { channel, peer: this.#options.onJoin(channel) });
    }
  }

  #drop(node: string, reason: ServiceError): void {
    const member = this.#members.get(node);
    this.#members.delete(node);
    this.#departed.add(node);
    member?.channel.close();
    if (member) this.#options.onLeave(member.peer, reason);
  }
}
