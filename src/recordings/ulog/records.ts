// The framing of a ULog file. The library's own reader keeps an entry for every message, and stops at the first damage.
import type { ByteFile } from '../byte-file.js';

export const FILE_HEADER = 16;
/** The length of the body, and the type. */
const RECORD_HEADER = 3;
const LARGEST_RECORD = RECORD_HEADER + 0xffff;
const WINDOW = 2 ** 20;

export interface LogRecord {
  /** One of the library's MessageType, or a later one. */
  type: number;
  body: Buffer;
  /** Where it starts and ends in the file. */
  from: number;
  to: number;
}

/** Looks at a file through one window, which moves when it must. */
export class RecordReader {
  readonly #file: ByteFile;
  #window: Buffer = Buffer.alloc(0);
  #start = 0;

  constructor(file: ByteFile) {
    this.#file = file;
  }

  /** The record that would start at `from`, unless it reaches beyond `end`. */
  at(from: number, end: number): LogRecord | undefined {
    const needed = Math.min(from + LARGEST_RECORD, end);
    if (from < this.#start || needed > this.#start + this.#window.length)
      [this.#start, this.#window] = [from, this.#file.read(from, Math.min(WINDOW + LARGEST_RECORD, end - from))];
    const at = from - this.#start;
    const last = Math.min(end - this.#start, this.#window.length);
    if (at + RECORD_HEADER > last) return undefined;
    const next = at + RECORD_HEADER + this.#window.readUInt16LE(at);
    if (next > last) return undefined;
    const body = this.#window.subarray(at + RECORD_HEADER, next);
    return { type: this.#window[at + 2], body, from, to: this.#start + next };
  }

  /** Those of a stretch that is known to be whole. */
  *between(from: number, end: number): Generator<LogRecord> {
    for (let record = this.at(from, end); record; record = this.at(record.to, end)) yield record;
  }
}
