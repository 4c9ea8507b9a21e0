import Type from 'typebox';
import type { Fleet } from '../../fleet/fleet.js';
import { workerLost } from '../../fleet/worker-link.js';
import type { ServerLimits } from '../../protocol/limits.js';
import { SessionParamsSchema } from '../../protocol/rest.js';
import { ServiceError } from '../../protocol/service-error.js';
import { IngestQuerySchema, StreamQuerySchema } from '../../protocol/sockets.js';
import { MAX_FRAME_BYTES } from '../../protocol/wire.js';
import { NARROWED_VIEWER, ROBOT } from '../access/rules.js';
import { ERROR_RESPONSE } from '../errors.js';
import { keepAlive, PATIENCE } from '../heartbeat.js';
import { ingestRefusal, streamRefusal } from '../limits/sockets.js';
import type { App } from '../requests.js';
import { RobotSocket } from '../robot-socket.js';
import { SubscriberSocket } from '../subscriber-socket.js';

const common = {
  tags: ['sockets'],
  response: { 101: Type.Null({ description: 'The WebSocket is open.' }), ...ERROR_RESPONSE },
};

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

export function socketRoutes(app: App, fleet: Fleet, heartbeatSeconds: number, limits: ServerLimits): void {
  app.route({
    method: 'GET',
    url: '/v1/sessions/:id/ingest',
    schema: INGEST,
    config: ROBOT,
    preHandler: [
      // Refuses an unknown session before the upgrade, and brings an idle one into memory.
      async ({ params }) => void (await fleet.session(params.id)),
      // In the tick of the upgrade, so that sockets that come together cannot all pass.
      ({ params, query }, _reply, done) => done(ingestRefusal(fleet.inMemory(params.id), query.stream, limits)),
    ],
    handler: refusePlainHttp,
    wsHandler: (socket, { params, query, raw }) => {
      const connection = { socket, transport: raw.socket, encoding: query.encoding ?? 'msgpack' };
      const robot = new RobotSocket(connection, query.stream);
      keepAlive(connection, { seconds: heartbeatSeconds, patience: PATIENCE.robot, isExcused: () => robot.isHeld });
      const session = fleet.inMemory(params.id);
      if (session) robot.feed(session);
      else robot.close(workerLost());
    },
  });

  app.route({
    method: 'GET',
    url: '/v1/stream',
    schema: STREAM,
    config: NARROWED_VIEWER,
    preHandler: ({ query }, _reply, done) => done(streamRefusal(fleet.subscriptions.size, query, limits)),
    handler: refusePlainHttp,
    // This runs in the tick of the handshake, so the workers hear of it before any packet that is sent afterwards.
    wsHandler: (socket, { grant, query, raw }) => {
      const connection = { socket, transport: raw.socket, encoding: query.encoding ?? 'json' };
      const subscriber = new SubscriberSocket(connection);
      keepAlive(connection, { seconds: heartbeatSeconds, patience: PATIENCE.subscriber });
      socket.on('close', fleet.subscriptions.add({ ...query, sessions: query.sessions ?? grant.sessions }, subscriber));
    },
  });
}
