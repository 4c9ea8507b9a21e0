import type { StreamPosition } from '../messages/types.js';
import type { Checkpoint } from '../storage/formats.js';

/** Beyond this many streams, the one that was opened longest ago is forgotten. */
const MOST_STREAMS = 64;

/** The last processed seq of each of a session's named streams, by which resent packets are recognized. */
export class StreamSequences {
  readonly #seqs: Map<string, number>;
  readonly #poison: StreamPosition[];

  /** @param poison the packets that have crashed or hung a worker */
  constructor(entries: Checkpoint['streams'] = [], poison: StreamPosition[] = []) {
    this.#seqs = new Map(entries);
    this.#poison = poison;
  }

  get entries(): Checkpoint['streams'] {
    return [...this.#seqs];
  }

  /** Marks a stream as the most recently opened. Returns its last seq, or 0 for a new stream. */
  open(stream: string): number {
    const seq = this.#seqs.get(stream) ?? 0;
    this.#seqs.delete(stream);
    this.#seqs.set(stream, seq);
    if (this.#seqs.size > MOST_STREAMS) this.#seqs.delete(this.entries[0][0]);
    return seq;
  }

  /** Records a packet's seq, and classifies the packet. Only a 'new' packet goes to the estimator. */
  admit(stream: string, seq: number): 'new' | 'repeated' | 'poison' {
    if (seq <= (this.#seqs.get(stream) ?? 0)) return 'repeated';
    this.#seqs.set(stream, seq);
    return this.#poison.some((position) => position.stream === stream && position.seq === seq) ? 'poison' : 'new';
  }
}
