// Errors on their way between threads or nodes, which their classes do not survive.
import { InputError, type InputErrorCode } from '../protocol/input-error.js';
import type { LimitName } from '../protocol/limits.js';
import { ServiceError, type ServiceErrorCode } from '../protocol/service-error.js';

/** Another node of the cluster has the session, or is about to. A request is tried again there. */
export class Moved extends ServiceError {
  constructor() {
    super('unavailable', 'the session is moving to another node', 'Connect or ask again.');
  }
}

export type Refusal = { problem: string; fix: string; limit?: LimitName; hasMoved?: boolean } & (
  { code: InputErrorCode; path: string } | { code: ServiceErrorCode }
);

export function refusalOf(error: InputError | ServiceError): Refusal {
  const { problem, fix, limit } = error;
  return error instanceof InputError
    ? { code: error.code, path: error.path, problem, fix, limit }
    : { code: error.code, problem, fix, limit, hasMoved: error instanceof Moved };
}

export function errorOf(refusal: Refusal): InputError | ServiceError {
  const { problem, fix, limit } = refusal;
  if ('path' in refusal) return new InputError(refusal.code, refusal.path, problem, fix, limit);
  return refusal.hasMoved ? new Moved() : new ServiceError(refusal.code, problem, fix, limit);
}
