import fs from 'node:fs';
import { accessing } from '../files.js';
import { CHANNEL_NAMES, type ChannelName, mcap, PROFILE, topicOf } from './format.js';

const BLOCK_BYTES = 256 * 1024;

export interface FileMessage {
  channel: ChannelName;
  /** Unix seconds. */
  time: number;
  data: Buffer;
  /** The share of the file that has been read. */
  progress: number;
}

function* blocks(file: string, length = BLOCK_BYTES): Generator<{ bytes: Buffer; progress: number }> {
  const descriptor = accessing(file, 'read', () => fs.openSync(file, 'r'));
  try {
    const { size } = fs.fstatSync(descriptor);
    for (let done = 0; done < size;) {
      const bytes = Buffer.allocUnsafe(length);
      const count = accessing(file, 'read', () => fs.readSync(descriptor, bytes));
      if (count === 0) return;
      done += count;
      yield { bytes: bytes.subarray(0, count), progress: Math.min(done / size, 1) };
    }
  } finally {
    fs.closeSync(descriptor);
  }
}

/** By the profile in its MCAP header, which follows the magic, an opcode and two lengths. */
export function isSessionFile(place: string): boolean {
  if (!fs.statSync(place).isFile()) return false;
  const [first] = blocks(place, 64);
  const text = first?.bytes.toString('latin1') ?? '';
  return text.startsWith('\x89MCAP0') && text.startsWith(`${String.fromCharCode(PROFILE.length)}\0\0\0${PROFILE}`, 17);
}

/** In the file's order, as far as they are whole. `onFlaw` is told why they end early, if they do. */
export function* readMessages(file: string, onFlaw: (problem: string) => void): Generator<FileMessage> {
  const reader = new (mcap().McapStreamReader)();
  const channels = new Map<number, ChannelName | undefined>();
  for (const { bytes, progress } of blocks(file)) {
    reader.append(bytes);
    for (;;) {
      let record;
      try {
        record = reader.nextRecord();
      } catch (error) {
        return onFlaw(`is damaged (${(error as Error).message})`);
      }
      if (!record) break;
      if (record.type === 'DataEnd') return;
      if (record.type === 'Channel') {
        const { id, topic } = record;
        channels.set(
          id,
          CHANNEL_NAMES.find((name) => topicOf(name) === topic),
        );
      }
      const channel = record.type === 'Message' && channels.get(record.channelId);
      if (record.type !== 'Message' || !channel) continue;
      yield { channel, time: Number(record.logTime) / 1e9, data: Buffer.from(record.data), progress };
    }
  }
  onFlaw('was cut short or never finished');
}
