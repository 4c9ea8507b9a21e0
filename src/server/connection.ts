import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';
import type { Encoding } from '../protocol/wire.js';

/** Unsent bytes at which a peer counts as not reading. Above a stream's high-water mark, so that `drain` follows. */
export const CONGESTED_BYTES = 256 * 1024;

/** How long a peer has to finish the closing handshake. */
export const CLOSE_GRACE_MS = 1000;

export interface Connection {
  socket: WebSocket;
  /** The TCP stream under the socket. */
  transport: Socket;
  /** Of what the server sends. */
  encoding: Encoding;
}
