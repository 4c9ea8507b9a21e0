// What every kind of bag file comes down to: blocks of messages, each small enough to read at once.
import type { SensorType } from '../../../protocol/sensors/index.js';
import type { Channel } from '../decode.js';

/** What a topic is for, where the format itself fixes that. */
export interface Role {
  type: SensorType;
  /** Of a velocity: whether its axes are east, north and up. */
  isInWorld?: boolean;
  /** By how much its stamps are late, and who says so. */
  delay?: { seconds: number; source: string };
  /** Why a draft should not use it. */
  leftOut?: string;
  /** The topic that repeats it, if that was logged. */
  passedOnBy?: string;
}

export interface Connection extends Channel {
  topic: string;
  count?: number;
  role?: Role;
  /** For a format whose messages are not ROS's. Throws an InputError. */
  decode?: (bytes: Uint8Array) => unknown;
}

export interface StoredMessage {
  connection: Connection;
  /** Seconds on the recorder's clock. */
  receivedAt: number;
  bytes: Uint8Array;
}

export interface Block {
  /** Its earliest receive time. */
  start: number;
  /** Those that have messages in it, if that is known. */
  connections?: Set<Connection | undefined>;
  /** Throws if it is damaged. */
  read(): StoredMessage[];
}

export interface Storage {
  connections: Connection[];
  blocks: Block[];
  /** Whether the file ends before it should. */
  isCut: boolean;
  /** How many blocks turned out to be damaged when it was opened. */
  damaged: number;
  /** What else was amiss. */
  warnings?: string[];
  /** Frees what it holds open. Its blocks cannot be read afterwards. */
  close?: () => void;
}

/** Messages outside chunks are grouped into blocks of about this many bytes. */
export const BLOCK_BYTES = 2 ** 20;

/** Reads a block once to learn what an index would have told, and adds it to the storage. */
export function addUnindexed(storage: Storage, read: Block['read']): void {
  try {
    const messages = read();
    for (const { connection } of messages) connection.count = (connection.count ?? 0) + 1;
    const start = messages.reduce((earliest, { receivedAt }) => Math.min(earliest, receivedAt), Infinity);
    const connections = new Set(messages.map(({ connection }) => connection));
    if (messages.length > 0) storage.blocks.push({ start, connections, read });
  } catch {
    storage.damaged++;
  }
}

/** If more blocks overlap in time than fit in this, their order gives way. */
const MOST_HELD_BYTES = 256 * 2 ** 20;

/** The messages by receive time. Converters write topic after topic, so the order in the file will not do. */
export function* inOrderOfReceipt(
  blocks: Block[],
  read: (block: Block) => StoredMessage[],
): Generator<StoredMessage & { progress: number }> {
  const waiting = blocks.toSorted((a, b) => a.start - b.start);
  const open: { messages: StoredMessage[]; next: number; bytes: number }[] = [];
  const timeOf = ({ messages, next }: (typeof open)[number]): number => messages[next].receivedAt;
  let [opened, held] = [0, 0];
  while (opened < waiting.length || open.length > 0) {
    const first = open.reduce((a, b) => (timeOf(b) < timeOf(a) ? b : a), open[0]);
    if (open.length === 0 || (waiting[opened]?.start < timeOf(first) && held < MOST_HELD_BYTES)) {
      const messages = read(waiting[opened++]).sort((a, b) => a.receivedAt - b.receivedAt);
      const buffers = new Set(messages.map(({ bytes }) => bytes.buffer));
      const bytes = [...buffers].reduce((sum, { byteLength }) => sum + byteLength, 0);
      if (messages.length > 0) open.push({ messages, next: 0, bytes });
      held += bytes;
      continue;
    }
    yield { ...first.messages[first.next++], progress: opened / waiting.length };
    if (first.next < first.messages.length) continue;
    open.splice(open.indexOf(first), 1);
    held -= first.bytes;
  }
}
