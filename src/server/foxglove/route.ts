import type { FastifyRequest } from 'fastify';
import { randomUUID } from 'node:crypto';
import type { FleetService } from '../../fleet/service.js';
import { closed } from '../../protocol/fields.js';
import { SUBPROTOCOLS } from '../../protocol/foxglove.js';
import { InputError } from '../../protocol/input-error.js';
import type { ServerLimits } from '../../protocol/limits.js';
import { StreamQuerySchema } from '../../protocol/sockets.js';
import { NARROWED_VIEWER } from '../access/rules.js';
import { keepAlive, MOST_MISSED_PINGS } from '../heartbeat.js';
import { streamRefusal } from '../limits/sockets.js';
import type { App } from '../requests.js';
import { refusePlainHttp, SOCKET_RESPONSE } from '../routes/sockets.js';
import { Directory } from './directory.js';
import { serverInfoFrame } from './frames.js';
import { FoxgloveSocket } from './socket.js';

const { sessions, rate } = StreamQuerySchema.properties;
const FOXGLOVE = {
  tags: ['sockets'],
  summary: 'WebSocket: transforms, poses, fixes and health for Foxglove',
  description: `The Foxglove WebSocket protocol, read-only, as the subprotocol ${SUBPROTOCOLS.join(' or ')}.`,
  querystring: closed({ sessions, rate }),
  response: SOCKET_RESPONSE,
};

const OFFER = 'sec-websocket-protocol';

/** The handshake takes the first subprotocol that is offered, so this leaves only one of ours. Returns the refusal. */
function chooseSubprotocol({ ws, raw: { headers } }: Pick<FastifyRequest, 'ws' | 'raw'>): Error | undefined {
  if (!ws) return undefined;
  headers[OFFER] = headers[OFFER]?.split(/\s*,\s*/).find((name) => SUBPROTOCOLS.includes(name));
  const fix = `Offer ${SUBPROTOCOLS.join(' or ')}, or use /v1/stream.`;
  return headers[OFFER] ? undefined : new InputError('bad_request', OFFER, 'has no subprotocol of Foxglove', fix);
}

export function foxgloveRoute(app: App, fleet: FleetService, heartbeatSeconds: number, limits: ServerLimits): void {
  const directory = new Directory(fleet);
  const serverInfo = serverInfoFrame(randomUUID());
  app.route({
    method: 'GET',
    url: '/v1/foxglove',
    schema: FOXGLOVE,
    config: NARROWED_VIEWER,
    preHandler: (request, _reply, done) =>
      done(chooseSubprotocol(request) ?? streamRefusal(fleet.subscriptions.size, request.query, limits)),
    handler: refusePlainHttp,
    wsHandler: (socket, { grant, query, raw }) => {
      const connection = { socket, transport: raw.socket, encoding: 'json' as const };
      socket.send(serverInfo);
      const client = new FoxgloveSocket(connection, fleet, { ...query, sessions: query.sessions ?? grant.sessions });
      keepAlive(connection, { seconds: heartbeatSeconds, mostMissed: MOST_MISSED_PINGS.subscriber });
      const stopWatching = directory.watch((sessions) => client.offer(sessions));
      socket.on('close', stopWatching);
    },
  });
}
