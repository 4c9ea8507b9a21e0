// One view of MCAP files, ROS bags and PX4 logs: topics, and their messages in the order of arrival.
import { setImmediate } from 'node:timers/promises';
import { group } from 'd3-array';
import { InputError } from '../../protocol/input-error.js';
import { within } from '../files.js';
import { decoderFor } from './decode.js';
import {
  type Block,
  type Connection,
  inOrderOfReceipt,
  type Role,
  type Storage,
  type StoredMessage,
} from './storage/block.js';
import { isZstd, unpackMessage } from './storage/compression.js';
import { openStorage, partsOf } from './storage/open.js';
import { plainType } from './type-names.js';

export interface Topic {
  name: string;
  /** Such as sensor_msgs/Imu, for ROS 2 too. */
  type: string;
  count?: number;
  role?: Role;
}

export interface Arrival {
  topic: string;
  /** Seconds on the recorder's clock. */
  receivedAt: number;
  /** The share of the bag that has been read, up to 1. */
  progress: number;
  /** Throws an InputError. */
  decode(): unknown;
}

export interface Bag {
  topics: Topic[];
  /** The topics' messages, not yet decoded. */
  arrivals(topics: string[]): AsyncIterable<Arrival>;
  /** Throws the InputError that says why none of a topic's messages can be decoded. */
  checkDecodable(topic: string): void;
  /** Grows while messages are read. */
  warnings: string[];
  /** Frees its open files, and the room of those that were unpacked. No message can be read afterwards. */
  close(): void;
}

type Decoder = ReturnType<typeof decoderFor>;

function unpacked(bytes: Uint8Array): Uint8Array {
  try {
    return unpackMessage(bytes);
  } catch {
    throw new InputError('bad_packet', 'message', 'cannot be decompressed', 'It is damaged.');
  }
}

function closeAll(storages: Storage[]): void {
  for (const storage of storages.splice(0)) storage.close?.();
}

class StoredBag implements Bag {
  readonly topics: Topic[];
  readonly warnings: string[];
  readonly #place: string;
  readonly #storages: Storage[];
  readonly #blocks: Block[];
  readonly #connections: Map<string, Connection[]>;
  readonly #decoders = new Map<Connection, Decoder>();
  /** The parts of a split bag repeat their definitions, which are slow to parse. */
  readonly #decodersByDefinition = new Map<string, Decoder>();
  readonly #damaged = new Set<Block>();
  readonly #damagedAtFirst: number;
  /** Where in `warnings` their count stands. */
  #damageAt?: number;

  constructor(place: string, storages: Storage[], warnings: string[]) {
    this.#place = place;
    this.warnings = warnings;
    this.#storages = storages;
    this.#blocks = storages.flatMap(({ blocks }) => blocks);
    this.#connections = group(
      storages.flatMap(({ connections }) => connections),
      ({ topic }) => topic,
    );
    this.topics = [...this.#connections.keys()].sort().map((name) => {
      const own = this.#connections.get(name) ?? [];
      const count = own.reduce((sum, each) => sum + (each.count ?? NaN), 0);
      const { type, role } = own.find((each) => each.count !== 0) ?? own[0];
      return { name, type: plainType(type), ...(count >= 0 && { count }), ...(role && { role }) };
    });
    this.#damagedAtFirst = storages.reduce((sum, { damaged }) => sum + damaged, 0);
    this.#tellDamage();
  }

  async *arrivals(topics: string[]): AsyncGenerator<Arrival> {
    const wanted = new Set<Connection | undefined>(topics.flatMap((topic) => this.#connections.get(topic) ?? []));
    const blocks = this.#blocks.filter(({ connections = wanted }) => [...connections].some((each) => wanted.has(each)));
    const read = (block: Block): StoredMessage[] =>
      this.#read(block).filter(({ connection }) => wanted.has(connection));
    let reached = 0;
    for (const { connection, receivedAt, bytes, progress } of inOrderOfReceipt(blocks, read)) {
      // Reading blocks the thread, so sockets and signals get their turn between blocks.
      if (progress > reached) await setImmediate();
      reached = progress;
      // No CDR message starts as zstd does, so the metadata need not say that messages are compressed.
      const decode = (): unknown =>
        this.#decoder(connection)(connection.encoding === 'cdr' && isZstd(bytes) ? unpacked(bytes) : bytes);
      yield { topic: connection.topic, receivedAt, progress, decode };
    }
  }

  checkDecodable(topic: string): void {
    const connection = this.#connections.get(topic)?.find(({ count }) => count !== 0);
    if (connection) within(`${this.#place} ${topic}`, () => this.#decoder(connection));
  }

  close(): void {
    closeAll(this.#storages);
  }

  #decoder(connection: Connection): Decoder {
    const known = connection.decode ?? this.#decoders.get(connection);
    if (known) return known;
    const definition = [connection.encoding, connection.type, connection.schema].join('\n');
    const decoder = this.#decodersByDefinition.get(definition) ?? decoderFor(connection);
    this.#decodersByDefinition.set(definition, decoder);
    this.#decoders.set(connection, decoder);
    return decoder;
  }

  #read(block: Block): StoredMessage[] {
    try {
      return block.read();
    } catch (error) {
      if (error instanceof InputError) throw error;
      this.#damaged.add(block);
      this.#tellDamage();
      return [];
    }
  }

  #tellDamage(): void {
    const count = this.#damagedAtFirst + this.#damaged.size;
    const chunks = count > 1 ? `${count} damaged chunks, whose` : 'a damaged chunk, whose';
    if (count > 0)
      this.warnings[(this.#damageAt ??= this.warnings.length)] = `${this.#place} has ${chunks} messages are left out.`;
  }
}

/** Throws an InputError. Of a split bag, the parts that can be read are. The caller closes it. */
export async function openBag(place: string): Promise<Bag> {
  const { files, missing } = partsOf(place);
  const warnings = missing.map((name) => `${place} lacks ${name}, which its metadata lists.`);
  const storages: Storage[] = [];
  for (const file of files) {
    try {
      const storage = await openStorage(file);
      storages.push(storage);
      warnings.push(...(storage.warnings ?? []));
      if (!storage.isCut) continue;
      const count = storage.connections.reduce((sum, each) => sum + (each.count ?? 0), 0);
      warnings.push(`${file} was cut short or never closed. It is read as far as it goes: ${count} messages.`);
    } catch (error) {
      if (!(error instanceof InputError) || (storages.length === 0 && file === files.at(-1))) {
        closeAll(storages);
        throw error;
      }
      warnings.push(`Left out: ${error.message}`);
    }
  }
  return new StoredBag(place, storages, warnings);
}
