import t from 'tap';
import { LoadMeter } from '#src/fleet/pool/load.js';
import { place } from '#src/fleet/pool/placement.js';
import { eventually, FAULTY_WORKER, PARKED_RIG, parkedImu, startServer } from '../../support/server.js';

/** The load after 30 s in which every 0.1 s brings the same work. */
function loadAfter(busy, robotTime) {
  const meter = new LoadMeter(0.5, 0);
  for (let step = 1; step <= 300; step++) meter.record(busy, robotTime, step / 10);
  return [meter.read(30), meter.read(60)].map((load) => Number(load.toFixed(3)));
}

t.test('load is measured at real-time pace, and fades in silence', async (t) => {
  t.same(loadAfter(0.02, 0.1), [0.2, 0], 'a live robot');
  t.same(loadAfter(0.1, 0.5), [0.2, 0], 'its replay at full speed');
  t.same(loadAfter(0.1, 0), [1, 0], 'a flood in which no time passes');
});

t.test('a session goes to the least loaded worker with room', async (t) => {
  const live = (...loads) => loads.map((load) => ({ load, connected: true }));
  const demand = { load: 0.1, maxLoad: 0.7 };
  t.equal(place([live(0.3), live(0.01, 0.01, 0.01)], demand), 1);
  t.equal(place([live(0.33, 0.33), live(1)], { ...demand, load: 2 }), 1, 'one session never fills a worker');
  t.equal(place([live(0.1, 0.1).concat({ load: 5, connected: false })], demand), 0, 'nor do guesses');
  t.throws(() => place([live(0.33, 0.33), live(0.3, 0.3, 0.3)], demand), { code: 'server_full', message: /66% busy/ });
});

t.test('a burst of PUTs is spread by the rigs', async (t) => {
  const server = await startServer(t, { workers: 2 });
  await server.request('PUT', '/v1/sessions/heavy', { sensors: { imu: { type: 'imu' }, roof: { type: 'lidar' } } });
  await Promise.all(['a', 'b', 'c', 'd'].map((id) => server.request('PUT', `/v1/sessions/${id}`, PARKED_RIG)));
  const { body } = await server.request('GET', '/metrics');
  t.match(body, 'mins_worker_sessions{worker="0"} 1\nmins_worker_sessions{worker="1"} 4');
});

t.test('a full server refuses new sessions only, until it has room again', async (t) => {
  const server = await startServer(t, { workerScript: FAULTY_WORKER, maxLoad: 0.2 });
  const put = (id, rig = PARKED_RIG) => server.request('PUT', `/v1/sessions/${id}`, rig);
  for (const robot of [await server.robot('a'), await server.robot('b')]) {
    robot.sendJson(parkedImu(0, 3000).map((packet) => ({ ...packet, nap: 10 })));
  }
  const refusal = await eventually(async () => {
    const answer = await put('c');
    if (answer.status !== 201) return answer;
    await server.request('DELETE', '/v1/sessions/c');
  });
  t.match(refusal, { status: 503, body: { code: 'server_full', message: /% busy.*limit is 20%/, fix: /later/ } });
  t.equal(refusal.headers.get('retry-after'), '5');
  t.equal((await server.request('GET', '/v1/sessions/c')).status, 404);
  t.equal((await put('a')).body.result, 'unchanged');
  t.equal((await put('a', { ...PARKED_RIG, gravity: 9.8 })).body.result, 'replaced');
  const { body } = await server.request('GET', '/metrics');
  t.match(body, 'mins_sessions_refused_total 1');
  t.ok(Number(/mins_worker_load\S+ (\S+)/.exec(body)[1]) > 0.19);

  await server.request('DELETE', '/v1/sessions/b');
  t.equal((await put('c')).status, 201);
});

t.test('a light robot goes ahead of every flood', async (t) => {
  const server = await startServer(t, { workerScript: FAULTY_WORKER });
  const floods = await Promise.all([0, 1, 2, 3, 4, 5].map((n) => server.robot(`flood${n}`)));
  const light = await server.robot('light');
  const { messages } = await server.subscribe('');
  // The worker takes small packets several to a turn, and large ones singly.
  const padding = ' '.repeat(256);
  for (const flood of floods)
    flood.sendJson(parkedImu(0, 500).map((packet) => ({ ...packet, padding, nap: 10, overrun: 1000 })));
  await eventually(() => messages.length >= 12);
  light.sendJson(parkedImu(0, 10).map((packet) => ({ ...packet, padding, nap: 4 })));
  const order = () => messages.map(({ session }) => session);
  await eventually(() => order().filter((session) => session === 'light').length === 10);
  // Each of its packets takes a whole turn, so in a round robin 54 of the floods' would come between them.
  const between = order().lastIndexOf('light') - order().indexOf('light') - 9;
  t.ok(between < 20, `${between} came between`);
});
