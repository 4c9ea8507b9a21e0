// Errors as plain data, because an error loses its class on the way to another thread or node.
import { InputError, type InputErrorCode } from '../../protocol/input-error.js';
import type { LimitName } from '../../protocol/limit-names.js';
import { ServiceError, type ServiceErrorCode } from '../../protocol/service-error.js';
import { SessionMovedError } from './errors.js';

export type SerializedError = { problem: string; fix: string; limit?: LimitName; hasMoved?: boolean } & (
  { code: InputErrorCode; path: string } | { code: ServiceErrorCode }
);

export function serializeError(error: InputError | ServiceError): SerializedError {
  const { problem, fix, limit } = error;
  return error instanceof InputError
    ? { code: error.code, path: error.path, problem, fix, limit }
    : { code: error.code, problem, fix, limit, hasMoved: error instanceof SessionMovedError };
}

export function deserializeError(serialized: SerializedError): InputError | ServiceError {
  const { problem, fix, limit } = serialized;
  if ('path' in serialized) return new InputError(serialized.code, serialized.path, problem, fix, limit);
  return serialized.hasMoved ? new SessionMovedError() : new ServiceError(serialized.code, problem, fix, limit);
}
