// A PX4 ULog as a bag. One pass counts its messages and divides it into blocks, and keeps none of them.
import type { ByteFile } from '../byte-file.js';
import { fileError } from '../files.js';
import { type Block, BLOCK_BYTES, type Connection, type Storage, type StoredMessage } from '../ros/storage/block.js';
import { Catalog, type Subscription } from './catalog.js';
import { mountsConnection, Outlets } from './connections.js';
import { FILE_HEADER, type LogRecord, RecordReader } from './records.js';

/** A stretch of whole records. */
interface Stretch {
  from: number;
  to: number;
  /** The earliest stamp of a sensor. Other topics may keep a stamp from long ago. */
  start: number;
  connections: Set<Connection>;
}

class Scan {
  readonly catalog: Catalog;
  readonly outlets = new Map<Subscription, Outlets>();
  readonly stretches: Stretch[] = [];
  damaged = 0;
  isCut = false;
  readonly #reader: RecordReader;

  constructor(name: string, file: ByteFile) {
    [this.catalog, this.#reader] = [new Catalog(name), new RecordReader(file)];
    for (let at = FILE_HEADER; at < file.size;) at = this.#step(at, file.size);
  }

  /** Takes the record at `from`, and returns where to go on. */
  #step(from: number, size: number): number {
    const end = Math.min(size, ...this.catalog.appendedAt.filter((at) => at > from));
    const record = this.#reader.at(from, end);
    if (record && this.#take(record)) return record.to;
    for (let at = from + 1; at < end; at++) {
      const next = this.#reader.at(at, end);
      if (!next || !this.catalog.isUnmistakable(next)) continue;
      this.damaged++;
      return at;
    }
    this.isCut = true;
    return end;
  }

  #take(record: LogRecord): boolean {
    const subscription = this.catalog.topicOf(record);
    if (!subscription && !this.catalog.take(record)) return false;
    const stretch = this.#stretchFor(record);
    if (!subscription) return true;
    const outlets = this.outlets.get(subscription) ?? new Outlets(subscription, this.catalog.parameters);
    this.outlets.set(subscription, outlets);
    for (const connection of outlets.of(record.body)) {
      connection.count = (connection.count ?? 0) + 1;
      stretch.connections.add(connection);
    }
    if (outlets.servesSensor) stretch.start = Math.min(stretch.start, subscription.stampOf(record.body));
    return true;
  }

  #stretchFor({ from, to }: LogRecord): Stretch {
    const last = this.stretches.at(-1);
    if (last?.to === from && to - last.from <= BLOCK_BYTES) return Object.assign(last, { to });
    const stretch = { from, to, start: Infinity, connections: new Set<Connection>() };
    this.stretches.push(stretch);
    return stretch;
  }
}

function messagesIn(file: ByteFile, { from, to }: Stretch, { catalog, outlets }: Scan): StoredMessage[] {
  return [...new RecordReader(file).between(from, to)].flatMap((record) => {
    const subscription = catalog.topicOf(record);
    if (!subscription) return [];
    const [bytes, receivedAt] = [record.body, subscription.stampOf(record.body)];
    return (outlets.get(subscription)?.of(bytes) ?? []).map((connection) => ({ connection, receivedAt, bytes }));
  });
}

/** The blocks keep the order of the file, so that a wrong stamp cannot have many of them open at once. */
function blocksOf(file: ByteFile, scan: Scan): Block[] {
  const stretches = scan.stretches.filter(({ connections }) => connections.size > 0);
  let latest = 0;
  return stretches.map((stretch) => {
    if (stretch.start < Infinity) latest = Math.max(latest, stretch.start);
    return { start: latest, connections: stretch.connections, read: () => messagesIn(file, stretch, scan) };
  });
}

/** Throws an InputError. */
export function openUlog(name: string, file: ByteFile): Storage {
  const scan = new Scan(name, file);
  const { parameters, droppedSeconds } = scan.catalog;
  const blocks = blocksOf(file, scan);
  if (blocks.length === 0) throw fileError(name, 'ends before its first message', 'Copy it from the autopilot again.');
  const [mounts, { start }] = [mountsConnection(parameters), blocks[0]];
  const read = (): StoredMessage[] => [{ connection: mounts, receivedAt: start, bytes: new Uint8Array() }];
  // A topic is listed even if it measured nothing, but not the velocity or the heading that a receiver never gave.
  const connections = [...scan.outlets.values()].flatMap((each) =>
    each.connections.filter(({ count }, i) => i === 0 || count !== 0),
  );
  const dropped = `${name} lacks ${droppedSeconds.toFixed(2)} s in all, which the autopilot could not write in time.`;
  return {
    connections: [...connections, mounts],
    blocks: [{ start, connections: new Set([mounts]), read }, ...blocks],
    isCut: scan.isCut,
    damaged: scan.damaged,
    warnings: droppedSeconds > 0 ? [dropped] : [],
  };
}
