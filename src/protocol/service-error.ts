import { InputError } from './input-error.js';
import type { ErrorMessage } from './messages.js';

export type ServiceErrorCode =
  | 'unauthorized'
  | 'forbidden'
  | 'unknown_session'
  | 'not_found'
  | 'too_large'
  | 'upgrade_required'
  | 'unavailable'
  | 'server_full'
  | 'replaced'
  | 'internal';

/** A request that failed although its fields may be right. */
export class ServiceError extends Error {
  override readonly name = 'ServiceError';

  constructor(
    readonly code: ServiceErrorCode,
    readonly problem: string,
    readonly fix: string,
  ) {
    super(`${problem}. ${fix}`);
  }
}

export const unknownSession = (id: string): ServiceError =>
  new ServiceError('unknown_session', `there is no session "${id}"`, `PUT a rig to /v1/sessions/${id} to create it.`);

export const internalError = (problem: string): ServiceError =>
  new ServiceError('internal', problem, "This is a fault of the server: report it, with the server's log.");

export function errorMessage(error: InputError | ServiceError): ErrorMessage {
  const { code, message, fix } = error;
  return { type: 'error', code, message, ...(error instanceof InputError && { path: error.path }), fix };
}
