import t from 'tap';
import { eventually, parkedImu, startServer } from '../support/server.js';

const server = await startServer(t, { workers: 2 });
const sessionsOf = ({ messages }) => [...new Set(messages.map(({ session }) => session))].sort();

t.test('subscribers get their sessions, later ones too, by the time of `flushed`', async (t) => {
  const all = await server.subscribe('');
  const named = await server.subscribe('sessions=b,never&encoding=msgpack&rate=20');
  const events = await server.subscribe('sessions=a&sessions=b&topics=events');
  for (const id of ['a', 'b']) {
    const robot = await server.robot(id);
    robot.sendJson(parkedImu(0, 200));
    await robot.flush();
  }
  await Promise.all([all, named, events].map((subscriber) => subscriber.catchUp()));
  t.same([all, named, events].map(sessionsOf), [['a', 'b'], ['b'], ['a', 'b']]);
  t.same([all.lastWasBinary, named.lastWasBinary], [false, true]);
  t.has(all.messages.at(-1), { type: 'pose', session: 'b', t: 199 / 200 });
  t.has(events.messages[0], { type: 'event', code: 'started' });
  t.same(
    named.messages,
    all.messages.filter(({ session }) => session === 'b').filter((_, i) => i % 10 === 0),
  );
  all.close();
});

t.test('a subscription covers the first packet after it opens', async (t) => {
  const robot = await server.robot('prompt');
  robot.sendJson(parkedImu(0, 10));
  await robot.flush();
  for (let i = 10; i < 30; i++) {
    const subscriber = await server.subscribe('sessions=prompt');
    robot.sendJson(parkedImu(i, i + 1));
    await robot.flush();
    await subscriber.catchUp();
    t.match(subscriber.messages, [{ t: i / 200 }]);
    subscriber.close();
  }
});

t.test('health comes while a session is silent', async (t) => {
  const subscriber = await server.subscribe('sessions=quiet&topics=health,pose&rate=0.001');
  await server.robot('quiet', { sensors: { imu: { type: 'imu' } } });
  await eventually(() => subscriber.messages.length >= 2);
  t.has(subscriber.messages[1], { type: 'health', session: 'quiet', status: 'initializing', t: null });
});

t.test('a prompt subscriber gets every pose of a flood; a stalled one skips to the newest', async (t) => {
  const robot = await server.robot('flood');
  const [prompt, stalled] = [await server.subscribe('sessions=flood'), await server.subscribe('sessions=flood')];
  stalled.pause();
  const count = 20_000;
  for (let i = 0; i < count; i += 100) robot.sendJson(parkedImu(i, i + 100));
  await robot.flush();
  await new Promise((resolve) => setTimeout(resolve, 2100));
  robot.sendJson(parkedImu(count, count + 1));
  await robot.flush();
  stalled.resume();
  await eventually(() => [prompt, stalled].every(({ messages }) => messages.at(-1)?.t === count / 200));

  const first = Math.round(prompt.messages[0].t * 200);
  t.ok(first <= 1 && prompt.messages.every((pose, i) => pose.t === (first + i) / 200));
  t.ok(stalled.messages.length < 0.9 * count, `${stalled.messages.length} poses`);
});

t.test('a subscriber that is too slow even for events gets them without a hole, and then the reason', async (t) => {
  const name = 'x'.repeat(64);
  const sensors = Object.fromEntries(
    Array.from({ length: 10 }, (_, k) => [`${k}${name}`.slice(0, 64), { type: 'gnss' }]),
  );
  const robot = await server.robot(name, { sensors: { imu: { type: 'imu' }, ...sensors } });
  const [prompt, stalled] = [
    await server.subscribe(`sessions=${name}&topics=events`),
    await server.subscribe(`sessions=${name}&topics=events`),
  ];
  stalled.pause();
  // Each time that the sensors speak and fall silent again, they make forty events.
  for (let round = 0; round < 900; round++) {
    const samples = parkedImu(0, 8).map((packet, k) => ({ ...packet, t: 4 * round + k / 2 }));
    const fixes = Object.keys(sensors).flatMap((sensor) =>
      [0, 0.1].map((lag) => ({ sensor, t: 4 * round + lag, fix: 'none' })),
    );
    robot.sendJson([samples[0], ...fixes, ...samples.slice(1)]);
  }
  await robot.flush();
  await new Promise((resolve) => setTimeout(resolve, 2100));
  await server.request('PUT', `/v1/sessions/${name}`, { sensors: { imu: { type: 'imu' } } });
  stalled.resume();
  t.equal(await stalled.closed, 1008);
  await eventually(() => prompt.messages.at(-1).reason === 'replaced');
  t.ok(stalled.messages.length < prompt.messages.length);
  t.equal(JSON.stringify(stalled.messages), JSON.stringify(prompt.messages.slice(0, stalled.messages.length)));
});

t.test('a bad query is refused with the fix', async (t) => {
  for (const query of ['rate=0', 'rate=fast', 'rate=', 'topics=poses', 'sessions=', 'sessions=a b', 'session=a']) {
    await t.rejects(server.subscribe(query), /400/, query);
  }
  t.match((await server.request('GET', '/v1/stream?session=a')).body, { fix: 'Did you mean "sessions"?' });
});
