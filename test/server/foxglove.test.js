import { once } from 'node:events';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import foxglove from '@foxglove/ws-protocol';
import t from 'tap';
import { WebSocket } from 'ws';
import { changeTokens } from '#src/server/access/change-tokens.js';
import { hashOf, newSecret } from '#src/server/access/secret.js';
import { Directory } from '#src/server/foxglove/directory.js';
import { ServiceError } from '#src/protocol/service-error.js';
import { eventually, PARKED_RIG, parkedImu, startServer } from '../support/server.js';
import { putMap, rigIn } from '../support/stored-maps.js';

const { FoxgloveClient } = foxglove;
const ORIGIN = { lat: 48, lon: 11, alt: 500 };
const KINDS = ['tf', 'pose', 'fix', 'health', 'log'];
const server = await startServer(t, { limits: { subscribers: 6 }, heartbeatSeconds: 1 });

const metric = async (name) =>
  Number(new RegExp(`^mins_${name} (\\S+)`, 'm').exec((await server.request('GET', '/metrics')).body)[1]);

/** Foxglove's own client, and all that it has been told. */
async function connect(
  t,
  query = '',
  protocols = [FoxgloveClient.SUPPORTED_SUBPROTOCOL],
  options = {},
  { url } = server,
) {
  const ws = new WebSocket(`${url.replace('http', 'ws')}/v1/foxglove?${query}`, protocols, options);
  const client = new FoxgloveClient({ ws });
  const [channels, inboxes, statuses] = [new Map(), new Map(), []];
  const peer = { ws, client, channels, statuses, topics: () => [...channels.keys()] };
  client.on('serverInfo', (info) => (peer.info = info));
  client.on('status', (status) => statuses.push(status));
  client.on('advertise', (added) => added.forEach((channel) => channels.set(channel.topic, channel)));
  client.on('unadvertise', (ids) => channels.forEach(({ id, topic }) => ids.includes(id) && channels.delete(topic)));
  client.on('message', ({ subscriptionId, timestamp, data }) =>
    inboxes.get(subscriptionId).push({ ...JSON.parse(new TextDecoder().decode(data)), received: timestamp }),
  );
  peer.subscribe = async (topic) => {
    const id = client.subscribe((await eventually(() => channels.get(topic))).id);
    return inboxes.set(id, Object.assign([], { id })).get(id);
  };
  await new Promise((resolve, reject) => (client.on('advertise', resolve), client.on('error', reject)));
  const closed = once(ws, 'close');
  t.teardown(() => (ws.close(), closed));
  return peer;
}

/** Whether each value has the one type that its schema gives, which is all of JSON Schema that Foxglove reads. */
function fits(value, { type, properties, items } = {}) {
  if (value === null) return type !== undefined;
  if (type === 'array') return value.every((item) => fits(item, items));
  // A diagnosis's evidence has no fixed names.
  if (type === 'object' && Object.keys(properties).length === 0) return typeof value === type;
  if (type === 'object') return Object.entries(value).every(([key, field]) => fits(field, properties[key]));
  return type === 'integer' ? Number.isInteger(value) : typeof value === type;
}

t.test('both subprotocols are spoken, and nothing else', async (t) => {
  for (const name of ['foxglove.sdk.v1', 'foxglove.websocket.v1']) {
    const { ws, info, channels } = await connect(t, '', ['other', name]);
    t.equal(ws.protocol, name);
    t.strictSame([info.capabilities, channels.size], [[], 0]);
  }
  await t.rejects(connect(t, '', ['other']), /400/);
  await t.rejects(connect(t, 'rate=0'), /400/);
  await t.rejects(connect(t, '', undefined, { origin: 'https://app.foxglove.dev' }), /403/);
  t.equal((await server.request('GET', '/v1/foxglove')).status, 426);
});

t.test('a session brings its channels, feeds those that are subscribed to, and takes them away', async (t) => {
  const peer = await connect(t, 'rate=10');
  const robot = await server.robot('a', { ...PARKED_RIG, origin: ORIGIN });
  robot.sendJson(parkedImu(0, 20));
  await robot.flush();
  await eventually(() => peer.channels.size > 0);
  t.same(
    peer.topics(),
    KINDS.map((kind) => `/a/${kind}`),
  );
  t.same(
    [...peer.channels.values()].map(({ schemaName }) => schemaName),
    ['foxglove.FrameTransform', 'foxglove.PoseInFrame', 'foxglove.LocationFix', 'mins.Health', 'foxglove.Log'],
  );
  t.equal(await metric('messages_encoded_total'), 0, 'nothing is encoded without a subscription');

  const inboxes = await Promise.all(peer.topics().map(peer.subscribe));
  const [tf, pose, fix, health, log] = inboxes;
  await eventually(() => pose.length > 0 && health.length > 0);
  t.same(pose[0].timestamp, { sec: 0, nsec: 95e6 }, 'a robot that is not sending shows too');

  robot.sendJson(parkedImu(20, 620));
  await eventually(() => health.at(-1).t > 3 && log.length > 0 && pose.at(-1).timestamp.sec === 3);
  t.ok(Math.abs(pose.length - 31) <= 1, `${pose.length} poses in 3 s`);
  const place = { x: 1, y: 2, z: 3 };
  const level = { x: 0, y: 0, z: 0, w: 1 };
  t.has(pose.at(-1), { frame_id: 'enu', pose: { position: place, orientation: level } });
  t.has(tf.at(-1), { parent_frame_id: 'enu', child_frame_id: 'a/body', translation: place, rotation: level });
  t.ok(Math.abs(tf.at(-1).timestamp.sec - Date.now() / 1e3) < 30, "transforms are on the server's clock");
  t.equal(BigInt(tf.at(-1).timestamp.sec), tf.at(-1).received / 10n ** 9n);
  const { geodetic } = (await server.state('a')).pose;
  t.has(fix.at(-1), { frame_id: 'a/body', latitude: geodetic.lat, longitude: geodetic.lon, altitude: geodetic.alt });
  t.has(health.at(-1), { sensors: [{ name: 'imu' }, { name: 'gnss', state: 'silent' }] });
  t.ok(log.some(({ level, name, message }) => level === 3 && name === 'diagnosed' && /gnss/.test(message)));
  for (const [i, { topic, schema }] of [...peer.channels.values()].entries()) {
    const described = JSON.parse(schema);
    described.properties.received = { type: 'bigint' };
    t.ok(
      inboxes[i].every((message) => fits(message, described)),
      `${topic} fits its schema`,
    );
  }

  for (const { id } of inboxes) peer.client.unsubscribe(id);
  await eventually(async () => (await metric('subscribers')) === 1);
  await robot.flush();
  const encoded = await metric('messages_encoded_total');
  robot.sendJson(parkedImu(620, 820));
  await robot.flush();
  t.equal(await metric('messages_encoded_total'), encoded, 'nor after the last has ended');

  await peer.subscribe('/a/health');
  await server.request('DELETE', '/v1/sessions/a');
  await eventually(async () => peer.channels.size === 0 && (await metric('subscribers')) === 1);
  t.same(peer.statuses, []);
});

t.test("a local frame is one robot's own, and has no fixes", async (t) => {
  const robot = await server.robot('indoors', {
    sensors: { imu: { type: 'imu' } },
    initialState: { ...PARKED_RIG.initialState, frame: 'local' },
  });
  await server.robot('other');
  robot.sendJson(parkedImu(0, 5));
  await robot.flush();
  const peer = await connect(t, 'sessions=indoors');
  const [fix, tf] = [await peer.subscribe('/indoors/fix'), await peer.subscribe('/indoors/tf')];
  t.has(await eventually(() => tf[0]), { parent_frame_id: 'indoors/local', child_frame_id: 'indoors/body' });
  t.same([fix.length, peer.channels.size], [0, KINDS.length]);
});

t.test('writes and bad requests get a status, and the socket goes on', async (t) => {
  const { client, ws, statuses, subscribe, channels } = await connect(t, 'sessions=indoors');
  const tf = await subscribe('/indoors/tf');
  const subscription = (id, channelId) => JSON.stringify({ op: 'subscribe', subscriptions: [{ id, channelId }] });
  const cases = [
    [() => client.advertise({ topic: '/x', encoding: 'json', schemaName: 'x' }), /"advertise".*read-only/],
    [() => client.sendMessage(1, new Uint8Array(2)), /publishing.*read-only/],
    [() => client.setParameters([{ name: 'a', value: 1 }]), /"setParameters".*read-only/],
    [
      () =>
        client.sendServiceCallRequest({
          serviceId: 1,
          callId: 1,
          encoding: 'json',
          data: new DataView(new ArrayBuffer(0)),
        }),
      /read-only/,
    ],
    [() => ws.send('{'), /has no op/],
    [() => ws.send(' '.repeat(70_000)), /bodyBytes/],
    [() => ws.send(subscription(-1, 1)), /subscriptions\[0\]\.id/],
    [() => ws.send(subscription(77, 999)), /999 is no channel/],
    [() => ws.send(subscription(77, channels.get('/indoors/tf').id)), /is subscribed to/],
    [() => ws.send(subscription(tf.id, channels.get('/indoors/pose').id)), /is in use/],
  ];
  for (const [send, message] of cases) {
    send();
    t.match(await eventually(() => statuses.shift()), { level: 2, message });
  }
  t.ok(await eventually(() => tf[0]));
});

t.test('a stalled client skips to the newest pose', async (t) => {
  const robot = await server.robot('flood');
  const peer = await connect(t, 'sessions=flood');
  const [pose, , health] = await Promise.all(['pose', 'tf', 'health'].map((kind) => peer.subscribe(`/flood/${kind}`)));
  await eventually(() => health.length > 0);
  peer.ws.pause();
  const count = 20_000;
  for (let i = 0; i < count; i += 100) robot.sendJson(parkedImu(i, i + 100));
  await robot.flush();
  await sleep(2100);
  robot.sendJson(parkedImu(count, count + 1));
  await robot.flush();
  peer.ws.resume();
  await eventually(() => pose.at(-1)?.timestamp.sec === count / 200);
  t.ok(pose.length < 0.9 * count, `${pose.length} poses`);
});

t.test('clients are pinged, and count as subscribers', async (t) => {
  await eventually(async () => (await metric('subscribers')) === 0);
  const peers = await Promise.all(Array.from({ length: 6 }, () => connect(t)));
  await t.rejects(connect(t), /503/);
  await once(peers[0].ws, 'ping');
});

t.test('a session that is moving keeps its channels, and an idle one does not', async (t) => {
  const listed = ['moving', 'idle', 'deleted'];
  const directory = new Directory({
    states: async () => listed.splice(0).map((id) => ({ id, health: {} })),
    async state(id) {
      if (id === 'idle') return { idle: true };
      throw new ServiceError(id === 'moving' ? 'unavailable' : 'unknown_session', 'no', 'No.');
    },
  });
  const seen = [];
  t.teardown(directory.watch((sessions) => seen.push([...sessions.keys()])));
  t.same(await eventually(() => seen[1]), ['moving']);
});

t.test('a token in the URL shows its own sessions, to a page of any origin, until it is revoked', async (t) => {
  const [secret, file] = [newSecret(), path.join(server.dataDir, 'tokens.json')];
  const token = {
    name: 'v',
    role: 'viewer',
    sessions: ['in*'],
    created: new Date().toISOString(),
    sha256: hashOf(secret),
  };
  await changeTokens(file, () => [token]);
  await t.rejects(connect(t), /401/);
  await t.rejects(connect(t, `sessions=other&access_token=${secret}`), /403/);
  const peer = await connect(t, `access_token=${secret}`, undefined, { origin: 'https://app.foxglove.dev' });
  t.same(
    peer.topics(),
    KINDS.map((kind) => `/indoors/${kind}`),
  );
  const closed = once(peer.ws, 'close');
  await changeTokens(file, () => []);
  t.equal((await closed)[0], 4401);
});

t.test("robots in one map share that map's frame", async (t) => {
  const own = await startServer(t);
  for (const name of ['hall', 'yard']) await putMap(own, name);
  const maps = { m1: 'hall', m2: 'hall', m3: 'yard' };
  for (const [id, map] of Object.entries(maps)) {
    const robot = await own.robot(id, rigIn(map));
    robot.sendJson(parkedImu(0, 5));
    await robot.flush();
  }
  const peer = await connect(t, '', undefined, {}, own);
  for (const [id, map] of Object.entries(maps)) {
    const transforms = await peer.subscribe(`/${id}/tf`);
    t.equal((await eventually(() => transforms[0])).parent_frame_id, `map:${map}`);
  }
});
