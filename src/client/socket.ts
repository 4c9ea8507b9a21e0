import { text } from 'node:stream/consumers';
import { WebSocket } from 'ws';
import type { Access } from './access.js';
import { responseError, unreachable } from './errors.js';
import { watchLiveness } from './liveness.js';

/** A handshake may have to wait for a dead node's lease, so it gets this many seconds more than the silence. */
const HANDSHAKE_EXTRA_SECONDS = 2;

/** Opens a socket. `wrap` is called at once, so that its listeners miss nothing that comes with the handshake. */
export function openSocket<Wrapper>(url: URL, access: Access, wrap: (socket: WebSocket) => Wrapper): Promise<Wrapper> {
  const handshakeTimeout = 1000 * (access.silence + HANDSHAKE_EXTRA_SECONDS);
  const socket = new WebSocket(url, { ...access, perMessageDeflate: false, handshakeTimeout });
  return new Promise((resolve, reject) => {
    socket.on('upgrade', (response) => watchLiveness(socket, response.socket, access.silence));
    socket.on('open', () => resolve(wrap(socket)));
    // Once open, an error is followed by `close`, which the wrapper reports.
    socket.on('error', (error) => reject(unreachable(url, error)));
    socket.on('unexpected-response', (_request, response) => {
      void text(response)
        .catch(() => '')
        .then((body) => {
          reject(responseError(response.statusCode ?? 0, body));
          socket.terminate();
        });
    });
  });
}
