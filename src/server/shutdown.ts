import type { WebSocket } from 'ws';
import { shuttingDown } from '../fleet/common/errors.js';
import { waitUntil, withTimeout } from '../fleet/common/timeouts.js';
import { CLOSE_CODES } from '../protocol/close-codes.js';
import type { Backend } from './backend.js';
import { CLOSE_GRACE_MS } from './connection.js';
import type { App } from './requests.js';
import { subscriberOn } from './subscriber-socket.js';

/** How long subscribers get to take the last messages. */
const DELIVERY_MS = 2000;

async function closeSockets(sockets: WebSocket[]): Promise<void> {
  const closed = Promise.all(sockets.map((socket) => new Promise((resolve) => socket.once('close', resolve))));
  for (const socket of sockets) {
    socket.close(CLOSE_CODES.goingAway, 'the server is shutting down');
    socket.resume();
  }
  await withTimeout(CLOSE_GRACE_MS, closed);
  for (const socket of sockets) socket.terminate();
  await closed;
}

/**
 * Ends a server so that no pose is lost: first the robots leave, then the sessions finish and are stored, and the
 * subscribers leave last. They have then had all that the checkpoints cover, and the robots resend the rest.
 */
export class Shutdown {
  readonly #app: App;
  readonly #backend: Backend;
  #hasBegun = false;
  #closing: Promise<void> | undefined;

  constructor(app: App, backend: Backend) {
    this.#app = app;
    this.#backend = backend;
    // Fastify ignores an error of `run`, so it is thrown here.
    app.addHook('onClose', () => this.#closing ?? backend.close());
  }

  /** The port stays open for the subscribers' sake, while the store closes. */
  refuseLateRequests(): void {
    this.#app.addHook('onRequest', ({ routeOptions }, _reply, done) =>
      done(this.#hasBegun && routeOptions.url !== '/healthz' ? shuttingDown() : undefined),
    );
  }

  async run(): Promise<void> {
    this.#hasBegun = true;
    const server = this.#app.websocketServer;
    server.close();
    await closeSockets([...server.clients].filter((socket) => !subscriberOn(socket)));
    try {
      await (this.#closing = this.#backend.close());
    } finally {
      await waitUntil(DELIVERY_MS, () => ![...server.clients].some((socket) => subscriberOn(socket)?.hasUnsent));
      await closeSockets([...server.clients]);
    }
  }
}
