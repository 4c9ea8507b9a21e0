import type { WebSocket } from 'ws';

const LOOKS = 4;

/** Pings, and ends a socket from which nothing has come for `seconds`. One that is paused is not judged. */
export function watchLiveness(socket: WebSocket, seconds: number): void {
  let silentLooks = 0;
  const hear = (): void => void (silentLooks = 0);
  const look = (): void => {
    if (socket.isPaused) hear();
    if (++silentLooks > LOOKS) socket.terminate();
    else if (socket.readyState === socket.OPEN) socket.ping();
  };
  const timer = setInterval(look, (1000 * seconds) / LOOKS).unref();
  socket
    .on('message', hear)
    .on('ping', hear)
    .on('pong', hear)
    .on('close', () => clearInterval(timer));
}

/** Four of the server's heartbeats. */
export const SILENCE_SECONDS = 20;
