// The errors that end a session's requests and sockets when the session leaves its worker or this server.
import { ServiceError } from '../../protocol/service-error.js';

/** Another node of the cluster owns the session, or is about to. The request is retried there. */
export class SessionMovedError extends ServiceError {
  constructor() {
    super('unavailable', 'the session is moving to another node', 'Connect or ask again.');
  }
}

export const workerLost = (): ServiceError =>
  new ServiceError(
    'unavailable',
    "the session's worker has stopped",
    'Connect or PUT again: the session goes on from its last checkpoint.',
  );

export const shuttingDown = (): ServiceError =>
  new ServiceError('unavailable', 'the server is shutting down', 'Connect again when it is back.');
