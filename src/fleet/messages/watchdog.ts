/** What a worker is busy with. */
export interface WorkerTask {
  /** The key of the session. */
  key: number;
  /** `sender` and `seq` identify the packet being processed, if it is a numbered packet of a named stream. */
  sender?: number;
  seq?: number;
}

const [KICKS, KEY, SENDER, SEQ] = [0, 1, 2, 3];

/**
 * A worker kicks its watchdog before each task. The two threads share its memory, so the event loop can tell when the
 * worker hangs, and which session and packet caused a hang or a crash.
 */
export class Watchdog {
  readonly buffer: SharedArrayBuffer;
  readonly #slots: Float64Array;

  constructor(buffer = new SharedArrayBuffer(4 * Float64Array.BYTES_PER_ELEMENT)) {
    this.buffer = buffer;
    this.#slots = new Float64Array(buffer);
  }

  /** The number of kicks so far, which is 0 until the worker has loaded. */
  get kicks(): number {
    return this.#slots[KICKS];
  }

  get task(): WorkerTask | undefined {
    const [kicks, key, sender, seq] = this.#slots;
    if (kicks === 0 || Number.isNaN(key)) return undefined;
    return Number.isNaN(seq) ? { key } : { key, sender, seq };
  }

  /** Records that the worker starts a task. Without arguments, it records that the worker has no task. */
  kick(key = NaN, sender = NaN, seq = NaN): void {
    const slots = this.#slots;
    slots[KICKS]++;
    slots[KEY] = key;
    slots[SENDER] = sender;
    slots[SEQ] = seq;
  }
}
