// Any node serves any request. The nodes share this process, and a real nats-server.
import { buffer } from 'node:stream/consumers';
import { pack } from 'msgpackr';
import t from 'tap';
import { MinsClient } from '#src/client/index.js';
import { NO_NATS, startNats } from '../../support/nats.js';
import { eventually, PARKED_RIG, parkedImu, settled, startServer } from '../../support/server.js';

const LIDAR_RIG = { ...PARKED_RIG, sensors: { ...PARKED_RIG.sensors, lidar: { type: 'lidar' } } };

const metric = async (node, name) =>
  Number(new RegExp(`^mins_${name} (.*)$`, 'm').exec((await node.request('GET', '/metrics')).body)[1]);
const owns = async (node, id) => (await node.request('GET', '/metrics')).body.includes(`session="${id}"`);

t.test('three nodes', { skip: NO_NATS }, async (t) => {
  const nats = await startNats(t);
  // So long that whatever waited for a lease would fail.
  const settings = { nats: nats.url, leaseSeconds: 600, limits: { ingestSockets: 3 } };
  const nodes = await Promise.all([0, 1, 2].map(() => startServer(t, settings)));
  const [a, b, c] = nodes;

  await t.test('REST calls reach the owner, and errors come back as they are', async (t) => {
    const puts = await Promise.all(nodes.map((node) => node.request('PUT', '/v1/sessions/rest', PARKED_RIG)));
    t.same(puts.map(({ body }) => body.result).sort(), ['created', 'unchanged', 'unchanged']);
    for (const [k, node] of nodes.entries()) {
      await node.request('PATCH', '/v1/sessions/rest/config', { sensors: { gnss: { noise: 2 + k } } });
      t.equal((await nodes[(k + 1) % 3].request('GET', '/v1/sessions/rest/config')).body.sensors.gnss.noise, 2 + k);
      t.has(await node.request('PATCH', '/v1/sessions/rest/config', { sensors: { gnss: { noise: -1 } } }), {
        status: 400,
        body: { code: 'bad_rig', path: 'sensors.gnss.noise' },
      });
      t.has(await node.request('POST', '/v1/sessions/rest/reset'), { status: 200, body: { id: 'rest' } });
      t.has(await node.request('GET', '/v1/sessions/rest/map'), { status: 404, body: { code: 'not_found' } });
      t.has(await node.request('GET', '/v1/sessions/none/config'), { status: 404, body: { code: 'unknown_session' } });
      t.match((await node.request('GET', '/v1/sessions')).body.sessions, { length: 1, 0: { id: 'rest' } });
    }
    t.same((await Promise.all(nodes.map((node) => metric(node, 'sessions')))).sort(), [0, 0, 1]);
  });

  await t.test('names that JavaScript has a meaning for cross nodes unchanged', async (t) => {
    const sensors = { constructor: { type: 'imu' }, toJSON: { type: 'gnss' } };
    await a.request('PUT', '/v1/sessions/constructor', { sensors });
    const health = await b.subscribe('sessions=constructor&topics=health&encoding=msgpack');
    t.same(Object.keys((await b.state('constructor')).health.sensors), Object.keys(sensors));
    t.same(Object.keys((await eventually(() => health.messages[0])).sensors), Object.keys(sensors));
    health.close();
    for (const patch of ['{"constructor": 1, "toJSON": 1}', '{"__proto__": {}}', 'gravity: .nan']) {
      const [near, far] = await Promise.all(
        [a, b].map((node) => node.request('PATCH', '/v1/sessions/constructor/config', patch)),
      );
      t.same([far.status, far.body], [400, near.body]);
    }
    await b.request('DELETE', '/v1/sessions/constructor');
  });

  await t.test("a session follows its robot's first socket, and further sockets are relayed to it", async (t) => {
    await a.request('PUT', '/v1/sessions/r', LIDAR_RIG);
    const first = await b.socket('/v1/sessions/r/ingest');
    first.sendJson(parkedImu(0, 100));
    await first.flush();
    t.same([await owns(a, 'r'), await owns(b, 'r')], [false, true]);

    const second = await c.socket('/v1/sessions/r/ingest?stream=scans');
    const points = Buffer.from(Float32Array.from({ length: 600_000 }, (_, k) => 5 + (k % 7)).buffer);
    second.send(pack({ sensor: 'lidar', t: 0.3, seq: 1, points }));
    second.sendJson([{ sensor: 'nobody', t: 0, seq: 2 }, { type: 'checkpoint' }]);
    // A periodic checkpoint may fall between the two frames, and acknowledge the first alone.
    const answers = () => second.messages.filter(({ type, seq }) => type !== 'ack' || seq !== 1);
    await eventually(() => answers().some(({ type }) => type === 'ack'));
    t.match(answers(), [
      { type: 'resume', seq: 0 },
      { type: 'error', seq: 2 },
      { seq: 2, durable: true },
    ]);
    t.has(await a.state('r'), { sockets: 2, health: { sensors: { lidar: { received: 1 } } } }, 'a scan of 2.4 MB');
    t.equal(await metric(c, 'cluster_relayed_sockets'), 1);

    const third = await a.socket('/v1/sessions/r/ingest');
    await third.flush();
    await t.rejects(c.socket('/v1/sessions/r/ingest'), /503/, 'the limit counts all nodes');
    await a.request('DELETE', '/v1/sessions/r');
    t.same(await Promise.all([first.closed, second.closed, third.closed]), [4404, 4404, 4404]);
    t.equal((await c.request('GET', '/v1/sessions/r')).status, 404);
  });

  await t.test('a robot that comes back through another node takes its session along', async (t) => {
    await a.request('PUT', '/v1/sessions/roam', PARKED_RIG);
    const lost = await a.socket('/v1/sessions/roam/ingest?stream=s');
    lost.sendJson(parkedImu(0, 50).map((packet, k) => ({ ...packet, seq: k + 1 })));
    await lost.flush();
    t.equal((await b.request('GET', '/v1/sessions/roam/ingest?stream=s')).status, 426);
    await lost.flush();
    const again = await b.socket('/v1/sessions/roam/ingest?stream=s');
    t.same(await eventually(() => again.messages[0]), { type: 'resume', seq: 50 });
    t.same([await lost.closed, await owns(b, 'roam')], [1013, true]);
  });

  await t.test("a change of a sensor's type keeps a relayed socket, and follows the session", async (t) => {
    const first = await a.robot('retyped');
    const relayed = await b.socket('/v1/sessions/retyped/ingest');
    await c.request('PATCH', '/v1/sessions/retyped/config', { sensors: { gnss: { type: 'heading' } } });
    relayed.sendJson([...parkedImu(0, 10), { sensor: 'gnss', t: 0.04, yaw: 0 }]);
    await relayed.flush();
    for (const socket of [first, relayed]) socket.close();
    await eventually(async () => (await a.state('retyped')).sockets === 0);
    await (await c.socket('/v1/sessions/retyped/ingest')).flush();
    t.ok(await owns(c, 'retyped'));
    t.has((await b.state('retyped')).health.sensors.gnss, { type: 'heading', received: 1 });
    await b.request('DELETE', '/v1/sessions/retyped');
  });

  await t.test('a relayed robot that sends too fast is slowed, and loses nothing', async (t) => {
    await a.robot('flood');
    const robot = await b.socket('/v1/sessions/flood/ingest');
    const socketAtB = [...b.app.websocketServer.clients].at(-1);
    let wasPaused = false;
    socketAtB.on('message', () => (wasPaused ||= socketAtB.isPaused));
    for (let k = 0; k < 20_000; k += 100) robot.sendJson(parkedImu(k, k + 100));
    await robot.flush();
    t.ok(wasPaused);
    t.equal((await c.state('flood')).health.sensors.imu.received, 20_000);
  });

  await t.test('a subscriber sees the whole fleet, and poses cross the network only when wanted', async (t) => {
    let bytes = 0;
    const tap = nats.client.subscribe('mins.link1.>', { callback: (_, { data }) => (bytes += data.length) });
    t.teardown(() => tap.unsubscribe());
    const robots = [await a.robot('at-a'), await b.robot('at-b')];
    let next = 0;
    async function bytesOfOneSecond() {
      const before = await settled(() => bytes);
      for (const robot of robots) robot.sendJson(parkedImu(next, next + 200));
      next += 200;
      await Promise.all(robots.map((robot) => robot.flush()));
      return (await settled(() => bytes)) - before;
    }
    const local = await a.subscribe('sessions=at-a');
    t.equal(await bytesOfOneSecond(), 0);
    local.close();

    const all = await c.subscribe('');
    const forOne = await bytesOfOneSecond();
    t.same(
      ['at-a', 'at-b'].map((id) => all.messages.filter(({ session }) => session === id).length),
      [200, 200],
    );
    const twin = await c.subscribe('');
    t.ok((await bytesOfOneSecond()) < 1.2 * forOne, 'equal subscribers share');
    t.equal(twin.messages.length, 400);
    await Promise.all([all, twin].map((socket) => (socket.close(), socket.closed)));
    const slow = await c.subscribe('rate=10');
    t.ok((await bytesOfOneSecond()) < 0.1 * forOne, 'a rate is applied at the source');
    slow.close();
    t.equal(await bytesOfOneSecond(), 0);
  });

  await t.test('a recording is reached through any node', async (t) => {
    const robot = await a.robot('filmed');
    const [viaA, viaB, viaC] = nodes.map(({ url }) => new MinsClient(url));
    const { name } = await viaB.startRecording('filmed');
    robot.sendJson(parkedImu(0, 2000));
    await robot.flush();
    const { bytes } = await viaC.stopRecording('filmed', name);
    t.match(await viaB.listRecordings(), [{ name, endedBy: 'stopped' }]);
    const [near, far] = await Promise.all(
      [viaA, viaC].map((via) => via.downloadRecording('filmed', name).then(buffer)),
    );
    t.ok(far.length === bytes && far.equals(near));
    await viaB.deleteRecording('filmed', name);
    await t.rejects(viaC.downloadRecording('filmed', name), { code: 'not_found' });
  });

  await t.test('a node that joins feeds the subscribers that were there, and one that leaves hands over', async (t) => {
    const poses = await a.subscribe('sessions=late');
    const late = await startServer(t, settings);
    const robot = await late.robot('late');
    const relayed = await b.socket('/v1/sessions/late/ingest');
    await relayed.flush();
    robot.sendJson(parkedImu(0, 100));
    await robot.flush();
    relayed.sendJson(parkedImu(100, 200));
    await late.app.close();
    t.same([await robot.closed, await relayed.closed], [1001, 1013]);
    t.has(await c.state('late'), { idle: true, pose: { t: 199 / 200 } }, 'a plain robot loses nothing');
    t.equal((await c.request('GET', '/v1/sessions/late/config')).status, 200);
    await poses.catchUp();
    t.equal(poses.messages.length, 200);
  });

  await t.test('a full node passes a new session on, and relays its socket', async (t) => {
    const small = await startServer(t, { ...settings, maxLoad: 1e-9 });
    for (const id of ['one', 'two', 'three']) {
      const robot = await small.robot(id);
      robot.sendJson(parkedImu(0, 10));
      await robot.flush();
    }
    t.same([await metric(small, 'sessions'), await metric(small, 'cluster_relayed_sockets')], [2, 1]);
  });

  await t.test('an idle session is let go, and comes back on any node', async (t) => {
    const sleepy = await startServer(t, { ...settings, idleSeconds: 0.1 });
    await sleepy.request('PUT', '/v1/sessions/idle', PARKED_RIG);
    await eventually(async () => (await metric(sleepy, 'sessions')) === 0);
    t.match(
      (await a.request('GET', '/v1/sessions')).body.sessions.find(({ id }) => id === 'idle'),
      { idle: true },
    );
    t.equal((await b.request('PUT', '/v1/sessions/idle', PARKED_RIG)).body.result, 'unchanged');
  });
  await Promise.all(nodes.map(({ app }) => app.close()));
});

t.test('while NATS is away, nothing is acknowledged or taken as stored', { skip: NO_NATS }, async (t) => {
  const nats = await startNats(t, ['--user', 'me', '--pass', 'p@ss'], { user: 'me', pass: 'p@ss' });
  const log = [];
  const logged = { logLevel: 'debug', logStream: { write: (line) => log.push(line) }, leaseSeconds: 60 };
  const stranger = await startServer(t, { ...logged, nats: nats.url.replace('//', '//me:hunter2@') });
  t.match(await stranger.request('GET', '/readyz'), { status: 503, body: { message: /authorization/i } });
  await stranger.app.close();
  t.notMatch(log.join(), 'hunter2');

  const node = await startServer(t, {
    ...logged,
    nats: nats.url.replace('//', '//me:p%40ss@'),
    checkpointSeconds: 0.05,
  });
  await node.request('PUT', '/v1/sessions/r', PARKED_RIG);
  const robot = await node.socket('/v1/sessions/r/ingest?stream=s');
  await node.request('PUT', '/v1/sessions/other', PARKED_RIG);
  await nats.stop();
  await eventually(async () => (await node.request('GET', '/readyz')).status === 503);
  robot.sendJson(parkedImu(0, 100).map((packet, k) => ({ ...packet, seq: k + 1 })));
  await robot.flush();
  t.equal((await node.state('r')).pose.t, 99 / 200, 'localization goes on while the lease lasts');
  t.has(await node.request('PATCH', '/v1/sessions/r/config', { sensors: { gnss: { noise: 2 } } }), { status: 503 });
  t.equal((await node.request('DELETE', '/v1/sessions/r')).status, 503);
  t.notOk(robot.ofType('ack').some(({ seq }) => seq > 0));
  for (let k = 0; k < 2; k++) t.equal((await node.request('PUT', '/v1/sessions/other', LIDAR_RIG)).status, 503);
  await nats.start();
  t.has(await eventually(() => robot.ofType('ack').find(({ seq }) => seq > 0)), { seq: 100, durable: true });
  t.equal((await node.request('GET', '/readyz')).status, 200);
  t.equal((await node.request('PUT', '/v1/sessions/other', PARKED_RIG)).body.result, 'replaced');
  await node.app.close();
});

t.test('a node whose lease is taken from it comes back under a new name', { skip: NO_NATS }, async (t) => {
  const nats = await startNats(t);
  const settings = { nats: nats.url, leaseSeconds: 10 };
  const a = await startServer(t, settings);
  const leases = await nats.bucket('mins-leases');
  const { value: name } = await (await leases.keys())[Symbol.asyncIterator]().next();
  const b = await startServer(t, settings);
  const robot = await a.robot('r');
  await leases.delete(name);
  t.equal(await robot.closed, 1013);
  await eventually(async () => (await a.request('PUT', '/v1/sessions/r', PARKED_RIG)).status === 200);
  t.has(await b.state('r'), { id: 'r', idle: undefined });
  t.equal(await metric(a, 'cluster_leases_lost_total'), 1);
  await Promise.all([a.app.close(), b.app.close()]);
});
