/** What a worker was busy with. */
export interface Errand {
  /** The session's. */
  key: number;
  /** Of the packet, if it was one. */
  sender?: number;
  seq?: number;
}

const [BEATS, KEY, SENDER, SEQ] = [0, 1, 2, 3];

/** Memory that a worker shares with the event loop, which can so tell that it hangs, and on whose account. */
export class Pulse {
  readonly buffer: SharedArrayBuffer;
  readonly #cells: Float64Array;

  constructor(buffer = new SharedArrayBuffer(4 * Float64Array.BYTES_PER_ELEMENT)) {
    this.buffer = buffer;
    this.#cells = new Float64Array(buffer);
  }

  /** 0 until the worker has loaded. */
  get beats(): number {
    return this.#cells[BEATS];
  }

  get errand(): Errand | undefined {
    const [beats, key, sender, seq] = this.#cells;
    if (beats === 0 || Number.isNaN(key)) return undefined;
    return Number.isNaN(seq) ? { key } : { key, sender, seq };
  }

  /** Without arguments, the worker is between errands. */
  beat(key = NaN, sender = NaN, seq = NaN): void {
    const cells = this.#cells;
    cells[BEATS]++;
    cells[KEY] = key;
    cells[SENDER] = sender;
    cells[SEQ] = seq;
  }
}
