import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { eventually, FAULTY_WORKER, PARKED_RIG, parkedImu, settled, startServer } from '../support/server.js';

const server = await startServer(t, { workerScript: FAULTY_WORKER });
const [sample] = parkedImu(0, 1);

t.test('a robot that outruns its worker is slowed by TCP, and loses nothing', async (t) => {
  const untilFile = path.join(t.testdir(), 'go');
  const robot = await server.robot('fast');
  robot.sendJson({ ...sample, untilFile });
  const padding = 'x'.repeat(100_000);
  let written = 0;
  const sending = (async () => {
    for (const packet of parkedImu(1, 500)) {
      await new Promise((resolve) => robot.send(JSON.stringify({ ...packet, padding }), resolve));
      written++;
    }
  })();
  t.ok((await settled(() => written)) < 400, `${written} frames left the robot`);
  t.equal((await server.request('GET', '/healthz')).status, 200);

  fs.writeFileSync(untilFile, '');
  await sending;
  await robot.flush();
  t.equal((await server.state('fast')).health.sensors.imu.received, 500);
});

t.test("sessions take turns, even within one robot's long frame", async (t) => {
  const [heavy, light] = [await server.robot('heavy'), await server.robot('light')];
  heavy.sendJson(parkedImu(0, 2000).map((packet) => ({ ...packet, nap: 10 })));
  const heavyCount = async () => (await server.state('heavy')).health.sensors.imu.received;
  await eventually(heavyCount);
  light.sendJson(parkedImu(0, 20));
  await light.flush();
  t.ok((await heavyCount()) < 2000);
  t.equal((await server.request('DELETE', '/v1/sessions/heavy')).status, 204);
});

t.test('an exception restarts its own session, and no other', async (t) => {
  const [broken, neighbour] = [await server.robot('broken'), await server.robot('neighbour')];
  const events = await server.subscribe('sessions=broken&topics=events');
  neighbour.sendJson(parkedImu(0, 50));
  broken.sendJson([...parkedImu(0, 50), { ...sample, fault: 'throw' }, ...parkedImu(50, 53)]);
  await broken.flush();
  neighbour.sendJson(parkedImu(50, 100));
  await Promise.all([neighbour.flush(), events.catchUp()]);

  t.match(broken.messages, [{ code: 'internal', index: 50 }, { type: 'flushed' }]);
  t.match(events.messages.at(-1), { code: 'reset', message: /failed/ });
  t.has((await server.state('broken')).health, { status: 'initializing', sensors: { imu: { received: 3 } } });
  t.has(await server.state('neighbour'), { pose: { t: 99 / 200 }, health: { sensors: { imu: { received: 100 } } } });
  t.match((await server.request('GET', '/metrics')).body, 'mins_estimator_failures_total 1');
});

t.test(
  'a dead worker fails its requests, closes its sockets, and is replaced with its sessions restored',
  async (t) => {
    const untilFile = path.join(t.testdir(), 'go');
    const robot = await server.robot('doomed');
    const subscriber = await server.subscribe('sessions=doomed');
    robot.sendJson(parkedImu(0, 10));
    await robot.flush();
    await server.request('PATCH', '/v1/sessions/doomed/config', { sensors: { gnss: { noise: 3 } } });
    robot.sendJson({ ...sample, untilFile, fault: 'exit' });
    await robot.catchUp();
    await new Promise((resolve) => setTimeout(resolve, 100));
    const pending = server.request('GET', '/v1/sessions/doomed');
    setTimeout(() => fs.writeFileSync(untilFile, ''), 300);

    t.match(await pending, { body: { code: 'unavailable' } });
    t.equal(await robot.closed, 1013);
    t.match(robot.messages.slice(1), [{ code: 'unavailable', fix: /checkpoint/ }]);

    const reborn = await server.robot('doomed', PARKED_RIG);
    reborn.sendJson(parkedImu(10, 20));
    await reborn.flush();
    await subscriber.catchUp();
    t.equal(subscriber.messages.at(-1).t, 19 / 200);
    t.equal((await server.state('doomed')).health.sensors.imu.fused, 20);
    t.match((await server.request('GET', '/metrics')).body, 'mins_worker_deaths_total 1');
  },
);

t.test('a server whose workers cannot load does not start', async (t) => {
  await t.rejects(startServer(t, { workerScript: new URL('missing.js', import.meta.url) }), { code: 'unavailable' });
});

t.test('a session that is deleted while its worker hangs stays deleted', async (t) => {
  const { robot, request } = await startServer(t, { workerScript: FAULTY_WORKER, hangSeconds: 1 });
  const socket = await robot('r');
  socket.sendJson({ ...sample, untilFile: path.join(t.testdir(), 'never') });
  await socket.catchUp();
  const replacing = request('PUT', '/v1/sessions/r', { sensors: { imu: { type: 'imu' } } });
  await request('GET', '/healthz');
  await request('GET', '/healthz');
  t.equal((await request('DELETE', '/v1/sessions/r')).status, 204);
  await replacing;
  t.equal((await request('GET', '/v1/sessions/r/config')).status, 404);
});

t.test('the warm-up leaves no trace in a worker', async (t) => {
  const poses = [];
  for (const warmUp of [true, false]) {
    const server = await startServer(t, { warmUp });
    const [stream, robot] = [await server.subscribe('topics=pose,events'), await server.robot('r')];
    robot.sendJson(parkedImu(0, 300));
    await robot.flush().then(stream.catchUp);
    poses.push(stream.messages);
  }
  t.ok(poses[0].length >= 300);
  t.strictSame(...poses);
});
