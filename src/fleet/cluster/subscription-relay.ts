import { ServiceError } from '../../protocol/service-error.js';
import type { StreamQuery, Topic } from '../../protocol/sockets.js';
import { Backlog } from '../common/backlog.js';
import type { Publication, SubscriberConnection } from '../common/connections.js';
import type { Subscriptions } from '../pool/subscriptions.js';
import type { RpcChannel, RpcClient } from './rpc-channel.js';

/** The most bytes in flight for one subscription. Further messages wait in a backlog, as for any slow subscriber. */
const WINDOW_BYTES = 2 ** 20;

type PackedPublications = [session: string, topic: Topic, bytes: Uint8Array][];

/** The names are sent between nodes. `subscription` is an id chosen by the node that has the subscribers. */
interface SubscriptionCalls {
  follow(subscription: number, query: StreamQuery): void;
  unfollow(subscription: number): void;
  publish(subscription: number, packed: PackedPublications): void;
  overflowed(subscription: number): void;
}

interface RemoteSubscriber extends Pick<SubscriberConnection, 'deliver'> {
  hasUnsent(): boolean;
}

const tooSlow = (): ServiceError =>
  new ServiceError('unavailable', 'the cluster is too slow: events would be lost', 'Subscribe again.');

/** Represents the subscribers on another node to this node's sessions. */
function remoteSubscriber(remote: RpcClient<SubscriptionCalls>, subscription: number): RemoteSubscriber {
  let backlog = new Backlog();
  let bytesInFlight = 0;
  function send(): void {
    const packed: PackedPublications = [];
    let size = 0;
    for (let next; bytesInFlight + size < WINDOW_BYTES && (next = backlog.take()); size += next.bytes.length)
      packed.push([next.session, next.topic, next.bytes]);
    if (size === 0) return;
    bytesInFlight += size;
    const arrived = (): void => {
      bytesInFlight -= size;
      send();
    };
    remote.request('publish', subscription, packed).then(arrived, () => undefined);
  }
  return {
    hasUnsent: () => !backlog.isEmpty,
    deliver(publications) {
      backlog.add(publications, performance.now());
      if (!backlog.overflowed) return send();
      backlog = new Backlog();
      remote.notify('overflowed', subscription);
    },
  };
}

/**
 * Forwards messages between two nodes' sessions and subscribers. Only messages that are subscribed to are sent, and
 * rate limits apply at the source.
 */
export class SubscriptionRelay {
  readonly remote: RpcClient<SubscriptionCalls>;
  readonly #followers = new Map<number, { subscriber: RemoteSubscriber; end(): void }>();

  constructor(
    channel: RpcChannel,
    local: Subscriptions,
    subscribersOf: (subscription: number) => SubscriberConnection[],
  ) {
    this.remote = channel.serve<SubscriptionCalls>({
      follow: (subscription, query) => {
        const subscriber = remoteSubscriber(this.remote, subscription);
        this.#followers.set(subscription, { subscriber, end: local.add(query, subscriber) });
      },
      unfollow: (subscription) => {
        this.#followers.get(subscription)?.end();
        this.#followers.delete(subscription);
      },
      publish: (subscription, packed) => {
        const publications = packed.map(([session, topic, bytes]): Publication => ({ session, topic, bytes }));
        for (const subscriber of subscribersOf(subscription)) subscriber.deliver(publications);
      },
      overflowed: (subscription) => subscribersOf(subscription).forEach((subscriber) => subscriber.close(tooSlow())),
    });
  }

  /** Whether messages for the peer's subscribers wait for earlier ones to arrive. */
  get hasUnsent(): boolean {
    return [...this.#followers.values()].some(({ subscriber }) => subscriber.hasUnsent());
  }

  end(): void {
    for (const follower of this.#followers.values()) follower.end();
    this.#followers.clear();
  }
}
