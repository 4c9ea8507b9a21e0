// No pose and no packet is lost to a shutdown, an outage or a neighbour.
import t from 'tap';
import { MinsClient } from '#src/client/index.js';
import { NO_NATS, startNats } from '../../support/nats.js';
import { eventually, FAULTY_WORKER, PARKED_RIG, parkedImu, startServer } from '../../support/server.js';

const numbered = (packets, after = 0) => packets.map((packet, k) => ({ ...packet, seq: after + k + 1 }));
const fixes = (from, to) =>
  Array.from({ length: 10 * (to - from) }, (_, k) => ({ sensor: 'gnss', t: from + k / 10, enu: [1, 2, 3] }));

/** Sends a backlog that keeps the worker busy for a while, and ends the session once the first pose is out. */
async function endInBacklog(owner, follower, id, end) {
  const subscriber = await follower.subscribe(`sessions=${id}`);
  const robot = await owner.robot(id);
  robot.sendJson(parkedImu(0, 1000).map((packet, k) => (k % 100 === 1 ? { ...packet, nap: 40 } : packet)));
  await eventually(() => subscriber.messages.length > 0);
  await end();
  await (subscriber.readyState === subscriber.OPEN && follower.app.server.listening
    ? subscriber.catchUp()
    : subscriber.closed);
  return subscriber.messages.length;
}

t.test('subscribers get every pose of a backlog before its session ends', async (t) => {
  const server = await startServer(t, { workerScript: FAULTY_WORKER });
  const other = { ...PARKED_RIG, gravity: 9.8 };
  t.equal(await endInBacklog(server, server, 'a', () => server.request('DELETE', '/v1/sessions/a')), 1000);
  t.equal(await endInBacklog(server, server, 'b', () => server.request('PUT', '/v1/sessions/b', other)), 1000);
  t.equal(await endInBacklog(server, server, 'c', () => server.app.close()), 1000);
});

t.test("so do another node's subscribers", { skip: NO_NATS }, async (t) => {
  const settings = { nats: (await startNats(t)).url, leaseSeconds: 600, workerScript: FAULTY_WORKER };
  const [a, b] = [await startServer(t, settings), await startServer(t, settings)];
  t.equal(await endInBacklog(a, b, 'r', () => a.app.close()), 1000);
  await b.app.close();
});

t.test('the sockets of any client resend in step, also to a server that has restarted', async (t) => {
  const open = (server, stream) => server.socket(`/v1/sessions/r/ingest?stream=${stream}`);
  const first = await startServer(t);
  await first.request('PUT', '/v1/sessions/r', PARKED_RIG);
  for (const [stream, packets] of Object.entries({ imu: parkedImu(0, 200), gnss: fixes(0, 1) })) {
    const socket = await open(first, stream);
    socket.sendJson(numbered(packets));
    await socket.flush();
  }
  await first.app.close();

  const server = await startServer(t, { dataDir: first.dataDir });
  const imu = await open(server, 'imu');
  // Each backlog is one frame, and the IMU's is too large to be held without pausing its socket.
  imu.sendJson(numbered(parkedImu(200, 1600), 200).map((packet) => ({ ...packet, padding: 'x'.repeat(4000) })));
  await eventually(async () => (await server.state('r')).pose.t > 1.3);
  t.ok((await server.state('r')).pose.t < 1.5, 'the IMU waits');
  const gnss = await open(server, 'gnss');
  gnss.sendJson(numbered(fixes(1, 8), 10));
  await Promise.all([imu.flush(), gnss.flush()]);
  const { sensors } = (await server.state('r')).health;
  t.same([sensors.imu.fused, sensors.gnss.received, sensors.gnss.dropped.late], [1600, 80, undefined]);
});

t.test('a heavy start lets its neighbour, and requests, go first', async (t) => {
  const server = await startServer(t);
  const client = new MinsClient(server.url);
  const names = Array.from({ length: 16 }, (_, k) => `gnss${k}`);
  const receivers = names.map((name) => [name, { type: 'gnss', calibrate: ['extrinsics'] }]);
  const heavy = await server.robot('heavy', { sensors: { imu: { type: 'imu' }, ...Object.fromEntries(receivers) } });
  const neighbour = await client.connect('neighbour', { rig: PARKED_RIG });
  const moving = fixes(0, 2).flatMap(({ t }) => names.map((sensor) => ({ sensor, t, enu: [20 * t, 0, 0] })));
  heavy.sendJson([...moving, ...parkedImu(0, 220)]);

  // Fixes are fused before there is a pose only in the replay of a start.
  await eventually(async () => {
    const { pose, health } = await server.state('heavy');
    return pose === null && health.status === 'initializing' && health.sensors.gnss0.fused > 0;
  });
  const calibration = client.getCalibration('heavy');
  await neighbour.send(parkedImu(0, 1));
  await neighbour.close();
  t.equal((await server.state('heavy')).pose, null, 'the neighbour was served during it');
  await calibration;
  t.not((await server.state('heavy')).pose, null, 'a request that needs the whole state waits for its end');
});

t.test('a recording that races the deletion of its session is made or is told 404', async (t) => {
  const server = await startServer(t);
  for (let k = 0; k < 6; k++) {
    const route = `/v1/sessions/s${k}`;
    (await server.robot(`s${k}`)).sendJson(parkedImu(0, 500));
    const calls = [() => server.request('POST', `${route}/recordings`), () => server.request('DELETE', route)];
    const answers = await Promise.all((k % 2 ? calls.reverse() : calls).map((call) => call()));
    t.match(String(answers.map(({ status }) => status).sort()), /^(201,204|204,404)$/);
  }
  const { recordings } = (await server.request('GET', '/v1/recordings')).body;
  t.notOk(recordings.some(({ endedBy }) => endedBy !== 'deleted'));
});
