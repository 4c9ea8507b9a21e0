import type { StreamQuery } from '../protocol/sockets.js';
import type { Address, Command } from './commands.js';
import type { Publication, SubscriberPeer } from './peers.js';
import type { SubscriptionService } from './service.js';

/** Who is subscribed to what. Every worker keeps a copy of the queries, and addresses its messages by their numbers. */
export class Subscriptions implements SubscriptionService {
  readonly #entries = new Map<number, { query: StreamQuery; peer: Pick<SubscriberPeer, 'deliver'> }>();
  readonly #broadcast: (command: Command) => void;
  /** Running counts: messages that workers encoded, and copies of them that were handed to subscribers. */
  readonly traffic = { encoded: 0, delivered: 0 };
  #next = 0;

  constructor(broadcast: (command: Command) => void) {
    this.#broadcast = broadcast;
  }

  get size(): number {
    return this.#entries.size;
  }

  add(query: StreamQuery, peer: Pick<SubscriberPeer, 'deliver'>): () => void {
    const subscriber = this.#next++;
    this.#entries.set(subscriber, { query, peer });
    this.#broadcast({ type: 'subscribe', subscriber, query });
    return () => {
      this.#entries.delete(subscriber);
      this.#broadcast({ type: 'unsubscribe', subscriber });
    };
  }

  /** A worker gets its commands in order, so it hears of a subscription before any later packet. */
  settled(): Promise<void> {
    return Promise.resolve();
  }

  /** What a new worker must be told. */
  commands(): Command[] {
    return [...this.#entries].map(([subscriber, { query }]) => ({ type: 'subscribe', subscriber, query }));
  }

  /** Hands each subscriber all that is addressed to it at once. */
  deliver(addresses: Address[], messages: Uint8Array[], mayPublish: (session: string) => boolean): void {
    const parcels = new Map<number, Publication[]>();
    for (const [i, address] of addresses.entries()) {
      if (!('subscribers' in address) || !mayPublish(address.session)) continue;
      this.traffic.encoded++;
      this.traffic.delivered += address.subscribers.length;
      const publication = { session: address.session, topic: address.topic, bytes: messages[i] };
      for (const subscriber of address.subscribers) {
        const parcel = parcels.get(subscriber);
        if (parcel) parcel.push(publication);
        else parcels.set(subscriber, [publication]);
      }
    }
    for (const [subscriber, parcel] of parcels) this.#entries.get(subscriber)?.peer.deliver(parcel);
  }
}
