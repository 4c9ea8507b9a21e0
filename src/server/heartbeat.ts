import { CLOSE_CODES } from '../protocol/close-codes.js';
import type { Connection } from './connection.js';

/** Beats that may go unanswered. A subscriber sends nothing else, and its pong waits behind all that it has not read. */
export const MOST_MISSED_PINGS = { robot: 4, subscriber: 24 };

const SIGN_OF_LIFE_MS = 1000;

export interface Heartbeat {
  seconds: number;
  mostMissed: number;
  /** Whether it is the server that is not reading. */
  isExcused?: () => boolean;
}

/**
 * A robot's own pings may wait behind its backlog, or in a socket that is not being read. So it is sent a pong that it
 * has not asked for whenever nothing else was sent, and can tell a busy server from one that has vanished.
 */
export function showLife({ socket, transport }: Connection): void {
  let bytesWritten = 0;
  const timer = setInterval(() => {
    if (transport.bytesWritten === bytesWritten && socket.readyState === socket.OPEN && socket.bufferedAmount === 0)
      socket.pong();
    bytesWritten = transport.bytesWritten;
  }, SIGN_OF_LIFE_MS).unref();
  socket.on('close', () => clearInterval(timer));
}

/** Pings, and ends a socket from which no byte comes: after a loss of Wi-Fi, TCP alone would keep it for hours. */
export function keepAlive({ socket, transport }: Connection, { seconds, mostMissed, isExcused }: Heartbeat): void {
  let [bytesRead, missed] = [0, 0];
  const beat = (): void => {
    missed = transport.bytesRead > bytesRead || isExcused?.() ? 0 : missed + 1;
    bytesRead = transport.bytesRead;
    if (missed > mostMissed) socket.terminate();
    else if (missed === mostMissed)
      socket.close(CLOSE_CODES.noSignOfLife, 'no sign of life: read the socket, so that pings are answered');
    else if (socket.readyState === socket.OPEN) socket.ping();
  };
  const timer = setInterval(beat, 1000 * seconds).unref();
  socket.on('close', () => clearInterval(timer));
}
