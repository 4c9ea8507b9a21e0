import t from 'tap';
import { parse } from 'yaml';
import { PARKED_RIG, parkedImu, startServer } from '../support/server.js';

const server = await startServer(t, { origin: { lat: 50, lon: 8, alt: 100 } });
const { request } = server;
const put = (id, ...rest) => request('PUT', `/v1/sessions/${id}`, ...rest);

t.test('a session is created, listed, read and deleted', async (t) => {
  t.match(await put('life', { sensors: { imu: { type: 'imu' } } }), { status: 201, body: { result: 'created' } });
  const state = { id: 'life', pose: null, health: { status: 'initializing' }, sockets: 0 };
  t.has(await server.state('life'), state);
  t.has((await request('GET', '/v1/sessions')).body.sessions, [state]);
  t.equal((await request('DELETE', '/v1/sessions/life')).status, 204);
  t.match(await request('DELETE', '/v1/sessions/life'), { status: 404, body: { code: 'unknown_session' } });
  t.same((await request('GET', '/v1/sessions')).body, { sessions: [] });
});

t.test('a rig is JSON or YAML, whatever the content type', async (t) => {
  const yaml = 'sensors:\n  imu: {type: imu}\n';
  const types = ['application/yaml', 'application/x-www-form-urlencoded', 'application/json', undefined];
  for (const [i, type] of types.entries()) {
    t.equal((await put(`yaml${i}`, Buffer.from(yaml), type && { 'content-type': type })).status, 201, type);
  }
});

t.test('the same rig changes nothing, even after a PATCH; another starts again on the same sockets', async (t) => {
  const robot = await server.robot('again');
  const events = await server.subscribe('sessions=again&topics=events');
  robot.sendJson(parkedImu(0, 50));
  await robot.flush();
  const patched = await request('PATCH', '/v1/sessions/again/config', { sensors: { gnss: { enabled: false } } });
  t.equal(patched.body.sensors.gnss.enabled, false);

  const reworded = {
    initialState: { ...PARKED_RIG.initialState, t: 0 },
    gravity: 9.81,
    sensors: { gnss: { timeOffset: 0, type: 'gnss' }, imu: { type: 'imu' } },
  };
  t.match(await put('again', reworded), { status: 200, body: { result: 'unchanged' } });
  t.equal((await server.state('again')).health.sensors.imu.received, 50);
  t.equal((await request('GET', '/v1/sessions/again/config')).body.sensors.gnss.enabled, false);

  t.match(await put('again', { ...PARKED_RIG, gravity: 9.8 }), { status: 200, body: { result: 'replaced' } });
  robot.sendJson(parkedImu(0, 20));
  await robot.flush();
  t.equal((await server.state('again')).health.sensors.imu.received, 20);
  await events.catchUp();
  t.ok(events.messages.some(({ code, message }) => code === 'reset' && /replaced/.test(message)));
});

t.test('a bad rig names the field and the fix, and leaves the session alone', async (t) => {
  await put('kept', PARKED_RIG);
  const { status, body } = await put('kept', { sensors: { imu: { type: 'imu', gyroNois: 1 } } });
  t.equal(status, 400);
  t.has(body, { type: 'error', code: 'bad_rig', path: 'sensors.imu.gyroNois', fix: 'Did you mean "gyroNoise"?' });
  t.equal((await put('kept', PARKED_RIG)).body.result, 'unchanged');
});

t.test('every error has one shape', async (t) => {
  const cases = [
    [400, 'bad_rig', 'PUT', '/v1/sessions/x'],
    [400, 'bad_rig', 'PUT', '/v1/sessions/x', '{"sensors": ['],
    [400, 'bad_request', 'PUT', '/v1/sessions/a%2Fb', PARKED_RIG],
    [400, 'bad_request', 'GET', `/v1/sessions/${'x'.repeat(200)}`],
    [400, 'bad_request', 'GET', '/v1/sessions/%zz'],
    [400, 'bad_request', 'GET', '/v1/sessions/kept/calibration?format=xml'],
    [400, 'bad_rig', 'PATCH', '/v1/sessions/kept/config', { sensors: { gnss: { noise: -1 } } }],
    [400, 'bad_rig', 'PUT', '/v1/sessions/kept/calibration', { sensors: { nobody: { timeOffset: 1 } } }],
    [400, 'bad_request', 'POST', '/v1/sessions/kept/reset', { position: [0, 0, 0] }],
    [404, 'unknown_session', 'GET', '/v1/sessions/nobody/config'],
    [404, 'not_found', 'GET', '/v2'],
    [413, 'too_large', 'PUT', '/v1/sessions/x', ' '.repeat(70_000)],
    [426, 'upgrade_required', 'GET', '/v1/stream'],
  ];
  for (const [status, code, ...call] of cases) {
    const body = { type: 'error', code, message: String, fix: String };
    t.match(await request(...call), { status, body }, `${call[0]} ${call[1].slice(0, 50)}`);
  }
});

t.test('concurrent PUTs and DELETEs take turns', async (t) => {
  const puts = await Promise.all(Array.from({ length: 8 }, () => put('race', PARKED_RIG)));
  t.same(puts.map(({ body }) => body.result).sort(), ['created', ...Array(7).fill('unchanged')]);

  const change = (_, i) =>
    i % 3 ? put('race', { ...PARKED_RIG, gravity: 9 + i / 100 }) : request('DELETE', '/v1/sessions/race');
  const statuses = (await Promise.all(Array.from({ length: 30 }, change))).map(({ status }) => status);
  const count = (status) => statuses.filter((other) => other === status).length;
  t.equal(count(200) + count(201) + count(204) + count(404), 30);
  t.equal(1 + count(201) - count(204), (await server.state('race')).id ? 1 : 0);
});

t.test('calibration is set, survives a reset, and comes back as a rig in JSON or YAML', async (t) => {
  const robot = await server.robot('tuned');
  const path = '/v1/sessions/tuned/calibration';
  const set = await request('PUT', path, { sensors: { gnss: { timeOffset: 0.25 } } });
  t.same(set.body.sensors.gnss.timeOffset.values, [0.25]);
  t.equal((await request('POST', '/v1/sessions/tuned/reset')).status, 200);

  const { body: rig } = await request('GET', `${path}?format=rig`);
  t.equal(rig.sensors.gnss.timeOffset, 0.25);
  const yaml = await request('GET', `${path}?format=rig&encoding=yaml`);
  t.match(yaml.body, '- [1, 0, 0, 0]');
  t.same(parse(yaml.body), rig);
  t.equal((await request('GET', `${path}?format=rig`, undefined, { accept: 'application/yaml' })).body, yaml.body);
  t.equal((await put('next-boot', yaml.body)).status, 201);

  await request('POST', '/v1/sessions/tuned/reset', { position: [7, 8, 9], orientation: [0, 0, 0, 1] });
  robot.sendJson(parkedImu(0, 20));
  await robot.flush();
  t.same((await server.state('tuned')).pose.position.map(Math.round), [7, 8, 9]);
});

t.test("the site's origin serves a rig that has none", async (t) => {
  const robot = await server.robot('sited');
  robot.sendJson(parkedImu(0, 20));
  await robot.flush();
  t.equal(Math.round((await server.state('sited')).pose.geodetic.alt), 103);
});

t.test('the index links to pages that exist, and the API reference needs no other host', async (t) => {
  for (const link of Object.values((await request('GET', '/')).body.links)) {
    t.equal((await request('GET', link)).status, link === '/v1/stream' ? 426 : 200, link);
  }
  const assets = [...(await request('GET', '/docs')).body.matchAll(/(?:src|href)="([^"]+)"/g)];
  t.ok(assets.length > 2);
  for (const [, asset] of assets) {
    const url = new URL(asset, `${server.url}/docs`);
    t.equal(url.origin === server.url && (await request('GET', url.pathname)).status, 200, asset);
  }
  const { paths } = (await request('GET', '/docs/json')).body;
  t.ok(paths['/v1/sessions/{id}'].put.requestBody.content['application/yaml'].schema.properties.sensors);
  t.ok(paths['/v1/stream'].get.parameters.some(({ name }) => name === 'rate'));
});
