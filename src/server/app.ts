import swagger from '@fastify/swagger';
import swaggerUi from '@fastify/swagger-ui';
import type { TypeBoxTypeProvider } from '@fastify/type-provider-typebox';
import websocket from '@fastify/websocket';
import Fastify, { LogController } from 'fastify';
import { quote } from '../protocol/input-error.js';
import { LIMITS, SERVER_LIMITS, type ServerLimits } from '../protocol/limits.js';
import { DEFAULT_HEARTBEAT_SECONDS, type ServerConfig } from '../protocol/server-config.js';
import { ServiceError } from '../protocol/service-error.js';
import { MAX_FRAME_BYTES } from '../protocol/wire.js';
import { auditRequests } from './access/audit.js';
import { chooseProtocol } from './access/credentials.js';
import { type AccessOptions, guard } from './access/guard.js';
import { Keyring } from './access/keyring.js';
import { describeAccess, SECURITY_SCHEMES } from './access/openapi.js';
import { redact } from './access/secret.js';
import { type BackendOptions, openBackend } from './backend.js';
import { sendError } from './errors.js';
import { foxgloveRoute } from './foxglove/route.js';
import { applyLimits } from './limits/index.js';
import { LIMITED_SOCKETS } from './limits/sockets.js';
import { Metrics } from './metrics.js';
import { type App, readRequestsOurWay } from './requests.js';
import { accessRoutes } from './routes/access.js';
import { configRoutes } from './routes/config.js';
import { dashboardRoutes } from './routes/dashboard.js';
import { historyRoutes } from './routes/history.js';
import { localMapRoutes } from './routes/local-map.js';
import { storedMapRoutes } from './routes/maps.js';
import { operationRoutes } from './routes/operations.js';
import { recordingRoutes } from './routes/recordings.js';
import { sessionRoutes } from './routes/sessions.js';
import { socketRoutes } from './routes/sockets.js';
import { Shutdown } from './shutdown.js';
import { VERSION } from './version.js';

export interface AppOptions extends Pick<ServerConfig, 'logLevel'>, Omit<BackendOptions, 'limits'> {
  heartbeatSeconds?: number;
  access?: AccessOptions;
  limits?: Partial<ServerLimits>;
  /** The default is standard error. */
  logStream?: { write(line: string): void };
}

const TLS_HANDSHAKE_MS = 10_000;

function createFastify(
  logLevel: string,
  { certificate, trustProxy }: AccessOptions,
  stream: AppOptions['logStream'] = process.stderr,
): App {
  const app = Fastify({
    ...(certificate && { https: { ...certificate, handshakeTimeout: TLS_HANDSHAKE_MS } }),
    trustProxy,
    logger: { level: logLevel, stream: { write: (line) => stream.write(redact(line)) } },
    logController: new LogController({ disableRequestLogging: logLevel !== 'debug' }),
    // On a busy machine the workers take longer to start than the 10 s that Fastify would wait.
    pluginTimeout: 120_000,
    bodyLimit: LIMITS.bodyBytes,
    // Longer than any URL that Node takes, so that an overlong id is told the rule for ids.
    routerOptions: { maxParamLength: 65536 },
    frameworkErrors: sendError,
    return503OnClosing: false,
    forceCloseConnections: true,
  }).withTypeProvider<TypeBoxTypeProvider>();
  readRequestsOurWay(app);
  app.setErrorHandler(sendError);
  app.setNotFoundHandler(({ method, url }) => {
    throw new ServiceError('not_found', `there is no route ${method} ${quote(url)}`, 'See /docs for the routes.');
  });
  return app;
}

/** The whole server, not yet listening. Closing it closes its sockets, stores its sessions and stops its workers. */
export async function buildApp({
  logLevel,
  logStream,
  access = {},
  heartbeatSeconds = DEFAULT_HEARTBEAT_SECONDS,
  limits: givenLimits,
  ...backendOptions
}: AppOptions): Promise<App> {
  const keyring = access.keyring ?? (await Keyring.open({ dataDir: backendOptions.dataDir }));
  const app = createFastify(logLevel, access, logStream);
  const limits = { ...SERVER_LIMITS, ...givenLimits };
  const metrics = new Metrics();
  const backend = await openBackend({ ...backendOptions, limits }, metrics, app.log);
  const fleet = backend.service;
  app.addHook('onReady', () => backend.start());
  app.addHook('onError', (_request, _reply, error, done) => {
    if (error.code === 'server_full') metrics.refusals.inc();
    done();
  });
  const shutdown = new Shutdown(app, backend);

  await app.register(websocket, {
    options: { maxPayload: MAX_FRAME_BYTES, handleProtocols: chooseProtocol, ...LIMITED_SOCKETS },
    preClose: () => shutdown.run(),
    errorHandler(error, socket, request) {
      request.log.warn({ url: request.url }, `closing a socket: ${error.message}`);
      // After a fault in the protocol, ws is already closing it with the code that says why.
      if (socket.readyState === socket.OPEN) socket.terminate();
    },
  });
  // First, so that requests without a valid token count too.
  await applyLimits(app, limits, metrics.limitRefusals);
  guard(app, keyring, access, metrics.accessRefusals);
  auditRequests(app, keyring);
  shutdown.refuseLateRequests();
  const info = { title: 'mins-server', version: VERSION, description: 'Real-time localization for robots.' };
  await app.register(swagger, {
    openapi: { openapi: '3.1.0', info, components: { securitySchemes: SECURITY_SCHEMES } },
    transform: describeAccess,
  });
  await app.register(swaggerUi, { routePrefix: '/docs', theme: { title: 'mins-server API' } });

  sessionRoutes(app, fleet);
  configRoutes(app, fleet);
  localMapRoutes(app, fleet);
  historyRoutes(app, backend.history);
  await storedMapRoutes(app, fleet.maps, limits, metrics);
  recordingRoutes(app, fleet);
  socketRoutes(app, fleet, heartbeatSeconds, limits);
  foxgloveRoute(app, fleet, heartbeatSeconds, limits);
  operationRoutes(app, backend, metrics, keyring);
  accessRoutes(app);
  await app.register(dashboardRoutes);
  return app;
}
