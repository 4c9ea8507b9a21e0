import http from 'node:http';
import https from 'node:https';
import { buffer } from 'node:stream/consumers';
import type { Access } from './access.js';
import { responseError, unreachable } from './errors.js';

const SILENCE_MS = 300_000;

export interface RawAnswer {
  status: number;
  bytes: Buffer;
}

/** Not by fetch, which cannot be told whom to trust. A document that is text goes as YAML. */
export async function request(
  url: URL,
  access: Access,
  method: string,
  document?: object | string,
): Promise<RawAnswer> {
  const [type, body] = typeof document === 'string' ? ['yaml', document] : ['json', JSON.stringify(document)];
  const headers = { ...access.headers, ...(document !== undefined && { 'content-type': `application/${type}` }) };
  const answer = await new Promise<RawAnswer>((resolve, reject) => {
    const outgoing = (url.protocol === 'https:' ? https : http).request(
      url,
      { ...access, method, headers, timeout: SILENCE_MS },
      (response) => void buffer(response).then((bytes) => resolve({ status: response.statusCode ?? 0, bytes }), reject),
    );
    outgoing.on('error', reject).on('timeout', () => outgoing.destroy(new Error('the server is silent')));
    outgoing.end(body);
  }).catch((error: unknown) => Promise.reject(unreachable(url, error)));
  if (answer.status >= 300) throw responseError(answer.status, answer.bytes.toString());
  return answer;
}
