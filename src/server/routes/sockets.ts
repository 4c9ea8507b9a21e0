import type { IncomingMessage } from 'node:http';
import Type from 'typebox';
import type { Admission, SubscriberConnection } from '../../fleet/common/connections.js';
import type { FleetService } from '../../fleet/service.js';
import type { ServerLimits } from '../../protocol/limits.js';
import { SessionParamsSchema } from '../../protocol/rest.js';
import { ServiceError } from '../../protocol/service-error.js';
import { IngestQuerySchema, StreamQuerySchema } from '../../protocol/sockets.js';
import { MAX_FRAME_BYTES } from '../../protocol/wire.js';
import { NARROWED_VIEWER, ROBOT } from '../access/rules.js';
import { ERROR_RESPONSE } from '../errors.js';
import { keepAlive, MOST_MISSED_PINGS, showLife } from '../heartbeat.js';
import { streamRefusal } from '../limits/sockets.js';
import type { App } from '../requests.js';
import { RobotSocket } from '../robot-socket.js';
import { SubscriberSocket } from '../subscriber-socket.js';

export const SOCKET_RESPONSE = { 101: Type.Null({ description: 'The WebSocket is open.' }), ...ERROR_RESPONSE };

const common = { tags: ['sockets'], response: SOCKET_RESPONSE };

const INGEST = {
  ...common,
  summary: 'WebSocket: packets in',
  description:
    `A frame of up to ${MAX_FRAME_BYTES} bytes holds one packet or an array of them: MessagePack in a binary frame, ` +
    "or JSON in a text frame. The packets' schemas are in the package's proto/ folder.",
  params: SessionParamsSchema,
  querystring: IngestQuerySchema,
};
const STREAM = {
  ...common,
  summary: 'WebSocket: poses, health and events out',
  description: "One message a frame. The messages' schemas are in the package's proto/ folder.",
  querystring: StreamQuerySchema,
};

export function refusePlainHttp(): never {
  throw new ServiceError('upgrade_required', 'this route is a WebSocket', 'Connect to it with a ws:// URL.');
}

export function socketRoutes(app: App, fleet: FleetService, heartbeatSeconds: number, limits: ServerLimits): void {
  const admissions = new WeakMap<IncomingMessage, Admission>();
  const subscribers = new WeakMap<IncomingMessage, SubscriberSocket>();

  app.route({
    method: 'GET',
    url: '/v1/sessions/:id/ingest',
    schema: INGEST,
    config: ROBOT,
    preHandler: [
      // Refuses an unknown session before the upgrade, and brings an idle one into memory.
      async ({ params, query, raw, ws }) => {
        if (ws) admissions.set(raw, await fleet.admission(params.id, query.stream));
        else await fleet.state(params.id);
      },
      ({ raw }, _reply, done) => done(admissions.get(raw)?.refusal()),
    ],
    handler: refusePlainHttp,
    wsHandler: (socket, { query, raw }) => {
      const connection = { socket, transport: raw.socket, encoding: query.encoding ?? 'msgpack' };
      const robot = new RobotSocket(connection, query.stream);
      keepAlive(connection, {
        seconds: heartbeatSeconds,
        mostMissed: MOST_MISSED_PINGS.robot,
        isExcused: () => robot.isPaused,
      });
      showLife(connection);
      robot.feed(admissions.get(raw) as Admission);
    },
  });

  app.route({
    method: 'GET',
    url: '/v1/stream',
    schema: STREAM,
    config: NARROWED_VIEWER,
    // Before the handshake, so that the subscription covers any packet that is sent after it.
    preHandler: async ({ grant, query, raw, ws }) => {
      const refusal = streamRefusal(fleet.subscriptions.size, query, limits);
      if (refusal) throw refusal;
      if (!ws || raw.socket.destroyed) return;
      const subscriber: SubscriberConnection = {
        deliver: (publications) => subscribers.get(raw)?.deliver(publications),
        close: (reason) => subscribers.get(raw)?.close(reason),
      };
      const end = fleet.subscriptions.add({ ...query, sessions: query.sessions ?? grant.sessions }, subscriber);
      raw.socket.once('close', end);
      await fleet.subscriptions.settled();
    },
    handler: refusePlainHttp,
    wsHandler: (socket, { query, raw }) => {
      const connection = { socket, transport: raw.socket, encoding: query.encoding ?? 'json' };
      keepAlive(connection, { seconds: heartbeatSeconds, mostMissed: MOST_MISSED_PINGS.subscriber });
      subscribers.set(raw, new SubscriberSocket(connection));
    },
  });
}
