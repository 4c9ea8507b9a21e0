// Every failed request is answered in one shape.
import type { FastifyReply, FastifyRequest } from 'fastify';
import { InputError } from '../protocol/input-error.js';
import { LIMITS } from '../protocol/limits.js';
import { ErrorMessageSchema } from '../protocol/messages.js';
import { errorMessage, internalError, ServiceError, type ServiceErrorCode } from '../protocol/service-error.js';
import { redact } from './access/secret.js';

export const ERROR_RESPONSE = { default: { ...ErrorMessageSchema, description: 'What went wrong, and the fix.' } };

const STATUSES: Record<ServiceErrorCode, number> = {
  unauthorized: 401,
  forbidden: 403,
  unknown_session: 404,
  unknown_map: 404,
  not_found: 404,
  history_off: 404,
  too_large: 413,
  upgrade_required: 426,
  replaced: 409,
  already_recording: 409,
  map_in_use: 409,
  storage_full: 507,
  internal: 500,
  unavailable: 503,
  server_full: 503,
  over_limit: 503,
  rate_limited: 429,
  too_slow: 408,
};

/** About as long as the measured load takes to follow a change. */
const RETRY_AFTER_SECONDS = 5;

function translate(error: Error & { statusCode?: number }, request: FastifyRequest): InputError | ServiceError {
  if (error instanceof InputError || error instanceof ServiceError) return error;
  const { statusCode = 500 } = error;
  if (statusCode === 413) {
    const problem = `the body is too large, and the limit bodyBytes is ${LIMITS.bodyBytes}`;
    return new ServiceError('too_large', problem, `Send at most ${LIMITS.bodyBytes} bytes.`, 'bodyBytes');
  }
  if (statusCode < 500) {
    return new InputError('bad_request', 'request', `is malformed: ${error.message}`, 'See /docs for its form.');
  }
  request.log.error({ err: error }, 'a request failed');
  return internalError('the request failed');
}

export function sendError(thrown: Error, request: FastifyRequest, reply: FastifyReply): void {
  const error = translate(thrown, request);
  if (error.code === 'server_full' || error.code === 'over_limit')
    void reply.header('retry-after', RETRY_AFTER_SECONDS);
  if (error.code === 'unauthorized') void reply.header('www-authenticate', 'Bearer realm="mins"');
  // A refused upgrade's connection is ended, so a client or a proxy must not keep it for its next request.
  if (request.ws) void reply.header('connection', 'close');
  const body = redact(JSON.stringify(errorMessage(error)));
  void reply
    .code(error instanceof InputError ? 400 : STATUSES[error.code])
    .type('application/json')
    .send(body);
}
