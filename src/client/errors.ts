import { CLOSE_CODES } from '../protocol/close-codes.js';
import type { IngestError } from '../protocol/sockets.js';

/** A refusal by the server, or a failure to reach it. */
export class MinsError extends Error {
  override readonly name = 'MinsError';
  /** One of the server's codes, or `unreachable`, `closed`, `buffer_full` or `bad_response`. */
  readonly code: string;
  /** The field at fault. */
  readonly path?: string;
  readonly fix?: string;
  /** The HTTP status, if a request was refused. */
  readonly status?: number;
  /** A bad packet's place in what was sent, and its seq. */
  readonly index?: number;
  readonly seq?: number;

  constructor(details: Omit<IngestError, 'type'> & { status?: number }, options?: ErrorOptions) {
    super(details.message, options);
    this.code = details.code;
    this.path = details.path;
    this.fix = details.fix;
    this.status = details.status;
    this.index = details.index;
    this.seq = details.seq;
  }
}

/** A proxy, or some other server, may answer with anything. */
export function responseError(status: number, body: string): MinsError {
  try {
    const reply = JSON.parse(body) as IngestError;
    if (reply.type === 'error') return new MinsError({ ...reply, status });
  } catch {
    // Not ours.
  }
  return new MinsError({ code: 'bad_response', status, message: `the answer (HTTP ${status}) is not mins-server's.` });
}

/** The server has not answered for too long. Its message is the advice. */
export class Silence extends Error {}

function adviceOn(cause: unknown): string {
  if (cause instanceof Silence) return cause.message;
  const { code = '' } = cause as NodeJS.ErrnoException;
  if (code === 'ERR_TLS_CERT_ALTNAME_INVALID') return 'Its certificate is for another name: use that one.';
  if (/^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/.test(code))
    return `Its certificate is out of date (${code}): renew it, or set this machine's clock.`;
  if (/CERT|SIGNATURE/.test(code))
    return `Its certificate is not trusted (${code}): give it, or its authority's, as the option ca or as --ca.`;
  if (code === 'EPROTO') return 'It does not seem to speak TLS: try http://.';
  const hint = code === 'ECONNRESET' ? ', and use https:// if it has TLS' : '';
  return `Check that \`mins serve\` runs there${hint}.`;
}

export const unreachable = (url: URL, cause: unknown): MinsError =>
  new MinsError({ code: 'unreachable', message: `cannot reach ${url.host}. ${adviceOn(cause)}` }, { cause });

export const closedError = (code: number, reason: Buffer): MinsError =>
  new MinsError({
    code: code === CLOSE_CODES.unauthorized ? 'unauthorized' : 'closed',
    message: `the socket closed (${[code, String(reason)].filter(Boolean).join(': ')})`,
  });
