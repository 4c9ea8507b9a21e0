import type { SubscriberConnection } from '../../fleet/common/connections.js';
import type { FleetService } from '../../fleet/service.js';
import type { StreamQuery, Topic } from '../../protocol/sockets.js';
import type { Catalog } from './catalog.js';

/** The sessions that a client may and wants to see, and its rate of poses. */
export type Scope = Pick<StreamQuery, 'sessions' | 'rate'>;

/** One client's subscriptions to the fleet: at most one for each topic, however many channels it reads. */
export class Feeds {
  readonly #fleet: FleetService;
  readonly #scope: Scope;
  readonly #subscriber: SubscriberConnection;
  readonly #open = new Map<Topic, { sessions: string; end: () => void }>();

  constructor(fleet: FleetService, scope: Scope, subscriber: SubscriberConnection) {
    this.#fleet = fleet;
    this.#scope = scope;
    this.#subscriber = subscriber;
  }

  follow(catalog: Catalog): void {
    const [health, events] = [catalog.wanting('health'), catalog.wanting('events')];
    // Even for no session, so that every client counts as a subscriber.
    this.#set('pose', catalog.wanting('pose'));
    this.#set('health', health.length > 0 ? health : undefined);
    // Replacing a feed drops what is on its way. The next pose makes up for that, but no event does, and they are few.
    this.#set('events', events.length > 0 ? (this.#scope.sessions ?? 'all') : undefined);
  }

  end(): void {
    for (const topic of this.#open.keys()) this.#set(topic, undefined);
  }

  #set(topic: Topic, sessions: string[] | 'all' | undefined): void {
    const [feed, key] = [this.#open.get(topic), JSON.stringify(sessions)];
    if (feed?.sessions === key) return;
    feed?.end();
    this.#open.delete(topic);
    if (!sessions) return;
    const query: StreamQuery = { topics: [topic], rate: this.#scope.rate, encoding: 'msgpack' };
    if (sessions !== 'all') query.sessions = sessions;
    this.#open.set(topic, { sessions: key, end: this.#fleet.subscriptions.add(query, this.#subscriber) });
  }
}
