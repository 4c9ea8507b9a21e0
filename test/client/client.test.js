import { once } from 'node:events';
import http from 'node:http';
import * as mins from 'mins-server';
import { MinsClient, MinsError } from 'mins-server/client';
import t from 'tap';
import { eventually, PARKED_RIG as rig, parkedImu, startServer } from '../support/server.js';

const server = await startServer(t);
const client = new MinsClient(server.url);
const badPacket = { sensor: 'imu', t: 0, seq: 5 };

t.test("the package's exports", async (t) => {
  t.same(Object.keys(mins), [
    'Estimator',
    'InputError',
    'MinsClient',
    'MinsError',
    'buildMap',
    'estimateRecording',
    'loadMap',
    'openMap',
    'openRecording',
    'readMapFile',
    'smoothPackets',
    'smoothRecording',
  ]);
});

t.test('a robot streams, and subscribers iterate or are called', async (t) => {
  const called = [];
  const events = await client.subscribe({ topics: ['events'], onMessage: (event) => called.push(event) });
  const poses = await client.subscribe({ sessions: ['r'] });
  const robot = await client.connect('r', { rig });
  await robot.send(parkedImu(0, 2000));
  await robot.close();
  t.equal(await robot.closed, undefined);

  let count = 0;
  for await (const pose of poses) if (++count && pose.t >= 5) break;
  t.ok(count === 1000 || count === 1001);
  t.equal(await poses.closed, undefined);
  await events.close();
  t.match(called, [{ type: 'event', session: 'r', code: 'started' }]);
  await t.rejects(robot.send(parkedImu(0, 1)), { code: 'closed' });
});

t.test('a refused packet goes to onError, or else fails the next flush', async (t) => {
  const errors = [];
  const listening = await client.connect('e', { rig, onError: (error) => errors.push(error) });
  await listening.send(badPacket);
  await listening.close();
  t.match(errors, [{ code: 'bad_packet', path: 'imu.gyro', seq: 5 }]);

  const robot = await client.connect('e');
  await robot.send(badPacket);
  await t.rejects(robot.flush(), { code: 'bad_packet' });
  await t.resolves(robot.flush());
  await t.rejects(robot.send({ ...badPacket, image: Buffer.alloc(2 ** 24) }), { code: 'too_large' });

  await client.deleteSession('e');
  t.match(await robot.closed, { code: 'unknown_session' });
  await t.rejects(robot.flush(), { code: 'unknown_session' });
});

t.test('the REST calls', async (t) => {
  t.same(await client.putSession('y', 'sensors: {imu: {type: imu}, g: {type: gnss}}'), { id: 'y', result: 'created' });
  await client.patchConfig('y', { sensors: { g: { noise: 3 } } });
  t.equal((await client.getConfig('y')).sensors.g.noise, 3);
  await client.setCalibration('y', { sensors: { g: { timeOffset: 0.1 } } });
  t.equal((await client.getCalibration('y')).rig.sensors.g.timeOffset, 0.1);
  t.same(await client.reset('y'), await client.getSession('y'));
  for (const url of [`${server.url}/`, server.url.replace('http', 'ws'), server.url.slice('http://'.length)]) {
    t.match(await new MinsClient(url).listSessions(), [{ id: 'r' }, { id: 'y' }]);
  }
});

t.test('a redirect is followed, and the token stays behind', async (t) => {
  const tokens = [];
  const forward = async (to) => {
    const proxy = http.createServer(({ url, headers }, response) => {
      tokens.push(headers.authorization);
      response.writeHead(307, { location: to + url, connection: 'close' }).end();
    });
    await once(proxy.listen(0, '127.0.0.1'), 'listening');
    t.teardown(() => proxy.close());
    return `http://127.0.0.1:${proxy.address().port}`;
  };
  t.has(await new MinsClient(await forward(await forward(server.url)), { token: 'x' }).getSession('y'), { id: 'y' });
  t.same(tokens, ['Bearer x', undefined]);
});

t.test("refusals carry the server's words", async (t) => {
  await t.rejects(client.putSession('x', { sensors: {} }), { status: 400, code: 'bad_rig', path: 'sensors' });
  await t.rejects(client.connect('nobody'), { status: 404, code: 'unknown_session', fix: /PUT/ });
  await t.rejects(client.subscribe({ rate: -1 }), { status: 400, path: 'rate' });
  await t.rejects(client.getSession('..'), MinsError);
  await t.rejects(client.getSession('a/config'), { status: 400, path: 'id' });
});

t.test('when the server goes, everything says so', async (t) => {
  const robot = await client.connect('r');
  const poses = await client.subscribe();
  const reading = t.rejects(poses[Symbol.asyncIterator]().next(), { code: 'closed', message: /shutting down/ });
  await server.app.close();
  await reading;
  t.match(await robot.closed, { message: /1001/ });
  await eventually(() => !server.app.server.listening);
  await t.rejects(client.listSessions(), { code: 'unreachable' });
  await t.rejects(client.subscribe(), { code: 'unreachable' });
});
