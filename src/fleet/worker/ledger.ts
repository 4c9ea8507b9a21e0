import type { StreamPlace } from '../commands.js';
import type { Checkpoint } from '../storage/formats.js';

/** Beyond this many, the stream that was opened longest ago is forgotten. */
const MOST_STREAMS = 64;

/** How far each of a session's named streams has been processed. */
export class Ledger {
  readonly #seqs: Map<string, number>;
  readonly #poison: StreamPlace[];

  /** @param poison packets that have stopped a worker */
  constructor(entries: Checkpoint['streams'] = [], poison: StreamPlace[] = []) {
    this.#seqs = new Map(entries);
    this.#poison = poison;
  }

  get entries(): Checkpoint['streams'] {
    return [...this.#seqs];
  }

  /** Returns its last seq; 0 for a new stream. */
  open(stream: string): number {
    const seq = this.#seqs.get(stream) ?? 0;
    this.#seqs.delete(stream);
    this.#seqs.set(stream, seq);
    if (this.#seqs.size > MOST_STREAMS) this.#seqs.delete(this.entries[0][0]);
    return seq;
  }

  /** Notes a packet, and says what to do with it. */
  admit(stream: string, seq: number): 'new' | 'repeated' | 'poison' {
    if (seq <= (this.#seqs.get(stream) ?? 0)) return 'repeated';
    this.#seqs.set(stream, seq);
    return this.#poison.some((place) => place.stream === stream && place.seq === seq) ? 'poison' : 'new';
  }
}
