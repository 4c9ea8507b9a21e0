import http from 'node:http';
import https from 'node:https';
import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import type { Access } from './access.js';
import { responseError, unreachable } from './errors.js';

const SILENCE_MS = 300_000;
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

/** Not by fetch, which cannot be told whom to trust. */
function sendOnce(url: URL, access: Access, method: string, document?: object | string): Promise<http.IncomingMessage> {
  const [type, body] = encode(document);
  const headers = { ...access.headers, ...(document !== undefined && { 'content-type': `application/${type}` }) };
  return new Promise((resolve, reject) => {
    const outgoing = (url.protocol === 'https:' ? https : http).request(
      url,
      { ...access, method, headers, timeout: SILENCE_MS },
      resolve,
    );
    outgoing.on('error', reject).on('timeout', () => outgoing.destroy(new Error('the server is silent')));
    outgoing.end(body);
  });
}

async function send(
  url: URL,
  access: Access,
  method: string,
  document?: object | string,
): Promise<http.IncomingMessage> {
  for (let [place, hops] = [url, 0]; ; hops++) {
    // The token is for this server alone.
    const response = await sendOnce(
      place,
      place.origin === url.origin ? access : { ...access, headers: {} },
      method,
      document,
    );
    const { statusCode = 0, headers } = response;
    if (!REDIRECTS.statuses.includes(statusCode) || !headers.location || hops === REDIRECTS.most) return response;
    response.resume();
    place = new URL(headers.location, place);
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

export const request = (url: URL, access: Access, method: string, document?: object | string): Promise<RawAnswer> =>
  answerOf(url, send(url, access, method, document));

/** For a body that may not fit in memory. */
export async function download(url: URL, access: Access): Promise<Readable> {
  const pending = send(url, access, 'GET');
  const response = await pending.catch(() => undefined);
  if (response?.statusCode === 200) return response;
  const { status, bytes } = await answerOf(url, pending);
  throw responseError(status, bytes.toString());
}
