import rateLimit, { normalizeIP } from '@fastify/rate-limit';
import type { FastifyRequest } from 'fastify';
import type { ServerLimits } from '../../protocol/limits.js';
import { overSetting } from '../../protocol/service-error.js';
import type { App } from '../requests.js';
import { MonotonicRateStore } from './rate-store.js';

/** The rate is a mean over this long, so that a whole fleet can come back in one instant. */
const WINDOW_SECONDS = 10;

/** Health probes are exempt from the limits on rate and connections, so that a busy server does not look dead. */
export const isProbe = ({ routeOptions: { url } }: FastifyRequest): boolean => url === '/healthz' || url === '/readyz';

export async function limitRequestRate(app: App, { requestsPerSecond }: ServerLimits): Promise<void> {
  const max = Math.ceil(requestsPerSecond * WINDOW_SECONDS);
  await app.register(rateLimit, {
    global: false,
    store: MonotonicRateStore,
    max,
    timeWindow: 1000 * WINDOW_SECONDS,
    allowList: isProbe,
    // A client that has already gone has no address.
    keyGenerator: ({ ip }) => normalizeIP(ip || 'gone'),
    addHeadersOnExceeding: { 'x-ratelimit-limit': false, 'x-ratelimit-remaining': false, 'x-ratelimit-reset': false },
    errorResponseBuilder: (_request, { after }) =>
      overSetting('requestsPerSecond', requestsPerSecond, {
        code: 'rate_limited',
        found: `this address has made over ${max} requests in ${WINDOW_SECONDS} s`,
        fix: `Wait ${after}`,
      }),
  });
  // As a hook of the whole app, it also counts requests for routes that do not exist.
  app.addHook('onRequest', app.rateLimit());
}
