// The segments of a run. A short run's stay in memory, and the rest go to a temporary file.
import fs from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { deserialize, serialize } from 'node:v8';
import { unboxLists } from '../../math/unboxed.js';
import { fileError } from '../../recordings/index.js';
import type { Segment } from './segment.js';

const MOST_BYTES_IN_MEMORY = 32 * 2 ** 20;

export class SegmentStore {
  readonly #records: (Buffer | { position: number; length: number })[] = [];
  #memoryLeft: number;
  #file?: number;
  #fileBytes = 0;
  #error?: Error;

  constructor(memoryBytes = MOST_BYTES_IN_MEMORY) {
    this.#memoryLeft = memoryBytes;
  }

  get fileBytes(): number {
    return this.#fileBytes;
  }

  /** Returns the segment's place. It is called from within the estimator, so a failure waits for `check`. */
  add(segment: Segment): number {
    const bytes = serialize(segment);
    this.#memoryLeft -= bytes.length;
    // The serializer's buffer is up to twice as large as its content.
    return this.#records.push(this.#memoryLeft >= 0 ? Buffer.from(bytes) : this.#write(bytes)) - 1;
  }

  /** Throws if a segment could not be stored. */
  check(): void {
    if (!this.#error) return;
    const problem = `cannot hold the smoother's temporary file (${this.#error.message})`;
    throw fileError(tmpdir(), problem, 'Free some space there, or name another folder in TMPDIR.');
  }

  get(place: number): Segment {
    const record = this.#records[place];
    if (Buffer.isBuffer(record)) return unboxLists(deserialize(record) as Segment);
    const bytes = Buffer.allocUnsafe(record.length);
    fs.readSync(this.#file as number, bytes, 0, record.length, record.position);
    return unboxLists(deserialize(bytes) as Segment);
  }

  close(): void {
    if (this.#file !== undefined) fs.closeSync(this.#file);
    this.#file = undefined;
    this.#records.length = 0;
  }

  #write(bytes: Buffer): { position: number; length: number } {
    const record = { position: this.#fileBytes, length: bytes.length };
    try {
      fs.writeFileSync((this.#file ??= openNamelessFile()), bytes);
      this.#fileBytes += bytes.length;
    } catch (error) {
      this.#error ??= error as Error;
    }
    return record;
  }
}

/** The open file is unlinked at once, so that not even a killed process leaves it behind. */
function openNamelessFile(): number {
  const folder = fs.mkdtempSync(join(tmpdir(), 'mins-smooth-'));
  try {
    return fs.openSync(join(folder, 'segments'), 'w+');
  } finally {
    fs.rmSync(folder, { recursive: true, force: true });
  }
}
