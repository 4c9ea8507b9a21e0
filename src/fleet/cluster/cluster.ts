import { setTimeout as sleep } from 'node:timers/promises';
import type { PutResult, SessionState } from '../../protocol/rest.js';
import type { Rig } from '../../protocol/rig.js';
import { ServiceError } from '../../protocol/service-error.js';
import { covers } from '../../protocol/session-patterns.js';
import { Moved } from '../refusal.js';
import type { Entrance, FleetService, SessionCall, StateFilter } from '../service.js';
import { gather } from '../slices.js';
import type { Desk } from './desk.js';
import type { Interests } from './interests.js';
import { ClusterNode, type Neighbour, type NodeParts } from './node.js';
import { SpreadRecordings } from './recordings.js';

const PAUSE_MS = { first: 5, longest: 200 };
/** A request outwaits a dead owner's lease. */
const PATIENCE = { leases: 2, extraMs: 5000 };

const isOverloaded = (error: unknown): boolean =>
  error instanceof ServiceError && error.code === 'server_full' && error.limit === undefined;

/** Every session of a cluster, from one of its nodes. A request goes to the owner; without one, this node becomes it. */
export class Cluster implements FleetService {
  readonly node: ClusterNode;
  readonly recordings: SpreadRecordings;
  readonly #parts: NodeParts;

  constructor(parts: NodeParts) {
    this.#parts = parts;
    this.node = new ClusterNode(parts);
    this.recordings = new SpreadRecordings(this.node, (id, request) =>
      this.#atDesk(id, (desk) => desk.ask('startRecording', id, request)),
    );
  }

  get subscriptions(): Interests {
    return this.node.interests;
  }

  get isConnected(): boolean {
    return this.#parts.membership.isReachable;
  }

  async start(): Promise<void> {
    await this.#parts.fleet.start();
    await this.node.start();
  }

  close(): Promise<void> {
    return this.node.close();
  }

  async ready(): Promise<void> {
    this.node.check();
    this.#parts.membership.reach();
    await this.#parts.fleet.ready();
  }

  state(id: string): Promise<SessionState> {
    return this.#atDesk(id, (desk) => desk.ask('state', id));
  }

  /** The sessions of a node that does not answer are given as they were last stored. */
  async states({ idle = true, only }: StateFilter = {}): Promise<SessionState[]> {
    const { fleet, store } = this.#parts;
    this.node.check();
    const ask = (desk: Desk): Promise<SessionState[]> => desk.ask('states', only);
    const [own, others, ids] = await Promise.all([
      ask(this.node.desk),
      this.node.askOthers(ask),
      idle ? store.ids() : [],
    ]);
    const states = new Map([own, ...others].flat().map((state) => [state.id, state]));
    const rest = ids.filter((id) => covers(only, id) && !states.has(id));
    return [...states.values(), ...(await gather(rest, (id) => fleet.state(id)))].sort((a, b) =>
      a.id < b.id ? -1 : 1,
    );
  }

  /** A new session that this node has no room for is offered to the others. */
  put(id: string, rig: Rig): Promise<PutResult['result']> {
    return this.#atDesk(id, async (desk) => {
      const desks = [desk, ...this.node.neighbours.map((neighbour) => neighbour.desk)];
      for (let k = 0; ; k++) {
        try {
          return await desks[k].ask('put', id, rig);
        } catch (error) {
          if (!isOverloaded(error) || k === desks.length - 1) throw error;
        }
      }
    });
  }

  delete(id: string): Promise<void> {
    return this.#atDesk(id, (desk) => desk.ask('delete', id));
  }

  readonly call: SessionCall = (id, method, ...[argument]) =>
    this.#atDesk(id, (desk) => desk.ask('call', id, method, argument)) as never;

  readonly change: SessionCall = (id, method, ...[argument]) =>
    this.#atDesk(id, (desk) => desk.ask('change', id, method, argument)) as never;

  entrance(id: string, stream?: string): Promise<Entrance> {
    const { fleet } = this.#parts;
    return this.#atOwner(id, async (owner) => {
      if (!owner) return fleet.entrance(id, stream);
      await owner.desk.ask('admit', id, stream, fleet.residents.pool.room);
      return owner.relay.entranceTo(id);
    });
  }

  #atDesk<Result>(id: string, work: (desk: Desk) => Promise<Result>): Promise<Result> {
    return this.#atOwner(id, (owner) => work((owner ?? this.node).desk));
  }

  /** Tries again for as long as the session is between two nodes. */
  async #atOwner<Result>(id: string, work: (owner?: Neighbour) => Promise<Result>): Promise<Result> {
    const leaseMs = this.#parts.membership.term?.buckets.leaseMs ?? 0;
    const deadline = performance.now() + PATIENCE.leases * leaseMs + PATIENCE.extraMs;
    for (let pause = PAUSE_MS.first; ; pause = Math.min(2 * pause, PAUSE_MS.longest)) {
      this.node.check();
      try {
        return await work(await this.node.ownerOf(id));
      } catch (error) {
        if (!(error instanceof Moved) || performance.now() > deadline) throw error;
      }
      await sleep(pause);
    }
  }
}
