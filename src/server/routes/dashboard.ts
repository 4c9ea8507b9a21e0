// `/` is the dashboard for a browser, and a list of links for other clients.
import type { FastifyInstance } from 'fastify';
import { ANYONE } from '../access/rules.js';
import { VERSION } from '../version.js';

const LINKS = {
  docs: '/docs',
  openapi: '/docs/json',
  sessions: '/v1/sessions',
  stream: '/v1/stream',
  metrics: '/metrics',
  liveness: '/healthz',
  readiness: '/readyz',
};

export function dashboardRoutes(app: FastifyInstance): Promise<void> {
  app.get('/', { schema: { hide: true }, config: ANYONE }, () => ({
    name: 'mins-server',
    version: VERSION,
    links: LINKS,
  }));
  return Promise.resolve();
}
