import { DEFAULT_CLUSTER } from '../../protocol/server-config.js';
import type { Fleet } from '../fleet.js';
import { until, within } from '../patience.js';
import { Moved } from '../refusal.js';
import { shuttingDown } from '../residents.js';
import type { NatsStore } from '../storage/nats-store.js';
import { type Desk, deskCalls, type DeskCalls, ownDesk } from './desk.js';
import { Feed } from './feed.js';
import { Interests } from './interests.js';
import type { Line } from './line.js';
import type { Membership, Term } from './membership.js';
import { outOfReach } from './nats.js';
import { Relay } from './relay.js';
import { Roster } from './roster.js';

export interface Neighbour {
  desk: Desk;
  relay: Relay;
  feed: Feed;
}

export interface ClusterObserver {
  /** Without a cause, it is back. */
  cutOff(cause?: string): void;
  leaseLost(cause: string, sessions: number): void;
  fault(error: unknown): void;
}

export interface NodeParts {
  cluster?: string;
  membership: Membership;
  store: NatsStore;
  fleet: Fleet;
  observer: ClusterObserver;
}

/** How long a node that may be dead holds up what concerns all nodes. */
const PATIENCE_MS = 2000;

/** This server among the others: what it does when it joins, meets a node, loses its lease, or leaves. */
export class ClusterNode {
  readonly desk: Desk;
  readonly interests: Interests;
  leasesLost = 0;
  readonly #parts: NodeParts;
  readonly #calls: DeskCalls;
  #roster: Roster<Neighbour> | undefined;
  #isLeaving = false;

  constructor(parts: NodeParts) {
    this.#parts = parts;
    this.#calls = deskCalls(parts.fleet, () => {
      if (this.#isLeaving || !parts.membership.term) throw new Moved();
    });
    this.desk = ownDesk(this.#calls);
    // What a checkpoint covers is never sent again, so its events must have reached the other nodes first.
    parts.store.beforeWrite = () => this.#roster?.flush();
    this.interests = new Interests({
      local: parts.fleet.subscriptions,
      feeds: () => this.neighbours.map(({ feed }) => feed),
      catchUp: async () => {
        await this.askOthers((desk) => desk.ask('ping'));
        this.check();
      },
    });
  }

  get neighbours(): Neighbour[] {
    return this.#roster?.all ?? [];
  }

  /** Throws a ServiceError unless the node can serve. */
  check(): void {
    if (this.#isLeaving) throw shuttingDown();
    if (!this.#parts.membership.term) this.#parts.membership.reach();
  }

  start(): Promise<void> {
    return this.#parts.membership.start({
      began: (term) => this.#begin(term),
      lost: (cause) => this.#standDown(cause),
      cutOff: (cause) => this.#parts.observer.cutOff(cause),
    });
  }

  /** Undefined if no other node owns the session. */
  async ownerOf(id: string): Promise<Neighbour | undefined> {
    const { fleet, store } = this.#parts;
    const node = fleet.residents.get(id) ? undefined : await store.ownerOf(id);
    if (node === undefined) return undefined;
    const owner = await this.#roster?.find(node).catch(() => undefined);
    if (!owner) throw new Moved();
    return owner;
  }

  /** The answers of those that give one soon. */
  async askOthers<Answer>(question: (desk: Desk) => Promise<Answer>): Promise<Answer[]> {
    const asking = this.neighbours.map(({ desk }) => within(PATIENCE_MS, question(desk)).catch(() => undefined));
    return (await Promise.all(asking)).filter((answer) => answer !== undefined);
  }

  /** The node's own sockets have been closed. Giving up the lease then frees all of its sessions at once. */
  async close(): Promise<void> {
    this.#isLeaving = true;
    const { fleet, store, membership } = this.#parts;
    for (const { relay } of this.neighbours) relay.dismissGuests();
    await until(PATIENCE_MS, () => !membership.isReachable || !this.neighbours.some(({ relay }) => relay.hasGuests));
    await fleet.close();
    if (membership.isReachable) await this.#roster?.flush();
    this.#roster?.close(shuttingDown());
    await store.close();
  }

  /** It takes no session before the others have said what their subscribers want. */
  async #begin(term: Term): Promise<void> {
    this.#roster?.close(new Moved());
    this.#roster = new Roster(term, {
      cluster: this.#parts.cluster ?? DEFAULT_CLUSTER,
      meet: (line) => this.#meet(line),
      part: ({ relay, feed }, reason) => [relay.end(reason), feed.end()],
      onFault: (error) => this.#parts.observer.fault(error),
    });
    await this.#roster.refresh();
    await this.askOthers((desk) => desk.ask('ping'));
  }

  #meet(line: Line): Neighbour {
    const { fleet } = this.#parts;
    const feed = new Feed(line, fleet.subscriptions, (interest) => this.interests.peersOf(interest));
    this.interests.introduceTo(feed);
    return { desk: line.serve(this.#calls), relay: new Relay(line, fleet), feed };
  }

  /** Nothing is stored: the sessions may already be another node's. Robots resend what no checkpoint covers. */
  #standDown(cause: string): void {
    const { fleet, store, observer } = this.#parts;
    const [sessions, reason] = [fleet.residents.all(), outOfReach(cause)];
    this.leasesLost++;
    store.forgetClaims();
    this.#roster?.close(reason);
    for (const session of sessions) fleet.residents.evict(session, reason);
    this.interests.closeAll(reason);
    observer.leaseLost(cause, sessions.length);
  }
}
