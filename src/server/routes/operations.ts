import { Readable } from 'node:stream';
import Type from 'typebox';
import type { Keyring } from '../access/keyring.js';
import { ANYONE, VIEWER } from '../access/rules.js';
import type { Backend } from '../backend.js';
import { ERROR_RESPONSE } from '../errors.js';
import type { Metrics } from '../metrics.js';
import type { App } from '../requests.js';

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

const HEALTHZ = { tags, summary: 'Whether the server is alive', response: { 200: OkSchema } };
const READYZ = { tags, summary: 'Whether it can take sessions', response: { 200: ReadySchema, ...ERROR_RESPONSE } };
const METRICS = {
  tags,
  summary: 'Prometheus metrics',
  produces: ['text/plain'],
  response: { 200: Type.String({ description: 'The text exposition format.' }), ...ERROR_RESPONSE },
};

export function operationRoutes(app: App, backend: Backend, metrics: Metrics, keyring: Keyring): void {
  app.get('/healthz', { schema: HEALTHZ, config: ANYONE }, () => OK);

  app.get('/readyz', { schema: READYZ, config: ANYONE }, async ({ grant }) => {
    const { outage } = keyring;
    if (outage) throw outage;
    await backend.service.ready();
    if (grant.sessions) return OK; // Warnings are for those who may read the metrics.
    const { failures } = backend.fleet.activeSessions.checkpointStore;
    const [cause] = failures.values();
    return cause
      ? { ...OK, warnings: [`The checkpoints of ${failures.size} sessions cannot be stored: ${cause}`] }
      : OK;
  });

  app.get('/metrics', { schema: METRICS, config: VIEWER }, async (_request, reply) => {
    const text = Readable.from(metrics.render(backend.fleet, backend.cluster), { objectMode: false });
    // The schema describes what the stream carries.
    return reply.type(metrics.contentType).send(text as never);
  });
}
