import { ServiceError } from '../../protocol/service-error.js';
import type { StreamQuery, Topic } from '../../protocol/sockets.js';
import { Backlog } from '../backlog.js';
import type { Publication, SubscriberPeer } from '../peers.js';
import type { Subscriptions } from '../subscriptions.js';
import type { Line, Remote } from './line.js';

/** Of one interest on its way. The rest waits in a backlog, as for any slow subscriber. */
const WINDOW_BYTES = 2 ** 20;

type Parcel = [session: string, topic: Topic, bytes: Uint8Array][];

/** The node that has the subscribers numbers their interest. */
interface FeedCalls {
  follow(interest: number, query: StreamQuery): void;
  unfollow(interest: number): void;
  publish(interest: number, parcel: Parcel): void;
  overflowed(interest: number): void;
}

const tooSlow = (): ServiceError =>
  new ServiceError('unavailable', 'the cluster is too slow: events would be lost', 'Subscribe again.');

/** Subscribers on another node, as the sessions here see them. */
function follower(remote: Remote<FeedCalls>, interest: number): Pick<SubscriberPeer, 'deliver'> {
  let backlog = new Backlog();
  let onTheirWay = 0;
  function send(): void {
    const parcel: Parcel = [];
    let size = 0;
    for (let next; onTheirWay + size < WINDOW_BYTES && (next = backlog.take()); size += next.bytes.length)
      parcel.push([next.session, next.topic, next.bytes]);
    if (size === 0) return;
    onTheirWay += size;
    const arrived = (): void => {
      onTheirWay -= size;
      send();
    };
    remote.ask('publish', interest, parcel).then(arrived, () => undefined);
  }
  return {
    deliver(publications) {
      backlog.add(publications, performance.now());
      if (!backlog.overflowed) return send();
      backlog = new Backlog();
      remote.tell('overflowed', interest);
    },
  };
}

/** What two nodes send each other's subscribers. Rates are applied at the source, and nothing goes unasked. */
export class Feed {
  readonly remote: Remote<FeedCalls>;
  readonly #endings = new Map<number, () => void>();

  constructor(line: Line, local: Subscriptions, peersOf: (interest: number) => SubscriberPeer[]) {
    this.remote = line.serve<FeedCalls>({
      follow: (interest, query) => void this.#endings.set(interest, local.add(query, follower(this.remote, interest))),
      unfollow: (interest) => {
        this.#endings.get(interest)?.();
        this.#endings.delete(interest);
      },
      publish: (interest, parcel) => {
        const publications = parcel.map(([session, topic, bytes]): Publication => ({ session, topic, bytes }));
        for (const peer of peersOf(interest)) peer.deliver(publications);
      },
      overflowed: (interest) => peersOf(interest).forEach((peer) => peer.close(tooSlow())),
    });
  }

  end(): void {
    for (const end of this.#endings.values()) end();
    this.#endings.clear();
  }
}
