import { once } from 'node:events';
import http from 'node:http';
import { json } from 'node:stream/consumers';
import type { WebSocket } from 'ws';
import type { MapInfo } from '#src/protocol/maps.js';
import type { Server } from '../server.js';

export const megabytes = (bytes: number): number => Number((bytes / 1e6).toFixed(1));

export async function residentBytes(server: Server): Promise<number> {
  return (await server.metrics())('process_resident_memory_bytes');
}

/** Not by fetch, whose copy of the body would stall this process's own timing. */
export async function putMap({ port }: Server, path: string, file: Uint8Array): Promise<MapInfo> {
  const request = http.request({ host: '127.0.0.1', port, method: 'PUT', path: `/v1/maps/${path}` }).end(file);
  const [response] = (await once(request, 'response')) as [http.IncomingMessage];
  const answer = await json(response);
  if (Number(response.statusCode) >= 300) throw new Error(`the map was refused: ${JSON.stringify(answer)}`);
  return answer as MapInfo;
}

/** Resolves when the worker has done all that the socket has sent. */
export async function flush(socket: WebSocket): Promise<void> {
  socket.send('{"type":"flush"}');
  const [reply] = (await once(socket, 'message')) as [Buffer];
  if (!reply.includes('flushed')) throw new Error(`the server answered ${String(reply)}`);
}
