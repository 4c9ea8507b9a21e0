import type { ServiceError } from '../../protocol/service-error.js';
import type { StreamQuery } from '../../protocol/sockets.js';
import type { SubscriberConnection } from '../common/connections.js';
import type { Subscriptions, SubscriptionService } from '../pool/subscriptions.js';
import type { SubscriptionRelay } from './subscription-relay.js';

interface SharedSubscription {
  number: number;
  query: StreamQuery;
  subscribers: Set<{ subscriber: SubscriberConnection }>;
}

export interface SubscriptionSources {
  local: Subscriptions;
  relays(): SubscriptionRelay[];
  /** Resolves when the peers have processed all calls that were sent to them so far. */
  catchUp(): Promise<void>;
}

/** Subscribes this node's clients to the sessions of all nodes. Equal queries share one subscription at each peer. */
export class RemoteSubscriptions implements SubscriptionService {
  readonly #sources: SubscriptionSources;
  readonly #byQuery = new Map<string, SharedSubscription>();
  readonly #byNumber = new Map<number, SharedSubscription>();
  #next = 0;
  #size = 0;

  constructor(sources: SubscriptionSources) {
    this.#sources = sources;
  }

  get size(): number {
    return this.#size;
  }

  add(query: StreamQuery, subscriber: SubscriberConnection): () => void {
    const key = JSON.stringify(query);
    const shared = this.#byQuery.get(key) ?? this.#open(key, query);
    const endLocal = this.#sources.local.add(query, subscriber);
    // Each call gets an entry of its own, because one subscriber may add the same query twice.
    const entry = { subscriber };
    shared.subscribers.add(entry);
    this.#size++;
    return () => {
      if (!shared.subscribers.delete(entry)) return;
      this.#size--;
      endLocal();
      if (shared.subscribers.size > 0) return;
      this.#byQuery.delete(key);
      this.#byNumber.delete(shared.number);
      for (const { remote } of this.#sources.relays()) remote.notify('unfollow', shared.number);
    };
  }

  settled(): Promise<void> {
    return this.#sources.catchUp();
  }

  /** Sends the current subscriptions to a peer that has just joined. */
  announceTo({ remote }: SubscriptionRelay): void {
    for (const { number, query } of this.#byNumber.values()) remote.notify('follow', number, query);
  }

  subscribersOf(subscription: number): SubscriberConnection[] {
    return [...(this.#byNumber.get(subscription)?.subscribers ?? [])].map(({ subscriber }) => subscriber);
  }

  closeAll(reason: ServiceError): void {
    for (const { subscribers } of this.#byNumber.values())
      for (const { subscriber } of subscribers) subscriber.close(reason);
  }

  #open(key: string, query: StreamQuery): SharedSubscription {
    const shared: SharedSubscription = { number: this.#next++, query, subscribers: new Set() };
    this.#byQuery.set(key, shared);
    this.#byNumber.set(shared.number, shared);
    for (const { remote } of this.#sources.relays()) remote.notify('follow', shared.number, query);
    return shared;
  }
}
