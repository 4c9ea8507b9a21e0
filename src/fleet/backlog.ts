import type { Publication } from './peers.js';

/** A subscriber may fall this far behind, as in a burst, and still get every message. */
const LONGEST_WAIT_MS = 2000;
const MOST_BYTES = 32 * 2 ** 20;
/** Of messages that nothing supersedes. */
const MOST_KEPT_BYTES = 4 * 2 ** 20;

interface Entry {
  publication: Publication;
  since: number;
}

/** Messages that wait for a subscriber. When it is too far behind, the newest pose and health of each session win. */
export class Backlog {
  #entries: Entry[] = [];
  #head = 0;
  #bytes = 0;
  #overflowed = false;

  /** Whether there is too much even without what was superseded. */
  get overflowed(): boolean {
    return this.#overflowed;
  }

  /** @param now milliseconds */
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
    // Copies, because each message is a view that keeps a worker's whole report in memory.
    this.#entries = kept.map((item) => ({ publication: { ...item, bytes: new Uint8Array(item.bytes) }, since: now }));
    this.#head = 0;
    this.#bytes = kept.reduce((sum, { bytes }) => sum + bytes.length, 0);
    const eventBytes = kept.reduce((sum, { topic, bytes }) => sum + (topic === 'events' ? bytes.length : 0), 0);
    this.#overflowed = eventBytes > MOST_KEPT_BYTES || this.#bytes > MOST_BYTES / 2;
  }
}
