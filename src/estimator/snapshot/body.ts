// The body of a snapshot from format 3 on: sections, each a little-endian uint32 length and that many bytes. The first is
// the memory in V8's serialization format, which keeps every bit of a float and every shared reference. The others are
// the buffers of its typed arrays, which are most of the bytes, and are copied just once.
import { DefaultSerializer, Deserializer } from 'node:v8';

/** A view is stored by its index here, so new types go at the end. */
const VIEW_TYPES = [
  Float64Array,
  Float32Array,
  Int32Array,
  Uint32Array,
  Int16Array,
  Uint16Array,
  Int8Array,
  Uint8Array,
  Uint8ClampedArray,
  BigInt64Array,
  BigUint64Array,
];
type View = InstanceType<(typeof VIEW_TYPES)[number]>;

class TreeWriter extends DefaultSerializer {
  /** Each buffer's place among the sections, and how far its views reach. Spare room beyond that is not stored. */
  readonly buffers = new Map<ArrayBufferLike, { index: number; end: number }>();

  /** V8 calls this for each typed array. */
  _writeHostObject(view: View): void {
    const type = VIEW_TYPES.findIndex((each) => view instanceof each);
    if (type < 0) throw new TypeError(`A snapshot cannot hold a ${view.constructor.name}.`);
    const stored = this.buffers.get(view.buffer) ?? { index: this.buffers.size, end: 0 };
    stored.end = Math.max(stored.end, view.byteOffset + view.byteLength);
    this.buffers.set(view.buffer, stored);
    for (const field of [type, stored.index, view.byteOffset, view.length]) this.writeUint32(field);
  }
}

class TreeReader extends Deserializer {
  readonly #buffers: ArrayBuffer[];

  constructor(tree: Uint8Array, buffers: ArrayBuffer[]) {
    super(tree);
    this.#buffers = buffers;
  }

  _readHostObject(): View {
    const [type, index, offset, length] = Array.from({ length: 4 }, () => this.readUint32());
    return new VIEW_TYPES[type](this.#buffers[index], offset, length);
  }
}

/** The sections are views of the memory itself, so they must be written before it changes. */
export function sectionsOf(memory: unknown): Uint8Array[] {
  const writer = new TreeWriter();
  writer.writeHeader();
  writer.writeValue(memory);
  return [writer.releaseBuffer(), ...Array.from(writer.buffers, ([buffer, { end }]) => new Uint8Array(buffer, 0, end))];
}

export const bodyLength = (sections: Uint8Array[]): number => sections.reduce((sum, { length }) => sum + 4 + length, 0);

/** `set` would copy byte by byte to or from shared memory that is not aligned, and `fill` never does. */
export function copyBytes(target: Buffer, at: number, source: Uint8Array): void {
  if (source.length > 0) target.fill(source, at, at + source.length);
}

export function writeBody(body: Buffer, sections: Uint8Array[]): void {
  let at = 0;
  for (const section of sections) {
    at = body.writeUInt32LE(section.length, at);
    copyBytes(body, at, section);
    at += section.length;
  }
}

/** Formats 1 and 2 have only the tree, with the buffers in it. */
export function readTree(tree: Uint8Array, buffers: ArrayBuffer[] = []): unknown {
  const reader = new TreeReader(tree, buffers);
  reader.readHeader();
  return reader.readValue();
}

export function readBody(body: Buffer): unknown {
  const sections: Uint8Array[] = [];
  for (let at = 0; at < body.length;) {
    const end = at + 4 + body.readUInt32LE(at);
    sections.push(body.subarray(at + 4, end));
    at = end;
  }
  return readTree(
    sections[0],
    sections.slice(1).map((section) => new Uint8Array(section).buffer),
  );
}
