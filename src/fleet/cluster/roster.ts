import type { Subscription } from '@nats-io/transport-node';
import type { ServiceError } from '../../protocol/service-error.js';
import { until } from '../patience.js';
import { Moved } from '../refusal.js';
import { Line } from './line.js';
import type { Term } from './membership.js';

/** A share of the lease's time. */
const REFRESH_SHARE = 0.1;
const FLUSH_MS = 1000;
/** Tells a node that its lease has been seen to be gone. */
const DISMISSAL = new Uint8Array();

export interface RosterOptions<Neighbour> {
  cluster: string;
  meet(line: Line): Neighbour;
  part(neighbour: Neighbour, reason: ServiceError): void;
  onFault(error: unknown): void;
}

/** The other nodes that have a lease, and a line to each. A line lasts exactly as long as both leases. */
export class Roster<Neighbour> {
  readonly #term: Term;
  readonly #options: RosterOptions<Neighbour>;
  readonly #members = new Map<string, { line: Line; neighbour: Neighbour }>();
  readonly #departed = new Set<string>();
  readonly #inbox: Subscription;
  readonly #timer: NodeJS.Timeout;
  #running: Promise<unknown> = Promise.resolve();
  #queued: Promise<void> | undefined;
  #isClosed = false;

  constructor(term: Term, options: RosterOptions<Neighbour>) {
    this.#term = term;
    this.#options = options;
    this.#inbox = term.connection.subscribe(this.#subject(term.lease.node, '*'), {
      callback: (error, { subject, data }) => {
        if (!error) this.#receive(subject.slice(subject.lastIndexOf('.') + 1), data);
      },
    });
    const poll = (): void =>
      term.lease.holds() ? void this.refresh().catch(() => undefined) : this.close(new Moved());
    this.#timer = setInterval(poll, REFRESH_SHARE * term.buckets.leaseMs).unref();
  }

  get all(): Neighbour[] {
    return [...this.#members.values()].map(({ neighbour }) => neighbour);
  }

  /** Resolves when all that has been sent so far has arrived, or a node seems to be dead. */
  flush(): Promise<void> {
    const marks = [...this.#members.values()].map(({ line }) => line.mark());
    return until(FLUSH_MS, () => marks.every((hasArrived) => hasArrived()));
  }

  async find(node: string): Promise<Neighbour | undefined> {
    if (!this.#members.has(node)) await this.refresh();
    return this.#members.get(node)?.neighbour;
  }

  /** One at a time, so that an older list never undoes a newer one. */
  refresh(): Promise<void> {
    return (this.#queued ??= this.#running.then(() => {
      this.#queued = undefined;
      const listing = this.#list().then((nodes) => this.#adopt(nodes));
      this.#running = listing.catch(() => undefined);
      return listing;
    }));
  }

  close(reason: ServiceError): void {
    if (this.#isClosed) return;
    this.#isClosed = true;
    clearInterval(this.#timer);
    this.#inbox.unsubscribe();
    for (const node of this.#members.keys()) this.#drop(node, reason);
  }

  /** The 1 is the version of link.ts's packets. */
  #subject(to: string, from: string): string {
    return `${this.#options.cluster}.link1.${to}.${from}`;
  }

  #publish(node: string, packet: Uint8Array): void {
    const { connection, lease } = this.#term;
    try {
      if (lease.holds()) connection.publish(this.#subject(node, lease.node), packet);
    } catch (error) {
      lease.lose(`NATS: ${(error as Error).message}`);
    }
  }

  #receive(node: string, packet: Uint8Array): void {
    if (packet.length === 0) this.#term.lease.lose('another node has seen its lease expire');
    if (!this.#term.lease.holds()) return;
    const deliver = (): void => {
      try {
        this.#members.get(node)?.line.receive(packet);
      } catch (error) {
        this.#options.onFault(error);
      }
    };
    if (this.#members.has(node)) deliver();
    else this.refresh().then(deliver, () => undefined);
  }

  /** A replica that lags may answer a listing, so only the key itself can say that a node is gone. */
  async #list(): Promise<string[]> {
    const { leases } = this.#term.buckets;
    const nodes = await leases.keys();
    for (const node of this.#members.keys())
      if (!nodes.includes(node) && (await leases.kv.get(node))?.operation === 'PUT') nodes.push(node);
    return nodes;
  }

  #adopt(nodes: string[]): void {
    if (this.#isClosed) return;
    const { connection, lease } = this.#term;
    for (const node of this.#members.keys()) if (!nodes.includes(node)) this.#drop(node, new Moved());
    for (const node of nodes) {
      // Its line to us could not go on where ours ended, so it must come back under a new name.
      if (this.#departed.has(node)) this.#publish(node, DISMISSAL);
      if (node === lease.node || this.#members.has(node) || this.#departed.has(node)) continue;
      const publish = (packet: Uint8Array): void => this.#publish(node, packet);
      const maxPayload = connection.info?.max_payload ?? Infinity;
      const line = new Line({ publish, maxPayload }, (error) => this.#options.onFault(error));
      this.#members.set(node, { line, neighbour: this.#options.meet(line) });
    }
  }

  #drop(node: string, reason: ServiceError): void {
    const member = this.#members.get(node);
    this.#members.delete(node);
    this.#departed.add(node);
    member?.line.close();
    if (member) this.#options.part(member.neighbour, reason);
  }
}
