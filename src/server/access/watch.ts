// A socket is checked once, before its upgrade, and may then stay for days.
import type { IncomingMessage } from 'node:http';
import type { WebSocket } from 'ws';
import { CLOSE_CODES } from '../../protocol/close-codes.js';
import type { ServiceError } from '../../protocol/service-error.js';
import { CLOSE_GRACE_MS } from '../connection.js';
import type { App } from '../requests.js';
import { auditLogOf, auditTokens } from './audit.js';
import type { Grant, Keyring } from './keyring.js';

const POLL_MS = 500;

/** A peer need not answer the close, and what it sends meanwhile must not count. */
function expel(socket: WebSocket, { code, problem }: ServiceError): void {
  socket.removeAllListeners('message');
  socket.close(code === 'unauthorized' ? CLOSE_CODES.unauthorized : CLOSE_CODES.tryAgainLater, problem);
  socket.resume();
  setTimeout(() => socket.terminate(), CLOSE_GRACE_MS).unref();
}

/** Follows the token file, and closes each socket whose grant has lapsed. Polling also works on shared and mounted files. */
export function watchTokens(app: App, keyring: Keyring, upgrades: WeakMap<IncomingMessage, Grant>): void {
  const audit = auditLogOf(app.log);
  keyring.onChange = (before, after) => auditTokens(audit, before, after);
  const sockets = new Map<WebSocket, Grant>();
  app.websocketServer.on('connection', (socket, request) => {
    const grant = upgrades.get(request);
    if (!grant) return;
    sockets.set(socket, grant);
    socket.on('close', () => sockets.delete(socket));
  });

  let reported: string | undefined;
  function look(): void {
    const fault = keyring.fault?.message;
    if (fault && fault !== reported) app.log.error(`nobody is let in: ${fault}`);
    if (!fault && reported) app.log.warn('the token file can be used again');
    reported = fault;
    for (const [socket, grant] of sockets) {
      const reason = keyring.lapse(grant);
      if (!reason) continue;
      audit.info({ token: grant.name }, `closing a socket: ${reason.problem}`);
      sockets.delete(socket);
      expel(socket, reason);
    }
  }
  const timer = setInterval(() => {
    void keyring.refresh();
    look();
  }, POLL_MS).unref();
  app.addHook('onClose', () => clearInterval(timer));
}
