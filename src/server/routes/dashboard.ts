// `/` is the dashboard for a browser, and a list of links for other clients.
import fastifyStatic from '@fastify/static';
import type { FastifyInstance } from 'fastify';
import { fileURLToPath } from 'node:url';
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

const ASSETS = ['main.js', 'main.css', 'icon.svg', 'licenses.txt'];

const POLICY = [
  "default-src 'none'",
  ...['script', 'style', 'connect'].map((kind) => `${kind}-src 'self'`),
  // The tab's icon must be able to change while the server is gone.
  "img-src 'self' data:",
  ...['base-uri', 'form-action', 'frame-ancestors'].map((directive) => `${directive} 'none'`),
  // No text can become markup, even by a mistake.
  "require-trusted-types-for 'script'",
];

const HEADERS = {
  'content-security-policy': POLICY.join('; '),
  'x-frame-options': 'DENY',
  'x-content-type-options': 'nosniff',
  'referrer-policy': 'same-origin',
  'cache-control': 'no-cache',
};

/** The page holds no data, so it is open to anyone. */
const OPEN = { schema: { hide: true }, config: ANYONE };

export async function dashboardRoutes(app: FastifyInstance): Promise<void> {
  const root = fileURLToPath(new URL('../../dashboard', import.meta.url));
  await app.register(fastifyStatic, { root, serve: false, preCompressed: true, cacheControl: false });

  app.addHook('onSend', async (_request, reply) => {
    const others = [reply.getHeader('vary') ?? []].flat();
    void reply.header('vary', [...others, 'accept'].join(', '));
  });

  app.get('/', OPEN, ({ headers }, reply) =>
    headers.accept?.includes('text/html')
      ? reply.headers(HEADERS).sendFile('index.html')
      : { name: 'mins-server', version: VERSION, links: LINKS },
  );
  for (const name of ASSETS)
    app.get(`/dashboard/${name}`, OPEN, (_request, reply) => reply.headers(HEADERS).sendFile(name));
}
