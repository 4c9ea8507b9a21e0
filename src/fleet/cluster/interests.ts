import type { ServiceError } from '../../protocol/service-error.js';
import type { StreamQuery } from '../../protocol/sockets.js';
import type { SubscriberPeer } from '../peers.js';
import type { SubscriptionService } from '../service.js';
import type { Subscriptions } from '../subscriptions.js';
import type { Feed } from './feed.js';

interface Interest {
  number: number;
  query: StreamQuery;
  peers: Set<{ peer: SubscriberPeer }>;
}

export interface Sources {
  local: Subscriptions;
  feeds(): Feed[];
  /** Resolves when the other nodes have heard all that was said so far. */
  catchUp(): Promise<void>;
}

/** A node's subscribers, to the sessions of all nodes. Those with equal queries share what crosses the network. */
export class Interests implements SubscriptionService {
  readonly #sources: Sources;
  readonly #byQuery = new Map<string, Interest>();
  readonly #byNumber = new Map<number, Interest>();
  #next = 0;
  #size = 0;

  constructor(sources: Sources) {
    this.#sources = sources;
  }

  get size(): number {
    return this.#size;
  }

  add(query: StreamQuery, peer: SubscriberPeer): () => void {
    const key = JSON.stringify(query);
    const interest = this.#byQuery.get(key) ?? this.#open(key, query);
    const endLocal = this.#sources.local.add(query, peer);
    // An entry of its own, in case the peer has this query twice.
    const entry = { peer };
    interest.peers.add(entry);
    this.#size++;
    return () => {
      if (!interest.peers.delete(entry)) return;
      this.#size--;
      endLocal();
      if (interest.peers.size > 0) return;
      this.#byQuery.delete(key);
      this.#byNumber.delete(interest.number);
      for (const { remote } of this.#sources.feeds()) remote.tell('unfollow', interest.number);
    };
  }

  settled(): Promise<void> {
    return this.#sources.catchUp();
  }

  /** For a node that has just been met. */
  introduceTo({ remote }: Feed): void {
    for (const { number, query } of this.#byNumber.values()) remote.tell('follow', number, query);
  }

  peersOf(interest: number): SubscriberPeer[] {
    return [...(this.#byNumber.get(interest)?.peers ?? [])].map(({ peer }) => peer);
  }

  closeAll(reason: ServiceError): void {
    for (const { peers } of this.#byNumber.values()) for (const { peer } of peers) peer.close(reason);
  }

  #open(key: string, query: StreamQuery): Interest {
    const interest: Interest = { number: this.#next++, query, peers: new Set() };
    this.#byQuery.set(key, interest);
    this.#byNumber.set(interest.number, interest);
    for (const { remote } of this.#sources.feeds()) remote.tell('follow', interest.number, query);
    return interest;
  }
}
