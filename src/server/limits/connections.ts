// Limits on TCP connections: how many, and how slow.
import { STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import type { LimitName } from '../../protocol/limit-names.js';
import { LIMITS, type ServerLimits } from '../../protocol/limits.js';
import { errorMessage, overSetting, ServiceError } from '../../protocol/service-error.js';
import type { App } from '../requests.js';
import { isProbe } from './rate.js';

type Count = (limit: LimitName) => void;

/** This many connections beyond the limit are told why they are refused. Further ones are closed at once. */
const SPARE_CONNECTIONS = 256;
/** What a client gets beyond requestSeconds to go on reading an answer. */
const ANSWER_SECONDS = 30;

export function limitConnections(app: App, { connections }: ServerLimits, count: Count): void {
  let open = 0;
  app.server.maxConnections = connections + SPARE_CONNECTIONS;
  app.server.on('drop', () => count('connections'));
  app.server.on('connection', (socket) => {
    open++;
    socket.once('close', () => open--);
  });
  app.addHook('onRequest', (request, reply, done) => {
    if (open <= connections || isProbe(request)) return done();
    void reply.header('connection', 'close');
    const found = `the server has ${open} connections`;
    done(overSetting('connections', connections, { found, fix: 'Close those that are not in use' }));
  });
}

/** For a request that never got as far as a route. */
function hangUp(socket: Duplex, status: number, error: ServiceError): void {
  const body = JSON.stringify(errorMessage(error));
  const head = [
    `HTTP/1.1 ${status} ${STATUS_CODES[status]}`,
    'connection: close',
    'content-type: application/json',
    `content-length: ${Buffer.byteLength(body)}`,
  ];
  if (socket.writable) socket.write(`${head.join('\r\n')}\r\n\r\n${body}`);
  socket.destroy();
}

const haveOwnDeadline = new WeakSet<Duplex>();

/** Frees a socket's request from requestSeconds while `read` runs, which must bound its own time. */
export function withOwnDeadline<Result>(socket: Duplex, read: () => Promise<Result>): Promise<Result> {
  haveOwnDeadline.add(socket);
  return read().finally(() => haveOwnDeadline.delete(socket));
}

/** Sets the deadlines of HTTP requests. An open WebSocket has its heartbeat instead. */
export function limitRequestTime({ server }: App, { requestSeconds }: ServerLimits, count: Count): void {
  const milliseconds = Math.ceil(1000 * requestSeconds);
  Object.assign(server, {
    requestTimeout: milliseconds,
    headersTimeout: milliseconds,
    connectionsCheckingInterval: Math.ceil(milliseconds / 10),
    timeout: milliseconds + 1000 * ANSWER_SECONDS,
    maxHeaderSize: LIMITS.headerBytes,
  });
  // Fastify's listener ends the connection whatever the error, so it gets only the errors that are not handled here.
  const [fastifyListener] = server.listeners('clientError') as ((error: Error, socket: Duplex) => void)[];
  server.removeListener('clientError', fastifyListener).on('clientError', (error: NodeJS.ErrnoException, socket) => {
    const { code } = error;
    if (code === 'ERR_HTTP_REQUEST_TIMEOUT') {
      if (haveOwnDeadline.has(socket)) return;
      count('requestSeconds');
      const excess = { found: 'the request did not arrive in time', fix: 'Send all of it at once' };
      hangUp(socket, 408, overSetting('requestSeconds', requestSeconds, { code: 'too_slow', ...excess }));
    } else if (code === 'HPE_HEADER_OVERFLOW') {
      count('headerBytes');
      const problem = `the URL and the headers are too long, and the limit headerBytes is ${LIMITS.headerBytes}`;
      const fix = 'Shorten them. A stream without `sessions` gets all sessions.';
      hangUp(socket, 431, new ServiceError('too_large', problem, fix, 'headerBytes'));
    } else fastifyListener(error, socket);
  });
}
