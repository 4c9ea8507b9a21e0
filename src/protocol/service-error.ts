import { InputError } from './input-error.js';
import type { LimitName } from './limit-names.js';
import type { ServerLimits } from './limits.js';
import type { ErrorMessage } from './messages.js';

export type ServiceErrorCode =
  | 'unauthorized'
  | 'forbidden'
  | 'unknown_session'
  | 'unknown_map'
  | 'not_found'
  | 'history_off'
  | 'too_large'
  | 'upgrade_required'
  | 'unavailable'
  | 'server_full'
  | 'over_limit'
  | 'rate_limited'
  | 'too_slow'
  | 'replaced'
  | 'already_recording'
  | 'map_in_use'
  | 'storage_full'
  | 'internal';

/** A request that failed although its fields may be right. */
export class ServiceError extends Error {
  override readonly name = 'ServiceError';

  constructor(
    readonly code: ServiceErrorCode,
    readonly problem: string,
    readonly fix: string,
    readonly limit?: LimitName,
  ) {
    super(`${problem}. ${fix}`);
  }
}

export const unknownSession = (id: string): ServiceError =>
  new ServiceError('unknown_session', `there is no session "${id}"`, `PUT a rig to /v1/sessions/${id} to create it.`);

export const internalError = (problem: string): ServiceError =>
  new ServiceError('internal', problem, "This is a fault of the server: report it, with the server's log.");

/** The refusal for a limit that is a setting. `fix` is what the client can do, without a full stop. */
export function overSetting(
  limit: keyof ServerLimits,
  value: number,
  { code = 'over_limit', found, fix }: { code?: ServiceErrorCode; found: string; fix: string },
): ServiceError {
  const problem = `${found}, and the limit ${limit} is ${value}`;
  return new ServiceError(code, problem, `${fix}, or raise limits.${limit} in the server's config file.`, limit);
}

export function errorMessage(error: InputError | ServiceError): ErrorMessage {
  const { code, message, fix, limit } = error;
  return {
    type: 'error',
    code,
    message,
    ...(error instanceof InputError && { path: error.path }),
    fix,
    ...(limit && { limit }),
  };
}
