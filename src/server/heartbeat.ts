import { CLOSE_CODES } from '../protocol/close-codes.js';
import type { Connection } from './connection.js';

/** Beats that may go unanswered. A subscriber sends nothing else, and its pong waits behind all that it has not read. */
export const MOST_MISSED_PINGS = { robot: 4, subscriber: 24 };

export interface Heartbeat {
  seconds: number;
  mostMissed: number;
  /** Whether it is the server that is not reading. */
  isExcused?: () => boolean;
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
