import type { Socket } from 'node:net';
import type { WebSocket } from 'ws';

/** The default. A server that is alive sends something every second or two, and one of release 0.1 every five. */
export const SILENCE_SECONDS = 7;
const LOOKS = 7;

/**
 * Calls `onSilent` each time that `isHeard` has been false for `seconds`. Checks are counted instead of time, so that a
 * pause of this process is not taken for the server's. Returns the function that ends the watch.
 */
export function watchSilence(seconds: number, isHeard: () => boolean, onSilent: () => void): () => void {
  let silentLooks = 0;
  const look = (): void => {
    silentLooks = isHeard() ? 0 : silentLooks + 1;
    if (silentLooks > 0 && silentLooks % LOOKS === 0) onSilent();
  };
  const timer = setInterval(look, (1000 * seconds) / LOOKS).unref();
  return () => clearInterval(timer);
}

/** Returns a test of whether any byte has come since the last test. */
export function hearing(transport: Socket): () => boolean {
  let { bytesRead } = transport;
  return () => bytesRead < (bytesRead = transport.bytesRead);
}

/** Pings a quiet socket, and ends it when nothing has come for `seconds`. One that is paused is not judged. */
export function watchLiveness(socket: WebSocket, transport: Socket, seconds: number): void {
  const hasBytes = hearing(transport);
  const isHeard = (): boolean => {
    if (hasBytes() || socket.isPaused) return true;
    if (socket.readyState === socket.OPEN) socket.ping();
    return false;
  };
  const stop = watchSilence(seconds, isHeard, () => socket.terminate());
  socket.on('close', stop);
}
