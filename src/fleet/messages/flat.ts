// Numbers, texts and bytes in one buffer. It crosses to another thread without a copy, where objects would be cloned
// field by field.

const INITIAL_BYTES = 64 * 1024;

export class FlatWriter {
  #bytes = Buffer.allocUnsafeSlow(INITIAL_BYTES);
  #view = new DataView(this.#bytes.buffer);
  #length = 0;

  get isEmpty(): boolean {
    return this.#length === 0;
  }

  /** An integer from 0 to 2³² - 1. */
  count(value: number): void {
    const at = this.#claim(4);
    this.#view.setUint32(at, value, true);
  }

  number(value: number): void {
    const at = this.#claim(8);
    this.#view.setFloat64(at, value, true);
  }

  bytes(value: Uint8Array): void {
    this.count(value.length);
    const at = this.#claim(value.length);
    this.#bytes.set(value, at);
  }

  /** For short texts, such as names. */
  text(value: string): void {
    this.count(value.length);
    const at = this.#claim(2 * value.length);
    for (let i = 0; i < value.length; i++) this.#view.setUint16(at + 2 * i, value.charCodeAt(i), true);
  }

  /** Returns all that was written, in a buffer that can be transferred, and starts again. */
  take(): ArrayBuffer {
    const [{ buffer }, length] = [this.#bytes, this.#length];
    this.#length = 0;
    if (buffer.byteLength === INITIAL_BYTES) return buffer.slice(0, length);
    // A buffer that has grown is given away, which spares a large frame a second copy.
    this.#bytes.fill(0, length, Math.min(length + 4, buffer.byteLength));
    this.#use(Buffer.allocUnsafeSlow(INITIAL_BYTES));
    return buffer;
  }

  #claim(size: number): number {
    const at = this.#length;
    this.#length += size;
    if (this.#length > this.#bytes.length) {
      const grown = Buffer.allocUnsafeSlow(this.#length + Math.max(at, INITIAL_BYTES));
      this.#bytes.copy(grown, 0, 0, at);
      this.#use(grown);
    }
    return at;
  }

  #use(bytes: Buffer<ArrayBuffer>): void {
    this.#bytes = bytes;
    this.#view = new DataView(bytes.buffer);
  }
}

/** Reads what a FlatWriter wrote, in the same order. */
export class FlatReader {
  readonly #buffer: ArrayBuffer;
  readonly #view: DataView;
  #at = 0;

  constructor(buffer: ArrayBuffer) {
    this.#buffer = buffer;
    this.#view = new DataView(buffer);
  }

  /** Reads the count with which a record starts, which is never 0. Returns 0 after the last record. */
  tag(): number {
    return this.#at + 4 <= this.#buffer.byteLength ? this.count() : 0;
  }

  count(): number {
    return this.#view.getUint32(this.#skip(4), true);
  }

  number(): number {
    return this.#view.getFloat64(this.#skip(8), true);
  }

  /** Returns a view, which keeps the whole buffer in memory. */
  bytes(): Buffer {
    const length = this.count();
    return Buffer.from(this.#buffer, this.#skip(length), length);
  }

  text(): string {
    const codes = new Array<number>(this.count());
    for (let i = 0; i < codes.length; i++) codes[i] = this.#view.getUint16(this.#skip(2), true);
    return String.fromCharCode(...codes);
  }

  #skip(size: number): number {
    return (this.#at += size) - size;
  }
}
