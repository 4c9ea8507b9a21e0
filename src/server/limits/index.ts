import type { Counter } from 'prom-client';
import type { LimitName } from '../../protocol/limit-names.js';
import { LIMIT_NAMES, type ServerLimits } from '../../protocol/limits.js';
import type { App } from '../requests.js';
import { limitConnections, limitRequestTime } from './connections.js';
import { limitRequestRate } from './rate.js';

/**
 * Applies the limits that hold for every route, and counts the refusals. Call it after the WebSocket plugin is
 * registered, whose first hook sees to it that a refused upgrade is closed.
 */
export async function applyLimits(app: App, limits: ServerLimits, refusals: Counter<'limit'>): Promise<void> {
  const count = (limit: LimitName): void => refusals.inc({ limit });
  // Prometheus sees no increase in a counter's first sample.
  for (const limit of LIMIT_NAMES) refusals.inc({ limit }, 0);
  app.addHook('onError', (_request, _reply, error, done) => {
    const { limit = error.statusCode === 413 ? 'bodyBytes' : undefined } = error as { limit?: LimitName };
    if (limit) count(limit);
    done();
  });
  app.websocketServer.on('connection', (socket) =>
    socket.on('error', ({ code }: NodeJS.ErrnoException) => {
      if (code === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH') count('frameBytes');
    }),
  );
  limitRequestTime(app, limits, count);
  limitConnections(app, limits, count);
  await limitRequestRate(app, limits);
}
