import t from 'tap';
import { eventually, PARKED_RIG, parkedImu, startServer } from '../support/server.js';

t.test('a session tells when it was last seen and changed, also while idle and after a restart', async (t) => {
  let server = await startServer(t);
  await server.request('PUT', '/v1/sessions/r', PARKED_RIG);
  const socket = await server.socket('/v1/sessions/r/ingest?stream=main');
  await eventually(() => socket.ofType('resume').length > 0);
  const made = await server.state('r');
  t.equal(made.lastSeen, undefined, 'an open socket is no sign of data');

  socket.sendJson({ sensor: 'gnss', t: 0, enu: [1, 2, 3] });
  await socket.flush();
  t.equal((await server.state('r')).lastSeen.imuSeconds, null);
  socket.sendJson(parkedImu(0, 20));
  await socket.flush();
  await eventually(async () => (await server.state('r')).lastSeen.imuSeconds > 0.2);
  await socket.flush();
  const { lastSeen, changed } = await server.state('r');
  t.ok(lastSeen.imuSeconds > lastSeen.seconds + 0.1, 'other frames do not count for the IMU');
  t.equal(changed, made.changed, 'nor is data a change');

  const { body: reset } = await server.request('POST', '/v1/sessions/r/reset');
  t.ok(reset.changed > changed);
  await server.app.close();
  server = await startServer(t, { dataDir: server.dataDir });
  const idle = await server.state('r');
  await server.request('GET', '/v1/sessions/r/config');
  const woken = await server.state('r');
  t.same([idle.idle, woken.idle], [true, undefined]);
  for (const state of [idle, woken]) {
    t.has(state, { lastSeen: { time: lastSeen.time }, changed: reset.changed });
    t.ok(state.lastSeen.seconds > lastSeen.seconds && state.lastSeen.imuSeconds > lastSeen.imuSeconds);
  }
});
