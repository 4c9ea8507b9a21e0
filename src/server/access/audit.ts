// The audit log: who changed what, and which tokens came and went.
import type { FastifyBaseLogger, FastifyRequest } from 'fastify';
import type { App } from '../requests.js';
import type { Keyring } from './keyring.js';
import type { Token } from './token-file.js';

/** What a handler knows of its change, beyond the request itself. A result of `unchanged` is not logged. */
type ChangeOutcome = { result?: string } & Record<string, unknown>;

declare module 'fastify' {
  interface FastifyRequest {
    outcome?: ChangeOutcome;
  }
}

/** The thing that a route changes, and what happens to it unless the handler gives a result. */
const WORDS: Record<string, [thing: string, result: string] | undefined> = {
  'PUT /v1/sessions/:id': ['session', 'put'],
  'DELETE /v1/sessions/:id': ['session', 'deleted'],
  'POST /v1/sessions/:id/reset': ['session', 'reset'],
  'PATCH /v1/sessions/:id/config': ['config', 'changed'],
  'PUT /v1/sessions/:id/calibration': ['calibration', 'changed'],
  'POST /v1/sessions/:id/recordings': ['recording', 'started'],
  'POST /v1/sessions/:id/recordings/:name/stop': ['recording', 'stopped'],
  'DELETE /v1/sessions/:id/recordings/:name': ['recording', 'deleted'],
  'PUT /v1/maps/:name': ['map', 'put'],
  'DELETE /v1/maps/:name': ['map', 'deleted'],
};
const READING_METHODS = ['GET', 'HEAD', 'OPTIONS'];
/** Enough for any usual patch. The body of a whole rig is cut. */
const BODY_BYTES = 1000;

/** The audit log's lines have the level `info`, and are written at the default level `warn` too. */
export const auditLogOf = (log: FastifyBaseLogger): FastifyBaseLogger =>
  log.child({ audit: true }, log.level === 'warn' ? { level: 'info' } : {});

function bodyOf({ body }: FastifyRequest): string | undefined {
  if (!(body instanceof Buffer) || body.length === 0) return undefined;
  return body.toString('utf8', 0, BODY_BYTES) + (body.length > BODY_BYTES ? '…' : '');
}

/** Logs each request that changed something, or that failed in the server and so may have. */
export function auditRequests(app: App, keyring: Keyring): void {
  const log = auditLogOf(app.log);
  app.decorateRequest('outcome');
  // Unlike onResponse, this hook also runs when the caller has hung up, and the change was made all the same.
  app.addHook('onSend', (request, { statusCode: status }, payload, done) => {
    const { method, ip, grant, outcome: { result, ...details } = {} } = request;
    const isRefused = status >= 400 && status < 500;
    const isChange = !READING_METHODS.includes(method) && !isRefused && result !== 'unchanged';
    // The demo sets its own robots up with a lent token.
    if (!isChange || (grant && keyring.isLent(grant))) return done(null, payload);
    const route = `${method} ${request.routeOptions.url}`;
    const [thing, usualResult] = WORDS[route] ?? [route, 'done'];
    const { id: session, name } = request.params as { id?: string; name?: string };
    const body = result === 'created' ? undefined : bodyOf(request);
    log.info(
      { token: grant?.name, ip, session, ...(name && { [thing]: name }), status, ...details, body },
      `${thing} ${status < 400 ? '' : 'perhaps '}${result ?? usualResult}`,
    );
    done(null, payload);
  });
}

/** Logs the differences between two versions of the token file. */
export function auditTokens(log: FastifyBaseLogger, before: Token[], after: Token[]): void {
  const byHash = (tokens: Token[]): Map<string, Token> => new Map(tokens.map((token) => [token.sha256, token]));
  const [old, current] = [byHash(before), byHash(after)];
  const write = ({ name, role, sessions, expires }: Token, result: string): void =>
    log.info({ token: name, role, sessions, expires }, `token ${result}`);
  for (const token of before) if (!current.has(token.sha256)) write(token, 'revoked');
  for (const token of after) {
    const previous = old.get(token.sha256);
    if (JSON.stringify(previous) !== JSON.stringify(token)) write(token, previous ? 'changed' : 'created');
  }
}
