// The routes of stored maps: what they answer, who may use them, and their limits.
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { decode } from 'fast-png';
import t from 'tap';
import { changeTokens } from '#src/server/access/change-tokens.js';
import { hashOf, newSecret } from '#src/server/access/secret.js';
import { dataFolder, eventually, startServer } from '../support/server.js';
import { download, floorCloud, logInto, metricOf, rigIn, roomGrid } from '../support/stored-maps.js';

/** The grey and the alpha of the pixel at a place in the map. */
async function imageOf(server, { name, bounds: { least, most } }) {
  const { width, height, data } = decode((await download(server, `/v1/maps/${name}/image`)).bytes);
  return (x, y) => {
    const column = Math.floor((width * (x - least[0])) / (most[0] - least[0]));
    const at = 2 * (Math.floor((height * (most[1] - y)) / (most[1] - least[1])) * width + column);
    return data[at + 1] === 0 ? 'unknown' : ({ 0: 'wall', 255: 'floor' }[data[at]] ?? data[at]);
  };
}

/** A PUT whose body the test writes. */
function startUpload({ url }, name, headers) {
  const request = http.request(`${url}/v1/maps/${name}`, { method: 'PUT', headers, agent: false });
  request.on('error', () => undefined).flushHeaders();
  const answer = new Promise((resolve) => request.on('response', resolve)).then(async (response) => {
    const body = JSON.parse(Buffer.concat(await response.toArray()));
    request.destroy();
    return { status: response.statusCode, body };
  });
  return Object.assign(request, { answer });
}

t.test('a map is put, described, drawn, downloaded and deleted', async (t) => {
  const log = [];
  const server = await startServer(t, logInto(log));
  const { request } = server;
  const files = () => fs.readdirSync(path.join(server.dataDir, 'maps'));

  const created = await request('PUT', '/v1/maps/room', roomGrid());
  const { result, ...info } = created.body;
  t.same([created.status, result, created.headers.get('location')], [201, 'created', '/v1/maps/room']);
  t.has(info, { kind: 'grid', bytes: roomGrid().length, bounds: { least: [-1, 2, 0], most: [3, 4, 0] }, sessions: [] });
  t.same((await request('GET', '/v1/maps/room')).body, info);
  const at = await imageOf(server, info);
  t.same([at(-0.5, 3.5), at(2.5, 3.5), at(0, 2.5), at(0, 2.05)], ['unknown', 'floor', 'floor', 'wall']);

  const respelt = JSON.stringify(JSON.parse(roomGrid()), null, 2);
  t.has(await request('PUT', '/v1/maps/room', respelt), { status: 200, body: { ...info, result: 'unchanged' } });
  for (const [query, body, expected] of [
    ['', '', { code: 'bad_request', path: 'the body' }],
    ['', 'not a map', { code: 'bad_map' }],
    ['', floorCloud().subarray(0, 5000), { code: 'bad_map' }],
    ['', roomGrid().replace('"resolution":0.1', '"resolution":-1'), { path: 'resolution' }],
    ['?lat=1&lon=2&yaw=0', roomGrid(), { path: 'alt' }],
    ['?sigma=0', roomGrid(), { path: 'sigma' }],
  ])
    t.has(await request('PUT', `/v1/maps/room${query}`, body), { status: 400, body: expected });
  t.has(await request('PUT', '/v1/maps/..%2Fx', roomGrid()), { status: 400, body: { path: 'name' } });
  t.same((await request('GET', '/v1/maps')).body, { maps: [info] }, 'bad files changed nothing');

  const cloud = floorCloud();
  t.ok(cloud.length > 65536, 'larger than any other body may be');
  const replaced = (await request('PUT', '/v1/maps/room?lat=48&lon=11&alt=500&yaw=0.5&sigma=0.1', cloud)).body;
  t.has(replaced, { result: 'replaced', kind: 'cloud', sigma: 0.1, anchor: { lat: 48, lon: 11, alt: 500, yaw: 0.5 } });
  t.same(replaced.bounds, { least: [0, 0, 0], most: [10, 10, 2.5] });
  t.ok((await download(server, '/v1/maps/room/file')).bytes.equals(cloud));
  const inCloud = await imageOf(server, replaced);
  t.same([inCloud(5, 0.01), inCloud(5, 5), inCloud(5, 9.99)], ['floor', 'floor', 'wall']);
  t.equal(files().length, 2, 'the old content is gone');
  t.same([await metricOf(server, 'maps'), await metricOf(server, 'maps_stored_bytes')], [1, cloud.length]);

  const turned = (await request('PUT', '/v1/maps/turned', roomGrid({ origin: [0, 0, Math.PI / 4] }))).body;
  const inTurned = await imageOf(server, turned);
  t.same([inTurned(1.5, 2.5), inTurned(-0.5, 1.8), inTurned(2.5, 0.5)], ['floor', 'unknown', 'unknown']);

  for (const name of ['room', 'turned']) t.equal((await request('DELETE', `/v1/maps/${name}`)).status, 204);
  for (const [method, rest] of [['DELETE', ''], ...['', '/file', '/image'].map((rest) => ['GET', rest])])
    t.has(await request(method, `/v1/maps/room${rest}`), { status: 404, body: { code: 'unknown_map' } });
  t.same(files(), []);
  t.same(
    log.filter(({ map }) => map === 'room').map(({ msg, ip }) => [msg, ip]),
    ['created', 'replaced', 'deleted'].map((word) => [`map ${word}`, '127.0.0.1']),
  );
  t.equal(await metricOf(server, 'map_changes_total{result="created"}'), 2);
});

t.test("admins write, viewers read, and a bound token reads only its sessions' maps", async (t) => {
  const dataDir = dataFolder();
  async function as(name, role, sessions) {
    const secret = newSecret();
    const token = { name, role, sessions, created: new Date().toISOString(), sha256: hashOf(secret) };
    await changeTokens(path.join(dataDir, 'tokens.json'), (tokens) => [...tokens, token]);
    return { authorization: `Bearer ${secret}` };
  }
  const [admin, viewer, robot] = [await as('a', 'admin'), await as('v', 'viewer'), await as('r', 'robot', ['r*'])];
  const log = [];
  const server = await startServer(t, { dataDir, ...logInto(log) });
  const { request } = server;
  for (const name of ['hall', 'yard']) await request('PUT', `/v1/maps/${name}`, roomGrid(), admin);
  t.has(
    log.find(({ msg }) => msg === 'map created'),
    { map: 'hall', token: 'a' },
  );
  for (const [id, map] of Object.entries({ r1: 'hall', s1: 'hall', s2: 'yard' }))
    await request('PUT', `/v1/sessions/${id}`, rigIn(map), admin);

  const listOf = async (token) =>
    (await request('GET', '/v1/maps', undefined, token)).body.maps.map(({ name, sessions }) => `${name}: ${sessions}`);
  t.same(await listOf(viewer), ['hall: r1,s1', 'yard: s2']);
  t.same(await listOf(robot), ['hall: r1']);
  t.same((await request('GET', '/v1/maps/hall', undefined, robot)).body.sessions, ['r1']);
  for (const rest of ['', '/file', '/image']) {
    const statuses = (token) =>
      Promise.all(
        ['hall', 'yard', 'no'].map(async (map) => (await download(server, `/v1/maps/${map}${rest}`, token)).status),
      );
    t.same(await statuses(viewer), [200, 200, 404]);
    t.same(await statuses(robot), [200, 403, 403]);
    t.same(await statuses({}), [401, 401, 401]);
  }
  for (const [token, status] of [
    [{}, 401],
    [viewer, 403],
    [robot, 403],
  ]) {
    const upload = startUpload(server, 'hall', { ...token, 'content-length': 1e8 });
    t.equal((await upload.answer).status, status, 'before any of the body');
    t.equal((await request('DELETE', '/v1/maps/hall', undefined, token)).status, status);
  }
});

t.test('limits of size, number, total and uploads at once', async (t) => {
  const limits = { maps: 2, mapsTotalBytes: 3 * roomGrid().length, mapUploads: 1 };
  const server = await startServer(t, { limits });
  const put = (name, body = roomGrid()) => server.request('PUT', `/v1/maps/${name}`, body);
  const unsent = (name, bytes) => startUpload(server, name, { 'content-length': bytes }).answer;

  t.has(await unsent('a', 2 ** 28 + 1), { status: 413, body: { limit: 'mapBytes' } });
  t.has(await unsent('a', 1e6), { status: 507, body: { limit: 'mapsTotalBytes' } });
  const chunked = startUpload(server, 'a').end(floorCloud());
  t.has(await chunked.answer, { status: 507, body: { limit: 'mapsTotalBytes' } }, 'without a stated length too');

  const stalled = startUpload(server, 'a', { 'content-length': 100 });
  const refused = await eventually(() => put('b', '').then((answer) => answer.status !== 400 && answer));
  t.has(refused, { status: 503, body: { limit: 'mapUploads' } });
  stalled.destroy();
  await eventually(async () => (await put('a')).status === 201);

  await put('b');
  t.has(await put('c'), { status: 507, body: { limit: 'maps' } });
  t.has(await put('b', roomGrid({ width: 50 })), { status: 200, body: { result: 'replaced' } });
  t.equal(await metricOf(server, 'limit_refusals_total{limit="maps"}'), 1);
});

t.test('an upload may outlast requestSeconds while it keeps coming', async (t) => {
  const server = await startServer(t, { limits: { requestSeconds: 0.5 } });
  const cloud = floorCloud(400);
  const [steady, stalled] = ['a', 'b'].map((name) => startUpload(server, name, { 'content-length': cloud.length }));
  for (let at = 0; at < cloud.length; at += 100_000) {
    steady.write(cloud.subarray(at, at + 100_000));
    await sleep(50);
  }
  t.equal((await steady.answer).status, 201);
  t.has(await stalled.answer, { status: 408, body: { limit: 'requestSeconds' } });
});

t.test('a map that needs too much memory is refused, and the server goes on', async (t) => {
  const server = await startServer(t, { limits: { mapMemoryBytes: 1e6 } });
  const robot = await server.robot('r');
  const answer = await server.request('PUT', '/v1/maps/a', floorCloud(400));
  t.has(answer, { status: 413, body: { limit: 'mapMemoryBytes' } });
  await robot.flush();
  t.same((await server.request('GET', '/v1/maps')).body, { maps: [] });
});
