import { once } from 'node:events';
import fs from 'node:fs';
import net from 'node:net';
import { text } from 'node:stream/consumers';
import fc from 'fast-check';
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { decodeSnapshot } from '#src/estimator/snapshot/snapshot.js';
import { encodeRecord, recordTextsOf } from '#src/fleet/storage/formats.js';
import { openLmdbStore } from '#src/fleet/storage/lmdb-store.js';
import { decodePackets } from '#src/protocol/frame-reader.js';
import { scanJson } from '#src/protocol/json-scan.js';
import { LIMITS, SERVER_LIMITS } from '#src/protocol/limits.js';
import { scanValue } from '#src/protocol/msgpack-scan.js';
import { parseRig } from '#src/protocol/rig.js';
import { stateSizeOf } from '#src/protocol/rig-size.js';
import { encode } from '#src/protocol/wire.js';
import { simulate } from '#src/simulator/index.js';
import { drive, GNSS, LEFT, MOCAP, ROOF, WHEEL } from '../support/scenario.js';
import { inProject } from '../support/serve.js';
import { dataFolder, eventually, PARKED_RIG, parkedImu, startServer } from '../support/server.js';

const several = (count, sensor) => Object.fromEntries(Array.from({ length: count }, (_, k) => [`s${k}`, sensor]));
const rigWith = (sensors, estimator) => ({ ...PARKED_RIG, sensors: { imu: { type: 'imu' }, ...sensors }, estimator });
const HUGE_STATE = { window: 10, cloneRate: 100 };
const OLD_RIG = rigWith(several(70, { type: 'gnss' }), HUGE_STATE);

/** As a release without limits on rigs would have left it, and with estimates that no rig may hold. */
async function folderWithOldSession() {
  const [dataDir, estimator] = [dataFolder(), new Estimator(OLD_RIG)];
  const { rig } = estimator;
  const texts = recordTextsOf({ pose: null, health: estimator.health() }, { ...rig, gravity: -1 });
  const record = encodeRecord('old', { rig, badPackets: 0 }, texts);
  const store = await openLmdbStore(dataDir);
  await store.write('old', { record, checkpoint: Buffer.from('lost') });
  await store.close();
  return dataDir;
}

const limits = { sessions: 5, ingestSockets: 2, subscribers: 2, requestSeconds: 1 };
const server = await startServer(t, { limits, dataDir: await folderWithOldSession() });
const put = (id, rig) => server.request('PUT', `/v1/sessions/${id}`, rig);
const connect = () => net.connect(new URL(server.url).port, '127.0.0.1');

async function counted(limit) {
  const { body } = await server.request('GET', '/metrics');
  return Number(new RegExp(`mins_limit_refusals_total{limit="${limit}"} (\\d+)`).exec(body)[1]);
}

/** Asserts that what `provoke` gives names the limit, its value and a fix, and is counted once. */
async function assertRefused(t, limit, provoke, status) {
  const before = await counted(limit);
  const answer = await provoke();
  const message = new RegExp(`limit ${limit} is ${limits[limit] ?? LIMITS[limit]}\\. \\w`);
  t.match(status ? answer : { body: answer }, { ...(status && { status }), body: { limit, message } }, limit);
  t.equal(await counted(limit), before + 1, 'is counted');
}

/** Sends raw text, and reads the answer up to the close. */
async function exchange(request) {
  const socket = connect();
  socket.write(request);
  const [head, body] = (await text(socket)).split('\r\n\r\n');
  return { status: Number(head.split(' ')[1]), head, body: JSON.parse(body) };
}
const upgrade = (path) =>
  exchange(
    `GET ${path} HTTP/1.1\r\nhost: 127.0.0.1\r\nconnection: upgrade\r\nupgrade: websocket\r\n` +
      `sec-websocket-version: 13\r\nsec-websocket-key: ${'A'.repeat(22)}==\r\n\r\n`,
  );

t.test('both scans measure any value as decoding it would', async (t) => {
  const depthOf = (value) => (value instanceof Object ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0);
  const partsOf = (value) =>
    value instanceof Object
      ? Object.values(value).reduce((sum, member) => sum + partsOf(member) + !Array.isArray(value), 1)
      : Number(typeof value === 'string');
  const wrong = fc
    .sample(fc.array(fc.jsonValue(), { minLength: 1 }), { seed: 1, numRuns: 300 })
    .filter((value) =>
      [scanJson(encode(value, 'json'), 0), scanValue(encode(value, 'msgpack'), 0)].some(
        ({ depth, parts, items }) => depth !== depthOf(value) || parts !== partsOf(value) || items !== value.length,
      ),
    );
  t.same(wrong, []);
});

t.test('a long frame gives the same packets one by one', async (t) => {
  const packets = parkedImu(0, 2000).map((packet) => ({ ...packet, note: '\\",]}[' }));
  const spaced = Buffer.from(` ${JSON.stringify(packets, null, 1)}\n`);
  for (const [frame, encoding] of [
    [spaced, 'json'],
    [encode(packets, 'msgpack'), 'msgpack'],
  ])
    t.equal(JSON.stringify(decodePackets(frame, encoding)), JSON.stringify(packets));
});

t.test('frames and packets', async (t) => {
  const wide = { ...LEFT, resolution: [8192, 8192] };
  const robot = await server.robot('r', rigWith({ roof: ROOF, eye: LEFT, wide }));
  async function answerTo(frame) {
    robot.messages.length = 0;
    robot.send(frame);
    await robot.flush();
    return robot.ofType('error')[0];
  }
  const nested = (depth) => JSON.parse('['.repeat(depth) + ']'.repeat(depth));
  const [sample] = parkedImu(0, 1);
  for (const wrap of [JSON.stringify, (value) => encode(value, 'msgpack')]) {
    t.notOk(await answerTo(wrap({ ...sample, more: nested(LIMITS.nesting - 1) })));
    await assertRefused(t, 'nesting', () => answerTo(wrap({ ...sample, more: nested(LIMITS.nesting) })));
    await assertRefused(t, 'framePackets', () => answerTo(wrap(Array(LIMITS.framePackets + 1).fill(0))));
    await assertRefused(t, 'packetParts', () => answerTo(wrap([sample, Array(LIMITS.packetParts).fill({}), sample])));
    t.match(robot.messages, [{ index: 1 }, { type: 'flushed' }], 'the packets around it are taken');
  }
  await assertRefused(t, 'packetValues', () => answerTo(`{"points":[${'0,'.repeat(LIMITS.packetValues)}0]}`));
  const ids = Array.from({ length: LIMITS.tracks + 1 }, (_, id) => id);
  await assertRefused(t, 'tracks', () => answerTo(JSON.stringify({ sensor: 'eye', t: 0, ids, uv: [] })));

  const header = Buffer.from('89504e470d0a1a0a0000000d494844520000200000002000', 'hex');
  await assertRefused(t, 'imagePixels', () => answerTo(encode({ sensor: 'wide', t: 0, image: header }, 'msgpack')));
  t.match(await answerTo(encode({ sensor: 'eye', t: 0, image: header }, 'msgpack')), { message: /is 8192x8192, not/ });

  const flat = (count) => `[${'0.05,'.repeat(count - 1)}0.05]`;
  const scan = `{"sensor":"roof","t":0,"points":${flat(3 * 128 * 2048)},"times":${flat(128 * 2048)}}`;
  t.notOk(await answerTo(scan), 'a flat JSON scan of 128 beams passes');

  robot.send(Buffer.alloc(LIMITS.frameBytes + 1));
  const [code, reason] = await once(robot, 'close');
  t.match([code, String(reason), await counted('frameBytes')], [1009, /limit frameBytes is 16777216/, 1]);
});

t.test('bodies', async (t) => {
  const chain = (count, link) =>
    ['a0: &a0 []', ...Array.from({ length: count }, (_, k) => `a${k + 1}: &a${k + 1} ${link(`*a${k}`)}`)].join('\n');
  const deep = chain(50, (alias) => '['.repeat(50) + alias + ']'.repeat(50));
  const patch = (body) => () => server.request('PATCH', '/v1/sessions/r/config', body);
  await assertRefused(t, 'bodyBytes', patch(' '.repeat(LIMITS.bodyBytes + 1)), 413);
  await assertRefused(t, 'aliases', patch(`[&a [], ${'*a,'.repeat(LIMITS.aliases)}]`), 400);
  await assertRefused(t, 'documentValues', patch(chain(30, (alias) => `[${alias}, ${alias}]`)), 400);
  for (const body of [deep, '&a {estimator: *a}', '['.repeat(100)]) await assertRefused(t, 'nesting', patch(body), 400);
});

t.test('rigs, whichever way they come', async (t) => {
  await assertRefused(t, 'sensors', () => put('big', rigWith(several(LIMITS.sensors, { type: 'gnss' }))), 400);
  await assertRefused(t, 'cameras', () => put('big', rigWith(several(LIMITS.cameras + 1, LEFT))), 400);
  await assertRefused(t, 'lidars', () => put('r', rigWith(several(LIMITS.lidars + 1, ROOF))), 400);
  await assertRefused(t, 'stateSize', () => put('big', rigWith({}, HUGE_STATE)), 400);

  const roomy = rigWith(several(LIMITS.cameras, LEFT), { window: 10, trackWindow: 10, landmarks: 200 });
  t.equal((await put('r', roomy)).status, 200, 'any window fits with dynamic cloning');
  const change = (method, route, body) => () => server.request(method, `/v1/sessions/r/${route}`, body);
  await assertRefused(t, 'stateSize', change('PATCH', 'config', { estimator: { cloneRate: 30 } }), 400);
  const sensors = several(LIMITS.cameras, { calibrate: ['extrinsics', 'intrinsics'] });
  await assertRefused(t, 'stateSize', change('PUT', 'calibration', { sensors }), 400);
  t.same((await change('GET', 'config')()).body, JSON.parse(JSON.stringify(parseRig(roomy))), 'nothing has changed');
});

t.test('a stored session that is over the limits still works', async (t) => {
  t.match(await put('old', OLD_RIG), { status: 200, body: { result: 'unchanged' } });
  const patch = (estimator) => server.request('PATCH', '/v1/sessions/old/config', { estimator });
  t.equal((await patch({ cloneRate: 50 })).status, 200);
  t.equal((await patch({ cloneRate: 51 })).status, 400, 'but does not grow');
});

t.test('the state stays within the size that its rig is judged by', async (t) => {
  const calibrate = ['extrinsics', 'intrinsics', 'timeOffset'];
  const sizeOf = (estimator) =>
    decodeSnapshot(estimator.snapshot()).life.filters[0].trajectory.state.covariance.blocks.reduce(
      (sum, { size }) => sum + size,
      0,
    );
  const all = Object.entries({ wheel: WHEEL, gnss: GNSS, mocap: MOCAP, eye: { ...LEFT, features: 30 }, roof: ROOF });
  const restless = { window: 6, cloneThreshold: { rotation: 1e-12, position: 1e-12 } };
  for (const scenario of [
    {
      sensors: Object.fromEntries(all.map(([name, sensor]) => [name, { ...sensor, calibrate }])),
      behaviour: { roof: { columns: 60 } },
      rig: { estimator: { cloneRate: 10, trackWindow: 1, landmarks: 3 } },
      duration: 1.3,
    },
    { sensors: { car: { type: 'nonholonomic' } }, rig: { estimator: restless }, duration: 6.5 },
  ]) {
    const { estimator } = drive(scenario);
    const [size, judged] = [sizeOf(estimator), stateSizeOf(estimator.rig)];
    t.ok(size <= judged && size > 0.8 * judged, `${size} of ${judged}`);
  }
});

t.test('what a session holds is bounded, however close the stamps', async (t) => {
  const [sample] = parkedImu(0, 1);
  function waitingAfter(sensors, count, packetAt) {
    const estimator = new Estimator({ sensors: { imu: { type: 'imu' }, ...sensors } });
    for (let k = 0; k < count; k++) estimator.push({ sensor: 's0', t: 2e-6 * k, ...packetAt(k) });
    const { waiting, received, dropped } = estimator.health().sensors[Object.keys(sensors)[0] ?? 'imu'];
    t.equal(waiting + (dropped.early ?? 0), received);
    return waiting;
  }
  t.ok(waitingAfter({}, 20_000, (k) => ({ ...sample, t: 2e-6 * k })) <= 1400, '10 kHz, and a burst');
  t.equal(
    waitingAfter({}, 4000, (k) => ({ ...sample, t: k / 8000 })),
    4000,
    'an IMU of 8 kHz loses nothing',
  );
  t.equal(
    waitingAfter(several(40, GNSS), 600, () => ({ enu: [0, 0, 0] })),
    500,
  );
  t.equal(
    waitingAfter(several(8, ROOF), 60, () => ({ points: [1, 2, 3] })),
    50,
  );
  const ids = Array.from({ length: 5000 }, (_, id) => id);
  t.equal(
    waitingAfter(several(10, LEFT), 20, () => ({ ids, uv: [...ids, ...ids] })),
    10,
  );

  const estimator = new Estimator(rigWith({ big: { ...LEFT, resolution: [4096, 2048] }, mocap: MOCAP }));
  const pixels = new Uint8Array(4096 * 2048);
  for (let k = 0; k < 9; k++) estimator.push({ sensor: 'big', t: 5 + k / 10, pixels });
  t.equal(estimator.health().sensors.big.waiting, 9);
  t.equal(decodeSnapshot(estimator.snapshot()).images.queue.length, 8, 'images beyond 64 MiB become tracks');
});

t.test('a backlog is fused over several samples', async (t) => {
  const estimator = new Estimator(PARKED_RIG);
  const fusedAfter = (samples) => {
    for (const sample of samples) estimator.push(sample);
    return 100 - estimator.health().sensors.gnss.waiting;
  };
  fusedAfter(parkedImu(0, 10));
  for (let k = 0; k < 100; k++) estimator.push({ sensor: 'gnss', t: 0.046 + 2e-6 * k, enu: [1, 2, 3] });
  t.same([fusedAfter(parkedImu(10, 11)), fusedAfter(parkedImu(11, 14))], [32, 100]);
});

t.test("names of Object's own members are names like any other", async (t) => {
  const names = ['constructor', 'toString', 'hasOwnProperty', 'valueOf', 'toJSON', 'then'];
  const types = [{ type: 'imu' }, WHEEL, GNSS, { ...LEFT, features: 30 }, ROOF, MOCAP];
  function poseWith(keys) {
    const rig = { sensors: Object.fromEntries(keys.map((key, k) => [key, types[k]])) };
    const simulation = simulate({
      rig,
      trajectory: 'car',
      seed: 1,
      duration: 1,
      sensors: { [keys[4]]: { columns: 60 } },
    });
    const estimator = new Estimator(rig);
    for (const { packet } of simulation.packets()) estimator.push(packet);
    return Estimator.restore(estimator.snapshot()).pose();
  }
  t.match([poseWith(names), poseWith(names.toReversed())], [{ status: 'tracking' }, { status: 'tracking' }]);

  const sensors = Object.fromEntries(names.map((name, k) => [name, { type: k === 0 ? 'imu' : 'gnss' }]));
  const subscriber = await server.subscribe('sessions=constructor&topics=health&encoding=msgpack');
  const robot = await server.robot('constructor', { ...PARKED_RIG, sensors });
  robot.sendJson(parkedImu(0, 10).map((packet) => ({ ...packet, sensor: 'constructor' })));
  robot.sendJson(['toString', 'isPrototypeOf', '__proto__'].map((sensor) => ({ sensor, t: 0.01, enu: [1, 2, 3] })));
  await robot.flush();
  t.same(
    robot.messages.map(({ code, type }) => code ?? type),
    ['unknown_sensor', 'unknown_sensor', 'flushed'],
  );
  const get = async (route) => (await server.request('GET', route)).body;
  t.match(await get('/metrics'), 'mins_sensor_fused_total{session="constructor",sensor="toString"} 1');
  t.match(await get('/v1/sessions/constructor/calibration?encoding=yaml'), 'hasOwnProperty:');
  t.same(Object.keys((await eventually(() => subscriber.messages[0])).sensors), names);
  t.equal((await server.request('GET', '/v1/sessions/toString')).status, 404);
  t.equal((await put('__proto__', PARKED_RIG)).status, 400);
  t.match((await put('r', '{"sensors": {"__proto__": {"type": "imu"}}}')).body.message, 'not a valid name');
  subscriber.close();
  await subscriber.closed;
});

t.test('sessions, stored ones included', async (t) => {
  const answers = await Promise.all(['a', 'b', 'c', 'd'].map((id) => put(id, PARKED_RIG)));
  t.same(answers.map(({ status }) => status).sort(), [201, 201, 503, 503], 'also when they come together');
  await assertRefused(t, 'sessions', () => put('e', PARKED_RIG), 503);
  t.match((await put('r', PARKED_RIG)).body, { result: 'replaced' });
  await server.request('DELETE', '/v1/sessions/old');
  t.equal((await put('e', PARKED_RIG)).status, 201);
});

t.test('sockets', async (t) => {
  const route = '/v1/sessions/e/ingest';
  const named = await server.socket(`${route}?stream=imu`);
  const rivals = await Promise.allSettled([route, route, route].map((path) => server.socket(path)));
  t.equal(rivals.filter(({ status }) => status === 'fulfilled').length, 1);
  await assertRefused(t, 'ingestSockets', () => upgrade(`${route}?stream=other`), 503);
  await server.socket(`${route}?stream=imu`);
  t.equal(await named.closed, 4409, 'a robot can always replace its own');

  const ids = (count) => `sessions=${Array(count).fill('a')}`;
  await assertRefused(t, 'streamSessions', () => upgrade(`/v1/stream?${ids(LIMITS.streamSessions + 1)}`), 400);
  await assertRefused(t, 'headerBytes', () => upgrade(`/v1/stream?${ids(9000)}`), 431);
  await Promise.all([ids(LIMITS.streamSessions), ''].map(server.subscribe));
  await assertRefused(t, 'subscribers', () => upgrade('/v1/stream'), 503);
});

t.test('slow requests', async (t) => {
  const head = 'PUT /v1/sessions/r HTTP/1.1\r\nhost: 127.0.0.1\r\n';
  const answers = await Promise.all(['', head, `${head}content-length: 9\r\n\r\n{`].map(exchange));
  t.match(answers, Array(3).fill({ status: 408, body: { code: 'too_slow', message: /limit requestSeconds is 1\./ } }));
  t.ok((await counted('requestSeconds')) >= 3);
  t.equal((await server.state('e')).sockets, 2, 'quiet WebSockets stay');
});

t.test('connections, and the request rate', async (t) => {
  const own = await startServer(t, { limits: { connections: 2, requestsPerSecond: 1 } });
  const sockets = [await own.subscribe(''), await own.subscribe('')];
  const refused = await own.request('GET', '/v1/sessions');
  t.match(refused, { status: 503, body: { code: 'over_limit', message: /limit connections is 2\./ } });
  t.equal(refused.headers.get('connection'), 'close');
  t.equal((await own.request('GET', '/healthz')).status, 200);
  for (const socket of sockets) socket.close();
  await Promise.all(sockets.map(({ closed }) => closed));

  const ask = (url, remoteAddress = '127.0.0.2') => own.app.inject({ url, remoteAddress });
  await eventually(async () => (await ask('/v1/sessions', '127.0.0.4')).statusCode === 200);
  const answers = await Promise.all(Array.from({ length: 11 }, (_, k) => ask(k % 2 ? '/nothing' : '/v1/sessions')));
  t.same(
    answers.map(({ statusCode }) => statusCode === 429),
    [...Array(10).fill(false), true],
  );
  t.match(answers[10].json(), { code: 'rate_limited', message: /limit requestsPerSecond is 1\. Wait/ });
  t.match(answers[10].headers['retry-after'], /^\d+$/);
  t.equal((await ask('/readyz')).statusCode, 200);
  const { body } = await ask('/metrics', '127.0.0.3');
  t.match(body, /limit="requestsPerSecond"} 1\n/, 'another address is served');
  t.match(body, /limit="connections"} [1-9]/);
});

t.test('the manual states every limit with its value', async (t) => {
  const page = fs.readFileSync(inProject('docs/limits.md'), 'utf8');
  const isStated = ([name, value]) =>
    new RegExp(`\`(limits\\.)?${name}\` *\\| ${value.toLocaleString('en-US')}\\b`).test(page);
  t.same(
    Object.entries({ ...LIMITS, ...SERVER_LIMITS }).filter((entry) => !isStated(entry)),
    [],
  );
});
