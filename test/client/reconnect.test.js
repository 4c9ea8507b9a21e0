import t from 'tap';
import { openLink } from '#bench/link.js';
import { MinsClient } from '#src/client/index.js';
import { eventually, FAULTY_WORKER, PARKED_RIG as rig, parkedImu, startServer } from '../support/server.js';

const server = await startServer(t, {
  workerScript: FAULTY_WORKER,
  heartbeatSeconds: 0.25,
  hangSeconds: 2,
  checkpointSeconds: 60,
});
const port = Number(new URL(server.url).port);
const direct = new MinsClient(server.url);
const imuOf = async (id) => (await server.state(id)).health.sensors.imu;

async function linked(t) {
  const link = await openLink(port);
  t.teardown(link.close);
  return { link, client: new MinsClient(link.url) };
}

t.test('a named stream resumes, skips repeats, and is acknowledged; elsewhere seq means nothing', async (t) => {
  const numbered = (from, to) => parkedImu(from, to).map((packet, k) => ({ ...packet, seq: from + k + 1 }));
  const plain = await server.robot('named');
  const first = await server.socket('/v1/sessions/named/ingest?stream=a');
  first.sendJson([...numbered(0, 10), { type: 'checkpoint' }]);
  await eventually(() => first.messages.length === 2);
  t.same(first.messages, [
    { type: 'resume', seq: 0 },
    { type: 'ack', seq: 10, durable: true },
  ]);

  const second = await server.socket('/v1/sessions/named/ingest?stream=a&encoding=json');
  t.equal(await first.closed, 4409, 'the new connection replaces the old');
  second.sendJson(numbered(5, 20));
  await second.flush();
  plain.sendJson(parkedImu(20, 30).map((packet) => ({ ...packet, seq: 1 })));
  await plain.flush();
  t.same(
    [second.messages, plain.messages],
    [[{ type: 'resume', seq: 10 }, { type: 'flushed' }], [{ type: 'flushed' }]],
  );
  t.has(await imuOf('named'), { received: 30, fused: 30 });
});

t.test('Wi-Fi is lost without a word', async (t) => {
  // Given a robot that reconnects and one that does not,
  const { link, client } = await linked(t);
  const [changes, errors] = [[], []];
  const reconnect = { silence: 0.6, onChange: (lostBy) => changes.push(lostBy?.code) };
  const robot = await client.connect('wifi', { rig, reconnect, onError: (error) => errors.push(error) });
  await client.connect('wifi');
  await robot.send(parkedImu(0, 100));
  await robot.flush();
  // when their connections carry nothing more,
  link.freeze();
  await robot.send([...parkedImu(100, 200), { sensor: 'imu', t: 1, seq: 7 }]);
  await robot.flush();
  // then the first comes back with nothing lost, and the half-open sockets go.
  t.same(changes, ['closed', undefined]);
  t.match(errors, { length: 1, 0: { seq: 7, index: 100, message: /\(seq 7\)/ } });
  await eventually(async () => (await server.state('wifi')).sockets === 1);
  await robot.close();
  t.equal(await robot.closed, undefined);
  t.has(await server.state('wifi'), { health: { resets: 0, sensors: { imu: { received: 200, fused: 200 } } } });
});

t.test('the buffer is bounded: send waits, and refuses a caller that does not', async (t) => {
  const { link, client } = await linked(t);
  const robot = await client.connect('bounded', { rig, reconnect: { maxBytes: 20_000, silence: 0.4 } });
  for (let k = 0; k < 1000; k += 10) await robot.send(parkedImu(k, k + 10));
  link.port = undefined;
  link.freeze();
  const sends = Array.from({ length: 100 }, (_, k) => robot.send(parkedImu(1000 + 10 * k, 1010 + 10 * k)));
  const outcomes = Promise.allSettled(sends);
  await t.rejects(sends.at(-1), { code: 'buffer_full' });
  link.port = port;
  const taken = (await outcomes).filter(({ status }) => status === 'fulfilled').length;
  await robot.close();
  t.ok(taken > 0 && taken < 30);
  t.equal((await imuOf('bounded')).received, 1000 + 10 * taken);
});

t.test('it gives up when its time is over, its session is deleted, or its stream is taken', async (t) => {
  const { link, client } = await linked(t);
  const stranded = await client.connect('ends', { rig, reconnect: { timeout: 0.2 } });
  link.close();
  await t.rejects(stranded.flush(), { code: 'unreachable' });
  const old = await direct.connect('ends', { reconnect: { stream: 'main' } });
  await old.send(parkedImu(0, 5));
  await old.flush();
  const successor = await direct.connect('ends', { rig, reconnect: { stream: 'main' } });
  t.has(await old.closed, { code: 'replaced' });
  await successor.send(parkedImu(5, 10));
  await successor.flush();
  t.equal((await imuOf('ends')).fused, 10, 'a program that restarts goes on counting');
  await direct.deleteSession('ends');
  t.has(await successor.closed, { code: 'unknown_session' });
  await t.rejects(successor.send([]), { code: 'unknown_session' });
});

t.test('a robot that kills or hangs its worker loses only those packets, and soon has no neighbours', async (t) => {
  const [errors, changes] = [[], []];
  const culprit = await direct.connect('culprit', { rig, reconnect: true, onError: (error) => errors.push(error) });
  const neighbour = await direct.connect('neighbour', {
    rig,
    reconnect: { onChange: (lostBy) => lostBy && changes.push(lostBy) },
  });
  for (const [k, fault] of [{ fault: 'exit' }, { nap: 60_000 }].entries()) {
    const packets = parkedImu(100 * k, 100 * k + 100);
    await neighbour.send(packets);
    await culprit.send(packets.with(50, { ...packets[50], ...fault }));
    await Promise.all([culprit.flush(), neighbour.flush()]);
  }
  t.match(errors, { length: 2, 0: { code: 'internal', index: 50 }, 1: { message: /stopped a worker/ } });
  t.same([(await imuOf('culprit')).fused, (await imuOf('neighbour')).fused], [198, 200]);

  await culprit.send({ ...parkedImu(200, 201)[0], fault: 'exit' });
  await Promise.all([culprit.close(), neighbour.close()]);
  t.equal(changes.length, 2, 'the third time, the neighbour does not notice');
  t.match((await server.request('GET', '/metrics')).body, 'mins_worker_deaths_total 3');
});
