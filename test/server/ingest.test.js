import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { encode, MAX_FRAME_BYTES } from '#src/protocol/wire.js';
import { eventually, PARKED_RIG, parkedImu, settled, startServer } from '../support/server.js';

const server = await startServer(t);
const received = async (id) => (await server.state(id)).health.sensors.imu.received;

t.test('packets in any framing, over several sockets, give the pose that the library gives', async (t) => {
  const packets = parkedImu(0, 100).map((packet, i) => ({ ...packet, gyro: [0, 0, i / 1000] }));
  const first = await server.robot('mixed');
  const second = await server.socket('/v1/sessions/mixed/ingest?encoding=json');
  first.send(encode(packets.slice(0, 48), 'msgpack'));
  first.send(encode(packets[48], 'msgpack'));
  first.sendJson(packets[49]);
  first.sendJson([]);
  await first.flush();
  second.sendJson(packets.slice(50));
  await second.flush();

  const estimator = new Estimator(PARKED_RIG);
  for (const half of [packets.slice(0, 50), packets.slice(50)]) {
    half.forEach((packet) => estimator.push(packet));
    estimator.flush();
  }
  const { pose, sockets } = await server.state('mixed');
  t.same(pose, JSON.parse(JSON.stringify(estimator.pose())));
  t.equal(sockets, 2);
  t.same([first.messages, second.messages], [[{ type: 'flushed' }], [{ type: 'flushed' }]]);
  t.same([first.lastWasBinary, second.lastWasBinary], [true, false]);
});

t.test('a bad packet is answered, and its neighbours are processed', async (t) => {
  const robot = await server.robot('sloppy');
  const [a, b, c] = parkedImu(0, 3);
  robot.sendJson([a, { ...b, gyro: [0, 0], seq: 17 }, b, null, { ...c, sensor: 'imo' }, c]);
  robot.send('{"sensor": ');
  robot.send(Buffer.from([0x92, 0x01]));
  await robot.flush();
  t.match(robot.messages, [
    { code: 'bad_packet', path: 'imu.gyro', index: 1, seq: 17, message: /^packet 1 of the frame \(seq 17\)/ },
    { code: 'bad_packet', index: 3 },
    { code: 'unknown_sensor', index: 4, fix: 'Did you mean "imu"?' },
    { code: 'bad_packet', path: 'frame', message: /JSON/ },
    { code: 'bad_packet', path: 'frame', message: /MessagePack/ },
    { type: 'flushed' },
  ]);
  t.equal(await received('sloppy'), 3);
  t.equal((await server.state('sloppy')).badPackets, 5);
});

t.test("a frame's errors are capped, and the rest counted", async (t) => {
  const robot = await server.robot('noisy');
  robot.sendJson(Array(1500).fill(null));
  await robot.flush();
  t.equal(robot.ofType('error').length, 1001);
  t.match(robot.ofType('error').at(-1).message, '500 more');
});

t.test('what was sent before a close is still processed', async (t) => {
  const robot = await server.robot('brief');
  parkedImu(0, 3000).forEach(robot.sendJson);
  robot.close();
  t.ok(await eventually(async () => (await received('brief')) === 3000));
  t.ok(await eventually(async () => (await server.state('brief')).sockets === 0));
});

t.test('a robot that does not read its replies is not read either, and loses nothing', async (t) => {
  const robot = await server.robot('deaf');
  robot.pause();
  const frames = 1500;
  const frame = JSON.stringify(Array(50).fill({ sensor: 'x'.repeat(200), t: 0 }));
  for (let i = 0; i < frames; i++) robot.send(frame);
  const unsent = () => Math.max(...[...server.app.websocketServer.clients].map((peer) => peer.bufferedAmount));
  await eventually(unsent);
  t.ok((await settled(unsent)) < 2 ** 21);
  t.ok((await server.state('deaf')).badPackets < frames * 50);
  robot.resume();
  await robot.flush();
  t.equal(robot.ofType('error').length, frames * 50);
});

t.test('a socket is refused or closed with the reason', async (t) => {
  await t.rejects(server.socket('/v1/sessions/nobody/ingest'), /404/);
  await t.rejects(server.socket('/v1/sessions/mixed/ingest?encoding=xml'), /400/);

  const greedy = await server.robot('short');
  const bystander = await server.robot('short');
  greedy.send(Buffer.alloc(MAX_FRAME_BYTES + 1));
  t.equal(await greedy.closed, 1009);

  await bystander.flush();
  await server.request('DELETE', '/v1/sessions/short');
  t.equal(await bystander.closed, 4404);
  t.match(bystander.messages.at(-1), { code: 'unknown_session' });
});
