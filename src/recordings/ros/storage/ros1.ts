// ROS 1 bags of format 2.0. The usual library needs the index, which a bag that was cut short lacks.
import { type ByteFile, LARGEST_RECORD } from '../../byte-file.js';
import { addUnindexed, BLOCK_BYTES, type Connection, type Storage, type StoredMessage } from './block.js';
import type { Unpack } from './compression.js';

export const ROS1_MAGIC = '#ROSBAG V2.0\n';

const OP = { message: 2, bagHeader: 3, chunk: 5, chunkInfo: 6, connection: 7 };
const LARGEST_HEADER = 2 ** 16;

interface BagRecord {
  op: number;
  fields: Partial<Record<string, Buffer>>;
  /** Where it starts, where its data does, and where it should end. */
  at: number;
  dataAt: number;
  end: number;
}

function fieldsOf(bytes: Buffer): BagRecord['fields'] {
  const fields = Object.create(null) as BagRecord['fields'];
  for (let at = 0; at + 4 <= bytes.length;) {
    const field = bytes.subarray(at + 4, (at += 4 + bytes.readUInt32LE(at)));
    const split = field.indexOf(0x3d);
    fields[field.toString('latin1', 0, split)] = field.subarray(split + 1);
  }
  return fields;
}

const inMemory = (bytes: Buffer): ByteFile => ({ size: bytes.length, read: (at, n) => bytes.subarray(at, at + n) });
const integer = (bytes: Buffer | undefined, at = 0): number =>
  bytes && bytes.length >= at + 4 ? bytes.readUInt32LE(at) : NaN;
const seconds = (bytes?: Buffer): number => integer(bytes) + integer(bytes, 4) / 1e9;
const position = (bytes?: Buffer): number => integer(bytes) + integer(bytes, 4) * 2 ** 32;
const dataOf = (file: ByteFile, { dataAt, end }: BagRecord): Buffer => file.read(dataAt, end - dataAt);

/** Up to the first that is no record. The last may reach beyond the file's end. */
function* recordsOf(file: ByteFile, from: number): Generator<BagRecord, undefined> {
  for (let at = from; ;) {
    const length = integer(file.read(at, 4));
    if (!(length <= LARGEST_HEADER)) return;
    const header = file.read(at + 4, length + 4);
    const [fields, size] = [fieldsOf(header.subarray(0, length)), integer(header, length)];
    if (fields.op?.length !== 1 || !(size <= LARGEST_RECORD)) return;
    const dataAt = at + length + 8;
    yield { op: fields.op[0], fields, at, dataAt, end: (at = dataAt + size) };
  }
}

class Ros1Bag {
  readonly #file: ByteFile;
  readonly #unpack: Unpack;
  readonly #connections = new Map<number, Connection>();

  constructor(file: ByteFile, unpack: Unpack) {
    this.#file = file;
    this.#unpack = unpack;
  }

  /** Nothing if the index is missing or incomplete. */
  fromIndex(): Storage | undefined {
    const header = recordsOf(this.#file, ROS1_MAGIC.length).next().value;
    const indexAt = position(header?.fields.index_pos);
    if (header?.op !== OP.bagHeader || !(indexAt > 0 && indexAt <= this.#file.size)) return undefined;
    const blocks: Storage['blocks'] = [];
    for (const record of recordsOf(this.#file, indexAt)) {
      if (record.end > this.#file.size) return undefined;
      const { op, fields } = record;
      const data = dataOf(this.#file, record);
      if (op === OP.connection) this.#connect(record, data);
      if (op !== OP.chunkInfo) continue;
      const connections = new Set<Connection>();
      for (let at = 0; at < data.length; at += 8) {
        const connection = this.#connections.get(integer(data, at));
        if (!connection) return undefined;
        connections.add(connection);
        connection.count = (connection.count ?? 0) + integer(data, at + 4);
      }
      const chunkAt = position(fields.chunk_pos);
      blocks.push({ start: seconds(fields.start_time), connections, read: () => this.#chunk(chunkAt) });
    }
    if (blocks.length !== integer(header.fields.chunk_count)) return undefined;
    return { connections: [...this.#connections.values()], blocks, isCut: false, damaged: 0 };
  }

  byScanning(): Storage {
    const storage: Storage = { connections: [], blocks: [], isCut: true, damaged: 0 };
    // The chunk that was being written still has a length of 0, so its records seem to lie outside it.
    let loose: { from: number; to: number } | undefined;
    const closeLoose = (): void => {
      const { from, to } = loose ?? { from: 0, to: 0 };
      if (loose) addUnindexed(storage, () => this.#messages(this.#file.read(from, to - from)));
      loose = undefined;
    };
    for (const { op, at, dataAt, end } of recordsOf(this.#file, ROS1_MAGIC.length)) {
      const isLoose = op === OP.message || op === OP.connection;
      if (isLoose) loose = { from: loose?.from ?? at, to: end };
      if (!isLoose || end - (loose?.from ?? at) > BLOCK_BYTES) closeLoose();
      if (op === OP.chunk && end > dataAt) addUnindexed(storage, () => this.#chunk(at));
    }
    closeLoose();
    return { ...storage, connections: [...this.#connections.values()] };
  }

  #connect({ fields }: BagRecord, data: Buffer): void {
    if (this.#connections.has(integer(fields.conn))) return;
    const { type = '', message_definition: schema = '' } = fieldsOf(data);
    const texts = { topic: String(fields.topic ?? ''), type: String(type), schema: String(schema) };
    this.#connections.set(integer(fields.conn), { ...texts, encoding: 'ros1', count: 0 });
  }

  #chunk(at: number): StoredMessage[] {
    const record = recordsOf(this.#file, at).next().value;
    if (record?.op !== OP.chunk) throw new Error('no chunk');
    const { fields, end } = record;
    const chunk = { compression: String(fields.compression), size: integer(fields.size), isCut: end > this.#file.size };
    return this.#messages(this.#unpack({ ...chunk, bytes: dataOf(this.#file, record) }), !chunk.isCut);
  }

  #messages(bytes: Buffer, mustBeWhole = false): StoredMessage[] {
    const [file, messages] = [inMemory(bytes), [] as StoredMessage[]];
    let reached = 0;
    for (const record of recordsOf(file, 0)) {
      if (record.end > file.size) break;
      reached = record.end;
      if (record.op === OP.connection) this.#connect(record, dataOf(file, record));
      const [connection, receivedAt] = [
        this.#connections.get(integer(record.fields.conn)),
        seconds(record.fields.time),
      ];
      if (record.op === OP.message && connection && receivedAt >= 0)
        messages.push({ connection, receivedAt, bytes: dataOf(file, record) });
    }
    if (mustBeWhole && reached < file.size) throw new Error('broken record');
    return messages;
  }
}

export const openRos1 = (file: ByteFile, unpack: Unpack): Storage =>
  new Ros1Bag(file, unpack).fromIndex() ?? new Ros1Bag(file, unpack).byScanning();
