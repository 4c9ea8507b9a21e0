import type { StreamQuery, Topic } from '../../protocol/sockets.js';
import type { Publication } from '../peers.js';
import type { Subscriptions } from '../subscriptions.js';
import type { Line, Remote } from './line.js';

/** With this much waiting for the other node, only events join it: the next pose or health supersedes the rest. */
const CONGESTED_BYTES = 16 * 2 ** 20;

/** The node that has the subscribers numbers their interest. */
interface FeedCalls {
  follow(interest: number, query: StreamQuery): void;
  unfollow(interest: number): void;
  publish(interest: number, publications: [session: string, topic: Topic, bytes: Uint8Array][]): void;
}

/** What two nodes send each other's subscribers. Rates are applied at the source, and nothing goes unasked. */
export class Feed {
  readonly remote: Remote<FeedCalls>;
  readonly #endings = new Map<number, () => void>();

  constructor(line: Line, local: Subscriptions, hear: (interest: number, publications: Publication[]) => void) {
    const forward = (interest: number, publications: Publication[]): void => {
      const isCongested = line.waitingBytes > CONGESTED_BYTES;
      const due = isCongested ? publications.filter(({ topic }) => topic === 'events') : publications;
      if (due.length > 0)
        this.remote.tell('publish', interest, due.map(({ session, topic, bytes }) => [session, topic, bytes]));
    };
    this.remote = line.serve<FeedCalls>({
      follow: (interest, query) =>
        void this.#endings.set(interest, local.add(query, { deliver: (parcel) => forward(interest, parcel) })),
      unfollow: (interest) => {
        this.#endings.get(interest)?.();
        this.#endings.delete(interest);
      },
      publish: (interest, publications) =>
        hear(interest, publications.map(([session, topic, bytes]) => ({ session, topic, bytes }))),
    });
  }

  end(): void {
    for (const end of this.#endings.values()) end();
    this.#endings.clear();
  }
}
