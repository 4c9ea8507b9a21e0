import { text } from 'node:stream/consumers';
import { WebSocket } from 'ws';
import type { Access } from './access.js';
import { responseError, unreachable } from './errors.js';

const HANDSHAKE_TIMEOUT_MS = 10_000;

/** Opens a socket. `wrap` is called at once, so that its listeners miss nothing that comes with the handshake. */
export function openSocket<Wrapper>(url: URL, access: Access, wrap: (socket: WebSocket) => Wrapper): Promise<Wrapper> {
  const socket = new WebSocket(url, { ...access, perMessageDeflate: false, handshakeTimeout: HANDSHAKE_TIMEOUT_MS });
  return new Promise((resolve, reject) => {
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
