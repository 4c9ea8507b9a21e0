// The server's side of the Foxglove WebSocket protocol.
import Type, { type Static } from 'typebox';
import { checker } from '../../protocol/checker.js';
import { DATA_HEADER_BYTES, MESSAGE_DATA } from '../../protocol/foxglove.js';
import { InputError, isRecord, quote } from '../../protocol/input-error.js';
import { LIMITS, overLimit } from '../../protocol/limits.js';
import { VERSION } from '../version.js';
import type { Channel } from './catalog.js';

const ERROR_LEVEL = 2;

const id = Type.Integer({ minimum: 0, maximum: 2 ** 32 - 1 });
const SubscribeSchema = Type.Object({
  op: Type.Literal('subscribe'),
  subscriptions: Type.Array(Type.Object({ id, channelId: id })),
});
const UnsubscribeSchema = Type.Object({ op: Type.Literal('unsubscribe'), subscriptionIds: Type.Array(id) });
export type Request = Static<typeof SubscribeSchema> | Static<typeof UnsubscribeSchema>;

const checkSubscribe = checker(SubscribeSchema, 'bad_request');
const checkUnsubscribe = checker(UnsubscribeSchema, 'bad_request');

const readOnly = (what: string): InputError =>
  new InputError('bad_request', what, 'is refused, as this endpoint is read-only', 'Only subscribe and unsubscribe.');

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Throws an InputError. */
export function parseRequest(frame: Buffer, isBinary: boolean): Request {
  if (isBinary) throw readOnly(frame[0] === MESSAGE_DATA ? 'publishing' : 'a binary request');
  if (frame.length > LIMITS.bodyBytes) {
    const excess = { path: 'the request', found: `has ${frame.length} bytes`, fix: 'Split it up.' };
    throw overLimit('bodyBytes', { code: 'bad_request', ...excess });
  }
  const request = parseJson(frame.toString());
  if (!isRecord(request) || typeof request.op !== 'string')
    throw new InputError('bad_request', 'the request', 'has no op', 'Send a JSON object, such as a subscribe.');
  if (request.op === 'subscribe') return checkSubscribe(request);
  if (request.op === 'unsubscribe') return checkUnsubscribe(request);
  throw readOnly(`the op ${quote(request.op)}`);
}

/** Without capabilities, the app offers no publishing, parameters or services. */
export const serverInfoFrame = (sessionId: string): string =>
  JSON.stringify({ op: 'serverInfo', name: `mins-server ${VERSION}`, capabilities: [], sessionId });

export const errorFrame = (message: string): string => JSON.stringify({ op: 'status', level: ERROR_LEVEL, message });

export const advertiseFrame = (channels: Channel[]): string =>
  JSON.stringify({
    op: 'advertise',
    channels: channels.map(({ id, session, kind: { name, schemaName, schema } }) => ({
      id,
      topic: `/${session}/${name}`,
      encoding: 'json',
      schemaName,
      schema,
      schemaEncoding: 'jsonschema',
    })),
  });

export const unadvertiseFrame = (channels: Channel[]): string =>
  JSON.stringify({ op: 'unadvertise', channelIds: channels.map(({ id }) => id) });

/** @param now Unix milliseconds */
export function dataFrame(subscription: number, now: number, message: object): Buffer {
  const json = JSON.stringify(message);
  const frame = Buffer.allocUnsafe(DATA_HEADER_BYTES + Buffer.byteLength(json));
  frame[0] = MESSAGE_DATA;
  frame.writeUInt32LE(subscription, 1);
  frame.writeBigUInt64LE(BigInt(now) * 1_000_000n, 5);
  frame.write(json, DATA_HEADER_BYTES);
  return frame;
}
