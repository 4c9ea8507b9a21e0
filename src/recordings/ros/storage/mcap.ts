// MCAP files. The library parses the records; walking them here lets one damaged chunk cost only itself.
import zlib from 'node:zlib';
import { McapStreamReader, type McapTypes, Opcode } from '@mcap/core';
import { type ByteFile, LARGEST_RECORD } from '../../byte-file.js';
import { secondsOf } from '../messages/common.js';
import { addUnindexed, BLOCK_BYTES, type Connection, type Storage, type StoredMessage } from './block.js';
import type { Unpack } from './compression.js';

const MAGIC_BYTES = 8;
/** An opcode and a length. */
const PREFIX = 9;
const FOOTER = PREFIX + 20;
/** The offsets of fields in a message and in a chunk. */
const MESSAGE = { channel: 0, logTime: 6, data: 22 };
const CHUNK = { size: 16, crc: 24, compression: 28 };

const lengthAt = (bytes: Buffer, at: number): number => Number(bytes.readBigUInt64LE(at));

function parse(record: Buffer): McapTypes.TypedMcapRecord | undefined {
  const reader = new McapStreamReader({ noMagicPrefix: true });
  reader.append(record);
  return reader.nextRecord();
}

/** The whole records. */
function* recordsIn(bytes: Buffer): Generator<[Opcode, Buffer]> {
  for (let at = 0, end; at + PREFIX <= bytes.length; at = end) {
    end = at + PREFIX + lengthAt(bytes, at + 1);
    if (end <= bytes.length) yield [bytes[at], bytes.subarray(at, end)];
  }
}

class McapFile {
  readonly #file: ByteFile;
  readonly #unpack: Unpack;
  readonly #schemas = new Map<number, McapTypes.Schema>();
  readonly #connections = new Map<number, Connection>();

  constructor(file: ByteFile, unpack: Unpack) {
    this.#file = file;
    this.#unpack = unpack;
  }

  /** Nothing unless the summary names every channel and chunk. Throws if it is damaged. */
  fromSummary(): Storage | undefined {
    const footer = this.#footer();
    const from = footer ? lengthAt(footer, PREFIX) : 0;
    if (from === 0 || this.#file.size - from > LARGEST_RECORD) return undefined;
    const records = [...recordsIn(this.#file.read(from, this.#file.size - MAGIC_BYTES - FOOTER - from))];
    const summary = records.flatMap(([, record]) => parse(record) ?? []);
    for (const type of ['Schema', 'Channel'])
      summary.filter((each) => each.type === type).forEach((each) => this.#learn(each));
    const statistics = summary.find((record) => record.type === 'Statistics');
    const chunks = summary.filter((record) => record.type === 'ChunkIndex');
    if (chunks.length === 0 || statistics?.chunkCount !== chunks.length) return undefined;
    if (statistics.channelCount > this.#connections.size || statistics.schemaCount > this.#schemas.size)
      return undefined;
    const counts = statistics.channelMessageCounts;
    for (const [id, connection] of this.#connections)
      connection.count = counts.size > 0 ? Number(counts.get(id) ?? 0) : undefined;
    const blocks = chunks.map(({ messageStartTime, messageIndexOffsets: ids, chunkStartOffset, chunkLength }) => ({
      start: secondsOf(messageStartTime),
      connections: ids.size > 0 ? new Set([...ids.keys()].map((id) => this.#connections.get(id))) : undefined,
      read: () => this.#chunk(Number(chunkStartOffset), Number(chunkLength)),
    }));
    return { connections: [...this.#connections.values()], blocks, isCut: false, damaged: 0 };
  }

  byScanning(): Storage {
    const storage: Storage = { connections: [], blocks: [], isCut: true, damaged: 0 };
    let [from, at] = [MAGIC_BYTES, MAGIC_BYTES];
    const closeLoose = (next: number): void => {
      const [start, length] = [from, at - from];
      if (length > 0) addUnindexed(storage, () => this.#messages(this.#file.read(start, length)));
      from = next;
    };
    while (at + PREFIX <= this.#file.size) {
      const prefix = this.#file.read(at, PREFIX);
      const [op, start, length]: [Opcode, number, number] = [prefix[0], at, PREFIX + lengthAt(prefix, 1)];
      if (op === Opcode.DATA_END || op === Opcode.FOOTER) storage.isCut = !this.#footer();
      // A power cut leaves zeros.
      if (op === Opcode.DATA_END || op === Opcode.FOOTER || prefix[0] === 0 || length > LARGEST_RECORD) break;
      if (op === Opcode.CHUNK) {
        closeLoose(at + length);
        addUnindexed(storage, () => this.#chunk(start, length));
      } else if (at - from > BLOCK_BYTES) closeLoose(at);
      at += length;
    }
    closeLoose(at);
    return { ...storage, connections: [...this.#connections.values()] };
  }

  #footer(): Buffer | undefined {
    const tail = this.#file.read(Math.max(0, this.#file.size - MAGIC_BYTES - FOOTER), FOOTER + MAGIC_BYTES);
    return tail.subarray(FOOTER).equals(this.#file.read(0, MAGIC_BYTES)) ? tail : undefined;
  }

  #learn(record?: McapTypes.TypedMcapRecord): void {
    if (record?.type === 'Schema') this.#schemas.set(record.id, record);
    if (record?.type !== 'Channel' || this.#connections.has(record.id)) return;
    const { name: type = '', encoding: schemaEncoding, data } = this.#schemas.get(record.schemaId) ?? {};
    const schema = data && new TextDecoder().decode(data);
    const { topic, messageEncoding: encoding } = record;
    this.#connections.set(record.id, { topic, type, encoding, schemaEncoding, schema, count: 0 });
  }

  #chunk(at: number, length: number): StoredMessage[] {
    const body = this.#file.read(at, Math.min(length, LARGEST_RECORD)).subarray(PREFIX);
    const isCut = PREFIX + body.length < length;
    const nameAt = CHUNK.compression + 4;
    if (isCut && body.length < nameAt + 16) return [];
    const nameEnd = nameAt + body.readUInt32LE(CHUNK.compression);
    const bytes = body.subarray(nameEnd + 8, nameEnd + 8 + lengthAt(body, nameEnd));
    const compression = body.toString('latin1', nameAt, nameEnd);
    const records = this.#unpack({ compression, bytes, size: lengthAt(body, CHUNK.size), isCut });
    const crc = isCut ? 0 : body.readUInt32LE(CHUNK.crc);
    if (crc !== 0 && crc !== zlib.crc32(records)) throw new Error('wrong checksum');
    return this.#messages(records);
  }

  #messages(bytes: Buffer): StoredMessage[] {
    const messages: StoredMessage[] = [];
    for (const [op, record] of recordsIn(bytes)) {
      if (op === Opcode.SCHEMA || op === Opcode.CHANNEL) this.#learn(parse(record));
      const connection = op === Opcode.MESSAGE && this.#connections.get(record.readUInt16LE(PREFIX + MESSAGE.channel));
      if (!connection) continue;
      const receivedAt = secondsOf(record.readBigUInt64LE(PREFIX + MESSAGE.logTime));
      messages.push({ connection, receivedAt, bytes: record.subarray(PREFIX + MESSAGE.data) });
    }
    return messages;
  }
}

export function openMcap(file: ByteFile, unpack: Unpack): Storage {
  try {
    const storage = new McapFile(file, unpack).fromSummary();
    if (storage) return storage;
  } catch {
    // A summary only repeats what the data says.
  }
  return new McapFile(file, unpack).byScanning();
}
