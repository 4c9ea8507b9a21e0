import type { Publication } from './connections.js';

/** A subscriber may fall this far behind, as in a burst, and still get every message. */
const LONGEST_WAIT_MS = 2000;
const MOST_BYTES = 32 * 2 ** 20;
/** The limit for events, which cannot be dropped because no newer message replaces them. */
const MOST_KEPT_BYTES = 4 * 2 ** 20;

interface Entry {
  publication: Publication;
  since: number;
}

/**
 * Queues messages for one subscriber. If it falls too far behind, only each session's newest pose and health and all
 * events are kept.
 */
export class Backlog {
  #entries: Entry[] = [];
  #head = 0;
  #bytes = 0;
  #overflowed = false;

  /** Whether the backlog is too large even after dropping the outdated poses and health messages. */
  get overflowed(): boolean {
    return this.#overflowed;
  }

  get isEmpty(): boolean {
    return this.#head === this.#entries.length;
  }

  /** @param now the current time in milliseconds */
  add(publications: Publication[], now: number): void {
    for (const publication of publications) {
      this.#entries.push({ publication, since: now });
      this.#bytes += publication.bytes.length;
    }
    const wait = now - (this.#entries.at(this.#head)?.since ?? now);
    if (wait > LONGEST_WAIT_MS || this.#bytes > MOST_BYTES) this.#dropSuperseded(now);
  }

  take(): Publication | undefined {
    const publication = this.#entries.at(this.#head)?.publication;
    if (!publication) return undefined;
    this.#bytes -= publication.bytes.length;
    if (++this.#head * 2 >= this.#entries.length) {
      this.#entries = this.#entries.slice(this.#head);
      this.#head = 0;
    }
    return publication;
  }

  #dropSuperseded(now: number): void {
    const waiting = this.#entries.slice(this.#head).map(({ publication }) => publication);
    const newest = new Set(new Map(waiting.map((item) => [`${item.topic} ${item.session}`, item])).values());
    const kept = waiting.filter((item) => item.topic === 'events' || newest.has(item));
    // The bytes are copied, because each message is a view that would keep a worker's whole report in memory.
    this.#entries = kept.map((item) => ({ publication: { ...item, bytes: new Uint8Array(item.bytes) }, since: now }));
    this.#head = 0;
    this.#bytes = kept.reduce((sum, { bytes }) => sum + bytes.length, 0);
    const eventBytes = kept.reduce((sum, { topic, bytes }) => sum + (topic === 'events' ? bytes.length : 0), 0);
    this.#overflowed = eventBytes > MOST_KEPT_BYTES || this.#bytes > MOST_BYTES / 2;
  }
}
