// The date steps, as when NTP corrects it, and no timer notices.
import t from 'tap';
import { MonotonicRateStore } from '#src/server/limits/rate-store.js';
import { NO_NATS, startNats } from '../support/nats.js';
import { eventually, PARKED_RIG, startServer } from '../support/server.js';

const HOUR_MS = 3_600_000;
const { now } = Date;
let step = 0;
Date.now = () => now() + step;
t.afterEach(() => (step = 0));

t.test("a rate limit's window ends", async (t) => {
  const store = new MonotonicRateStore();
  const count = () => new Promise((resolve) => store.incr('a', (_, result) => resolve(result), 200));
  await count();
  step = -HOUR_MS;
  t.ok((await count()).ttl <= 200);
  await eventually(async () => (await count()).current === 1);

  const server = await startServer(t, { limits: { requestsPerSecond: 0.1 } });
  await server.request('GET', '/v1/sessions');
  step = -2 * HOUR_MS;
  t.ok(Number((await server.request('GET', '/v1/sessions')).headers.get('retry-after')) <= 10);
});

t.test('a node keeps its lease, and finds NATS again', { skip: NO_NATS }, async (t) => {
  const nats = await startNats(t);
  const node = await startServer(t, { nats: nats.url, leaseSeconds: 600 });
  const readiness = async () => (await node.request('GET', '/readyz')).status;
  await node.request('PUT', '/v1/sessions/r', PARKED_RIG);
  step = HOUR_MS;
  t.equal(await readiness(), 200);
  step = -HOUR_MS;
  await nats.stop();
  await eventually(async () => (await readiness()) === 503);
  await nats.start();
  await eventually(async () => (await readiness()) === 200);
  t.match((await node.request('GET', '/metrics')).body, 'mins_cluster_leases_lost_total 0');
  await node.app.close();
});
