import Type from 'typebox';
import type { Fleet } from '../../fleet/fleet.js';
import { ERROR_RESPONSE } from '../errors.js';
import type { Metrics } from '../metrics.js';
import type { App } from '../requests.js';
import { VERSION } from '../version.js';

const tags = ['operations'];
const OK = { status: 'ok' } as const;
const OkSchema = Type.Object({ status: Type.Literal('ok') }, { description: 'It is.' });

const LINKS = {
  docs: '/docs',
  openapi: '/docs/json',
  sessions: '/v1/sessions',
  stream: '/v1/stream',
  metrics: '/metrics',
  liveness: '/healthz',
  readiness: '/readyz',
};

const HEALTHZ = { tags, summary: 'Whether the server is alive', response: { 200: OkSchema } };
const READYZ = { tags, summary: 'Whether it can take sessions', response: { 200: OkSchema, ...ERROR_RESPONSE } };
const METRICS = {
  tags,
  summary: 'Prometheus metrics',
  produces: ['text/plain'],
  response: { 200: Type.String({ description: 'The text exposition format.' }) },
};

export function operationRoutes(app: App, fleet: Fleet, metrics: Metrics): void {
  app.get('/', { schema: { hide: true } }, () => ({ name: 'mins-server', version: VERSION, links: LINKS }));

  app.get('/healthz', { schema: HEALTHZ }, () => OK);

  app.get('/readyz', { schema: READYZ }, () => fleet.ready().then(() => OK));

  app.get('/metrics', { schema: METRICS }, async (_request, reply) => {
    const text = await metrics.render(fleet);
    return reply.type(metrics.contentType).send(text);
  });
}
