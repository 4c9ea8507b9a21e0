// The messages of the Foxglove WebSocket protocol that the bridge needs.
import { DATA_HEADER_BYTES, MESSAGE_DATA } from '../../protocol/foxglove.js';
import { isRecord } from '../../protocol/input-error.js';
import type { Channel } from '../../recordings/ros/decode.js';
import { secondsOf } from '../../recordings/ros/messages/common.js';

export interface RemoteChannel extends Channel {
  id: number;
  topic: string;
}

export interface ServerInfo {
  capabilities: string[];
  supportedEncodings: string[];
}

export type ServerMessage =
  | ({ op: 'serverInfo' } & ServerInfo)
  | { op: 'advertise'; channels: RemoteChannel[] }
  | { op: 'unadvertise'; channelIds: unknown[] }
  | { op: 'warning'; message: string }
  | { op: 'data'; subscription: number; receivedAt: number; payload: Buffer };

const listOf = (value: unknown): unknown[] => (Array.isArray(value) ? value : []);
const textOf = (value: unknown): string => (typeof value === 'string' ? value : '');

/** A definition has spaces or braces in it, so it cannot be taken for base64. */
const plainSchema = (schema: string): string =>
  /^[A-Za-z0-9+/]+={0,2}$/.test(schema) ? Buffer.from(schema, 'base64').toString() : schema;

function channelOf(value: unknown): RemoteChannel[] {
  if (!isRecord(value) || typeof value.id !== 'number' || typeof value.topic !== 'string') return [];
  const [type, encoding] = [textOf(value.schemaName), textOf(value.encoding)];
  const schema = plainSchema(textOf(value.schema)) || undefined;
  const schemaEncoding = textOf(value.schemaEncoding) || undefined;
  return [{ id: value.id, topic: value.topic, type, encoding, schema, schemaEncoding }];
}

/** Gives nothing for a message that is of no use here. Throws if the frame is not of the protocol. */
export function parseFrame(frame: Buffer, isBinary: boolean): ServerMessage | undefined {
  if (isBinary) {
    if (frame[0] !== MESSAGE_DATA) return undefined;
    if (frame.length < DATA_HEADER_BYTES) throw new Error(`it has only ${frame.length} bytes`);
    return {
      op: 'data',
      subscription: frame.readUInt32LE(1),
      receivedAt: secondsOf(frame.readBigUInt64LE(5)),
      payload: frame.subarray(DATA_HEADER_BYTES),
    };
  }
  const message: unknown = JSON.parse(frame.toString());
  if (!isRecord(message)) throw new Error('it is no JSON object');
  switch (message.op) {
    case 'serverInfo':
      return {
        op: 'serverInfo',
        capabilities: listOf(message.capabilities).map(textOf),
        supportedEncodings: listOf(message.supportedEncodings).map(textOf),
      };
    case 'advertise':
      return { op: 'advertise', channels: listOf(message.channels).flatMap(channelOf) };
    case 'unadvertise':
      return { op: 'unadvertise', channelIds: listOf(message.channelIds) };
    case 'status':
      return message.level === 0 ? undefined : { op: 'warning', message: textOf(message.message) };
    default:
      return undefined;
  }
}

let newestId = 0;
/** For a subscription or a channel of ours. Those on one socket must differ. */
export const nextId = (): number => ++newestId;

export const subscribeFrame = (id: number, channelId: number): string =>
  JSON.stringify({ op: 'subscribe', subscriptions: [{ id, channelId }] });

export const advertiseFrame = ({ type, ...channel }: RemoteChannel): string =>
  JSON.stringify({ op: 'advertise', channels: [{ ...channel, schemaName: type }] });

export function dataFrame(channelId: number, payload: Uint8Array): Buffer {
  const header = Buffer.from([MESSAGE_DATA, 0, 0, 0, 0]);
  header.writeUInt32LE(channelId, 1);
  return Buffer.concat([header, payload]);
}
