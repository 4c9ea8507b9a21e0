import type http from 'node:http';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { responseError, unreachable } from './errors.js';
import { exchange, type Server } from './exchange.js';

const REDIRECTS = { statuses: [301, 302, 307, 308], most: 5 };

export interface RawAnswer {
  status: number;
  type?: string;
  /** Why the change could not be stored. */
  storageError?: string;
  bytes: Buffer;
}

/** Bytes that are sent as they are. */
export class RawBody {
  constructor(
    readonly type: 'json' | 'octet-stream',
    readonly bytes: Uint8Array,
  ) {}
}

/** A document that is text goes as YAML. */
function encode(document?: object | string): [type: string, body: string | Uint8Array] {
  if (document instanceof RawBody) return [document.type, document.bytes];
  return typeof document === 'string' ? ['yaml', document] : ['json', JSON.stringify(document)];
}

interface Request {
  method: string;
  url: URL;
  document?: object | string;
}

async function send(server: Server, { method, url, document }: Request): Promise<http.IncomingMessage> {
  const [type, body] = encode(document);
  const content = document !== undefined && { 'content-type': `application/${type}` };
  for (let [place, hops] = [url, 0]; ; hops++) {
    // The token is for this server alone.
    const headers = { ...(place.origin === url.origin && server.access.headers), ...content };
    const response = await exchange(server, {
      method,
      url: place,
      headers,
      body,
      isUpload: document instanceof RawBody,
    });
    const {
      statusCode = 0,
      headers: { location },
    } = response;
    if (!REDIRECTS.statuses.includes(statusCode) || !location || hops === REDIRECTS.most) return response;
    response.resume();
    place = new URL(location, place);
  }
}

async function answerOf(url: URL, pending: Promise<http.IncomingMessage>): Promise<RawAnswer> {
  const answer = await pending
    .then(async (response) => ({
      status: response.statusCode ?? 0,
      type: response.headers['content-type'],
      storageError: response.headers['mins-storage-error']?.toString(),
      bytes: await buffer(response),
    }))
    .catch((error: unknown) => Promise.reject(unreachable(url, error)));
  if (answer.status >= 300) throw responseError(answer.status, answer.bytes.toString());
  return answer;
}

export const request = (server: Server, what: Request): Promise<RawAnswer> => answerOf(what.url, send(server, what));

/** For a body that may not fit in memory. */
export async function download(server: Server, url: URL): Promise<Readable> {
  const pending = send(server, { method: 'GET', url });
  const response = await pending.catch(() => undefined);
  if (response?.statusCode === 200) return response;
  const { status, bytes } = await answerOf(url, pending);
  throw responseError(status, bytes.toString());
}
