import type { StreamQuery } from '../../protocol/sockets.js';
import type { Publication, SubscriberConnection } from '../common/connections.js';
import type { AddressedPublication, WorkerCommand } from '../messages/types.js';

export interface SubscriptionService {
  /** The number of subscriptions of this server's own clients. */
  readonly size: number;
  /** Returns the function that ends the subscription. */
  add(query: StreamQuery, connection: SubscriberConnection): () => void;
  /** Once this resolves, the subscriptions added so far get the results of every packet that a robot sends later. */
  settled(): Promise<void>;
}

/** The subscriptions to this server's sessions. Each worker has a copy of the queries, and addresses messages by id. */
export class Subscriptions implements SubscriptionService {
  readonly #entries = new Map<number, { query: StreamQuery; connection: Pick<SubscriberConnection, 'deliver'> }>();
  readonly #broadcast: (command: WorkerCommand) => void;
  /** Running totals of the messages that workers encoded, and of the copies that were handed to subscribers. */
  readonly traffic = { encoded: 0, delivered: 0 };
  #next = 0;

  constructor(broadcast: (command: WorkerCommand) => void) {
    this.#broadcast = broadcast;
  }

  get size(): number {
    return this.#entries.size;
  }

  add(query: StreamQuery, connection: Pick<SubscriberConnection, 'deliver'>): () => void {
    const subscriber = this.#next++;
    this.#entries.set(subscriber, { query, connection });
    this.#broadcast({ type: 'subscribe', subscriber, query });
    return () => {
      this.#entries.delete(subscriber);
      this.#broadcast({ type: 'unsubscribe', subscriber });
    };
  }

  /** Resolves at once: a worker gets its commands in order, so it learns of a subscription before any later packet. */
  settled(): Promise<void> {
    return Promise.resolve();
  }

  /** Returns the commands that tell a new worker of the current subscriptions. */
  commands(): WorkerCommand[] {
    return [...this.#entries].map(([subscriber, { query }]) => ({ type: 'subscribe', subscriber, query }));
  }

  /** Delivers the messages of one worker's report, with a single call for each subscriber. */
  deliver(addressed: AddressedPublication[], mayPublish: (session: string) => boolean): void {
    const bySubscriber = new Map<number, Publication[]>();
    for (const publication of addressed) {
      if (!mayPublish(publication.session)) continue;
      this.traffic.encoded++;
      this.traffic.delivered += publication.subscribers.length;
      for (const subscriber of publication.subscribers) {
        const publications = bySubscriber.get(subscriber);
        if (publications) publications.push(publication);
        else bySubscriber.set(subscriber, [publication]);
      }
    }
    for (const [subscriber, publications] of bySubscriber)
      this.#entries.get(subscriber)?.connection.deliver(publications);
  }
}
