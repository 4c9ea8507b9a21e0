import Type from 'typebox';
import type { Fleet } from '../../fleet/fleet.js';
import { ERROR_RESPONSE } from '../errors.js';
import type { Metrics } from '../metrics.js';
import type { App } from '../requests.js';
import { VERSION } from '../version.js';

const tags = ['operations'];
const OK = { status: 'ok' } as const;
const OkSchema = Type.Object({ status: Type.Literal('ok') }, { description: 'It is.' });

const ReadySchema = Type.Object(
  {
    ...OkSchema.properties,
    warnings: Type.Optional(Type.Array(Type.String(), { description: 'Faults that do not stop localization.' })),
  },
  { description: 'It can.' },
);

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
const READYZ = { tags, summary: 'Whether it can take sessions', response: { 200: ReadySchema, ...ERROR_RESPONSE } };
const METRICS = {
  tags,
  summary: 'Prometheus metrics',
  produces: ['text/plain'],
  response: { 200: Type.String({ description: 'The text exposition format.' }) },
};

export function operationRoutes(app: App, fleet: Fleet, metrics: Metrics): void {
  app.get('/', { schema: { hide: true } }, () => ({ name: 'mins-server', version: VERSION, links: LINKS }));

  app.get('/healthz', { schema: HEALTHZ }, () => OK);

  app.get('/readyz', { schema: READYZ }, async () => {
    await fleet.ready();
    const { failures } = fleet.archive;
    const [cause] = failures.values();
    return cause
      ? { ...OK, warnings: [`The checkpoints of ${failures.size} sessions cannot be stored: ${cause}`] }
      : OK;
  });

  app.get('/metrics', { schema: METRICS }, async (_request, reply) => {
    const text = await metrics.render(fleet);
    return reply.type(metrics.contentType).send(text);
  });
}
