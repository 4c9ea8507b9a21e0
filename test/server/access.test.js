import { once } from 'node:events';
import fs from 'node:fs';
import http from 'node:http';
import path from 'node:path';
import { text } from 'node:stream/consumers';
import Fastify from 'fastify';
import t from 'tap';
import { MinsClient } from '#src/client/index.js';
import { changeTokens } from '#src/server/access/change-tokens.js';
import { guard } from '#src/server/access/guard.js';
import { formatTokens } from '#src/server/access/token-file.js';
import { Keyring } from '#src/server/access/keyring.js';
import { hashOf, newSecret } from '#src/server/access/secret.js';
import { Sites } from '#src/server/access/sites.js';
import { dataFolder, eventually, PARKED_RIG, parkedImu, startServer } from '../support/server.js';

const PAGE = 'https://fleet.example';
const UPGRADE = {
  connection: 'upgrade',
  upgrade: 'websocket',
  'sec-websocket-version': '13',
  'sec-websocket-key': Buffer.alloc(16).toString('base64'),
};

// One server for all: it starts without tokens, and gets them while it runs.
const log = [];
const server = await startServer(t, {
  logLevel: 'debug',
  logStream: { write: (line) => log.push(line) },
  access: { allowedOrigins: [`${PAGE}/`], trustProxy: ['127.0.0.1'] },
});
const file = path.join(server.dataDir, 'tokens.json');
const [secrets, answers] = [[], []];

async function create(name, role, fields = {}) {
  const secret = newSecret();
  const token = { name, role, created: new Date().toISOString(), sha256: hashOf(secret), ...fields };
  await changeTokens(file, (tokens) => [...tokens, token]);
  secrets.push(secret);
  return secret;
}
const revoke = (name) => changeTokens(file, (tokens) => tokens.filter((token) => token.name !== name));
const bearer = (token) => (token ? { authorization: `Bearer ${token}` } : {});
const clientOf = (token) => new MinsClient(server.url, { token });

/** Not by fetch, which will not set Host or Upgrade. */
async function ask(method, route, headers = {}) {
  const request = http.request(server.url + route, { method, headers }).end();
  const [response, upgraded] = await Promise.race([once(request, 'response'), once(request, 'upgrade')]);
  const body = upgraded ? (upgraded.destroy(), '') : await text(response);
  answers.push(body + JSON.stringify(response.headers));
  const error = response.statusCode >= 400 && body ? JSON.parse(body) : undefined;
  return { status: response.statusCode, headers: response.headers, body, error };
}
const statusOf = async (...request) => (await ask(...request)).status;

t.test('without tokens, programs and its own pages are served, and other pages are not', async (t) => {
  const { port } = new URL(server.url);
  await clientOf().putSession('other', PARKED_RIG);
  for (const [headers, isServed] of [
    [{}, true],
    [{ host: `localhost:${port}` }, true],
    [{ host: `[::1]:${port}` }, true],
    [{ origin: server.url }, true],
    [{ origin: PAGE, 'sec-fetch-site': 'cross-site' }, true],
    [{ 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'document' }, true],
    [{ origin: 'null' }, false],
    [{ origin: 'https://page.example' }, false],
    [{ origin: `${PAGE}.page.example` }, false],
    [{ origin: 'http://127.0.0.1:1' }, false],
    [{ 'sec-fetch-site': 'cross-site', 'sec-fetch-dest': 'image' }, false],
    [{ host: `rebound.example:${port}` }, false],
    [{ host: '127.0.0.1.rebound.example' }, false],
    [{ host: 'rebound.example', origin: 'http://rebound.example' }, false],
    [{ host: 'rebound.example', 'x-forwarded-host': 'localhost' }, false],
    [{ 'x-forwarded-host': 'rebound.example' }, false],
  ]) {
    const statuses = [
      await statusOf('GET', '/v1/sessions', headers),
      await statusOf('POST', '/v1/sessions/other/reset', { ...headers, 'content-type': 'text/plain' }),
      await statusOf('GET', '/v1/stream', { ...headers, ...UPGRADE }),
    ];
    t.same(statuses, isServed ? [200, 200, 101] : [403, 403, 403], JSON.stringify(headers));
  }
  t.match((await ask('GET', '/', { host: 'a.example' })).error, { code: 'forbidden', fix: /--allowed-hosts/ });
});

t.test('which names count, by the settings', async (t) => {
  const passes = (options, headers, hasTokens = false) => {
    try {
      new Sites(options).check({ headers, host: headers.host }, hasTokens);
      return true;
    } catch (error) {
      if (error.code !== 'forbidden') throw error;
      return false;
    }
  };
  const [program, page] = [{ host: 'Box.example:8080' }, { host: 'box.example', origin: 'https://box.example' }];
  t.ok(passes({ allowAnonymous: true }, program));
  t.notOk(passes({ allowAnonymous: true }, page), 'it may be rebound');
  t.notOk(passes({ allowAnonymous: true }, { host: '127.0.0.1', origin: PAGE }));
  t.ok(passes({ allowedHosts: ['box.example'] }, program));
  t.ok(passes({ allowedHosts: ['box.example'] }, page));
  t.ok(passes({}, { ...page, origin: PAGE }, true));
  t.notOk(passes({ allowedHosts: ['else.example'] }, program, true), 'a list always holds');
  t.notOk(passes({ allowedHosts: ['else.example'], allowAnonymous: true }, program));
});

const tokens = {};

t.test('the first token closes the server, and the sockets of those who had none', async (t) => {
  const before = await server.subscribe('');
  tokens.admin = await create('admin', 'admin');
  t.match(await ask('GET', '/v1/sessions'), {
    status: 401,
    headers: { 'www-authenticate': /^Bearer/ },
    error: { type: 'error', code: 'unauthorized', fix: /mins token create/ },
  });
  t.equal(await before.closed, 4401);
  tokens.robot = await create('robot', 'robot', { sessions: ['own', 'amr-*'] });
  tokens.neighbour = await create('neighbour', 'robot', { sessions: ['other', 'ow', 'own-*'] });
  tokens.viewer = await create('viewer', 'viewer');
  tokens.boundViewer = await create('boundViewer', 'viewer', { sessions: ['own'] });
  tokens.expired = await create('expired', 'admin', { expires: '2020-01-01T00:00:00Z' });
  await clientOf(tokens.robot).putSession('own', PARKED_RIG);
});

t.test('every route against every role', async (t) => {
  const callers = { ...tokens, stranger: undefined, unknown: newSecret() };
  const invalid = ['stranger', 'unknown', 'expired'];
  const [writers, anyone] = [['admin', 'robot'], Object.keys(callers)];
  const readers = [...writers, 'viewer', 'boundViewer'];
  const allowed = {
    'GET /healthz': anyone,
    'GET /readyz': anyone,
    'GET /metrics': ['admin', 'viewer'],
    'GET /v1/access': [...readers, 'neighbour'],
    'GET /v1/sessions': [...readers, 'neighbour'],
    'GET /v1/stream': [...readers, 'neighbour'],
    'GET /v1/foxglove': [...readers, 'neighbour'],
    'GET /v1/sessions/{id}': readers,
    'GET /v1/sessions/{id}/config': readers,
    'GET /v1/sessions/{id}/calibration': readers,
    'GET /v1/sessions/{id}/map': readers,
    'GET /v1/sessions/{id}/pose': readers,
    'GET /v1/sessions/{id}/track': readers,
    'GET /v1/sessions/{id}/events': readers,
    'GET /v1/sessions/{id}/ingest': writers,
    'PUT /v1/sessions/{id}': writers,
    'POST /v1/sessions/{id}/reset': writers,
    'PATCH /v1/sessions/{id}/config': writers,
    'PUT /v1/sessions/{id}/calibration': writers,
    'DELETE /v1/sessions/{id}': ['admin'],
    'GET /v1/maps': [...readers, 'neighbour'],
    'GET /v1/maps/{name}': ['admin', 'viewer'],
    'GET /v1/maps/{name}/file': ['admin', 'viewer'],
    'GET /v1/maps/{name}/image': ['admin', 'viewer'],
    'PUT /v1/maps/{name}': ['admin'],
    'DELETE /v1/maps/{name}': ['admin'],
    'GET /v1/recordings': [...readers, 'neighbour'],
    'GET /v1/sessions/{id}/recordings': readers,
    'POST /v1/sessions/{id}/recordings': ['admin'],
    'POST /v1/sessions/{id}/recordings/{name}/stop': ['admin'],
    'GET /v1/sessions/{id}/recordings/{name}': ['admin'],
    'DELETE /v1/sessions/{id}/recordings/{name}': ['admin'],
  };
  const { paths, components } = JSON.parse((await ask('GET', '/docs/json')).body);
  const routes = Object.entries(paths).flatMap(([url, item]) =>
    Object.keys(item).map((m) => `${m.toUpperCase()} ${url}`),
  );
  t.same(routes.sort(), Object.keys(allowed).sort(), 'the table has every route');
  t.match(components.securitySchemes.token, { type: 'http', scheme: 'bearer' });
  t.same(paths['/v1/sessions/{id}'].put.security, [{ token: ['robot'] }]);
  t.same(paths['/healthz'].get.security, []);

  const hidden = { 'GET /': anyone, 'GET /docs': anyone, 'GET /docs/static/index.css': anyone };
  for (const [route, names] of Object.entries({ ...hidden, ...allowed })) {
    const [method, url] = route.replace('{id}', 'own').replace('{name}', 'absent').split(' ');
    const forms = [[method], ...(method === 'GET' ? [['HEAD']] : [])];
    if (/ingest|stream/.test(url)) forms.push(['GET', UPGRADE]);
    const [found, wanted] = [{}, {}];
    for (const [name, token] of Object.entries(callers)) {
      for (const [verb, upgrade] of forms) {
        const status = await statusOf(verb, url, { ...bearer(token), ...upgrade });
        const key = `${name} ${upgrade ? 'upgrade' : verb}`;
        found[key] = upgrade || status === 401 || status === 403 || status >= 429 ? status : 'passes';
        wanted[key] = names.includes(name) ? (upgrade ? 101 : 'passes') : invalid.includes(name) ? 401 : 403;
      }
    }
    t.strictSame(found, wanted, route);
  }
  t.same([await statusOf('GET', '/v2'), await statusOf('GET', '/v2', bearer(tokens.robot))], [401, 404]);
});

t.test('a route that states no role cannot be added', async (t) => {
  const app = Fastify().decorate('websocketServer', { on: () => undefined });
  t.teardown(() => app.close());
  guard(app, await Keyring.open({ dataDir: dataFolder() }), {});
  t.throws(() => app.get('/new', () => ''), /must state its config.role/);
});

t.test('a refusal does not wait for the body', async (t) => {
  const request = http.request(`${server.url}/v1/sessions/own`, { method: 'PUT', headers: { 'content-length': 99 } });
  request.flushHeaders();
  t.match(await once(request, 'response'), [{ statusCode: 401 }]);
  request.destroy();
});

t.test('a robot sees its own sessions only, and cannot tell whether others exist', async (t) => {
  const [robot, neighbour] = [clientOf(tokens.robot), clientOf(tokens.neighbour)];
  const seen = new Set();
  const subscription = await robot.subscribe({ topics: ['pose', 'events'], onMessage: (m) => seen.add(m.session) });
  for (const [client, id] of [
    [neighbour, 'other'],
    [robot, 'amr-7'],
  ]) {
    const socket = await client.connect(id, { rig: PARKED_RIG });
    await socket.send(parkedImu(0, 5));
    await socket.close();
  }
  await eventually(() => seen.has('amr-7'));
  await subscription.close();
  t.same([...seen], ['amr-7']);
  const listed = async (client) => (await client.listSessions()).map(({ id }) => id);
  t.same([await listed(robot), await listed(clientOf(tokens.viewer))], [['amr-7'], ['amr-7', 'other']]);
  for (const id of ['amr-7', 'other']) await clientOf(tokens.admin).startRecording(id);
  const recorded = async (client) => (await client.listRecordings()).map(({ session }) => session);
  t.same([await recorded(robot), await recorded(neighbour)], [['amr-7'], ['other']]);
  await t.rejects(robot.subscribe({ sessions: ['amr-7', 'other'] }), { status: 403, code: 'forbidden' });
  await t.rejects(robot.connect('other'), { status: 403, message: /not for the session "other"/ });
  const answer = async (id) => (await ask('GET', `/v1/sessions/${id}`, bearer(tokens.robot))).body.replace(id, 'ID');
  t.equal(await answer('other'), await answer('ghost'));
});

t.test('a browser gives its token as a subprotocol or in the query, and allowed pages get CORS', async (t) => {
  const socket = await server.socket('/v1/stream', ['mins', tokens.viewer], { origin: 'https://page.example' });
  t.equal(socket.protocol, 'mins');
  socket.close();
  t.equal(await statusOf('GET', '/v1/stream', { ...UPGRADE, 'sec-websocket-protocol': `${tokens.viewer}, mins` }), 101);
  t.equal(await statusOf('GET', `/v1/stream?rate=1&access_token=${tokens.viewer}`, UPGRADE), 101);
  t.equal(await statusOf('GET', `/v1/stream?access_token=${newSecret()}`, UPGRADE), 401);
  t.equal(await statusOf('GET', `/v1/sessions?access_token=${tokens.viewer}`), 401, 'only on a WebSocket');

  const preflight = (origin) => ask('OPTIONS', '/v1/sessions/own', { origin, 'access-control-request-method': 'PUT' });
  t.match(await preflight(PAGE), {
    status: 204,
    headers: { 'access-control-allow-origin': PAGE, 'access-control-allow-headers': /authorization/, vary: /origin/ },
  });
  t.notOk((await preflight('https://page.example')).headers['access-control-allow-origin']);
  t.match(await ask('GET', '/metrics', { origin: PAGE }), {
    status: 401,
    headers: { 'access-control-allow-origin': PAGE },
  });
  const config = await ask('GET', '/v1/sessions/other/config', { ...bearer(tokens.viewer), origin: PAGE });
  t.same(config.headers.vary.split(', ').sort(), ['accept', 'origin']);
});

t.test('revoking, expiry and narrowing close sockets, and leave others open', async (t) => {
  const bystander = await clientOf(tokens.robot).connect('amr-7');
  const robot = clientOf(await create('leaving', 'robot', { sessions: ['amr-8'] }));
  const resuming = await robot.connect('amr-8', { rig: PARKED_RIG, reconnect: true });
  const narrowed = await clientOf(await create('narrowed', 'viewer')).subscribe();
  const brief = await create('brief', 'viewer', { expires: new Date(Date.now() + 2000).toISOString() });
  const subscription = await clientOf(brief).subscribe();
  await revoke('leaving');
  await t.rejects(robot.getSession('amr-8'), { status: 401 });
  await changeTokens(file, (all) => all.map((one) => (one.name === 'narrowed' ? { ...one, sessions: ['a'] } : one)));
  t.match(await resuming.closed, { code: 'unauthorized', status: 401 }, 'it does not try for ever');
  t.match(await narrowed.closed, { code: 'unauthorized', message: /rights have changed/ });
  t.match(await subscription.closed, { code: 'unauthorized', message: /4401: the token has expired/ });
  await t.resolves(bystander.flush());
  await bystander.close();
});

t.test('a robot that does not answer the close is no longer heard', async (t) => {
  const token = await create('deaf', 'robot', { sessions: ['amr-8'] });
  const socket = await server.socket('/v1/sessions/amr-8/ingest', { headers: bearer(token) });
  socket.pause();
  await revoke('deaf');
  await eventually(() => log.some((line) => /"deaf".*closing a socket/.test(line)));
  socket.sendJson(parkedImu(0, 5));
  const state = () => clientOf(tokens.admin).getSession('amr-8');
  await eventually(async () => (await state()).sockets === 0);
  t.equal((await state()).health.sensors.imu.received, 0);
  socket.terminate();
});

t.test('no token is in a log line, an answer or a metric, wherever it was put', async (t) => {
  const { admin } = tokens;
  for (const route of [
    `/none?access_token=${admin}`,
    `/v1/sessions/${admin}`,
    `/v1/stream?token=${admin}`,
    `/v1/stream?sessions=${admin.replaceAll('.', '%2E')}`,
    `/%zz?access_token=${admin}`,
  ])
    t.ok((await statusOf('GET', route, bearer(admin))) >= 400);
  await ask('GET', `/healthz?access_token=${admin}`, UPGRADE);
  const socket = await server.socket(`/v1/stream?access_token=${admin}`);
  socket.send(Buffer.from([255]), { binary: false });
  await socket.closed;
  await ask('GET', '/metrics', { 'x-forwarded-for': '192.0.2.7' });
  t.match((await ask('GET', '/metrics', bearer(admin))).body, /mins_access_refusals_total{code="forbidden"} [1-9]/);

  t.match(log.join(''), /access_token=\[token\]","msg":"closing a socket/);
  t.match(log.join(''), /"ip":"192.0.2.7".*refused: this server needs a token/);
  t.doesNotThrow(() => log.forEach((line) => JSON.parse(line)));
  const all = [...log, ...answers, fs.readFileSync(file, 'utf8')].join('');
  t.same(
    secrets.filter((secret) => all.includes(secret.slice(9, 21))),
    [],
  );
});

t.test('a damaged, missing or empty token file lets nobody in', async (t) => {
  const good = fs.readFileSync(file);
  const changes = [];
  const robot = await clientOf(tokens.robot).connect('amr-7', { reconnect: { onChange: (by) => changes.push(by) } });
  const statuses = async () => [
    await statusOf('GET', '/v1/sessions'),
    await statusOf('GET', '/v1/sessions', bearer(tokens.admin)),
    await statusOf('GET', '/readyz'),
    await statusOf('GET', '/healthz'),
  ];
  fs.writeFileSync(file, good.subarray(0, 50));
  t.same(await statuses(), [503, 503, 503, 200]);
  t.notMatch((await ask('GET', '/readyz')).body, 'tokens.json');
  t.match(await eventually(() => changes[0]), { message: /1013/ });
  t.match(log.join(''), /nobody is let in: .*tokens.json is not JSON/);
  fs.rmSync(file);
  t.same(await statuses(), [503, 503, 503, 200]);
  fs.writeFileSync(file, good);
  t.same(await statuses(), [401, 200, 200, 200]);
  await t.resolves(robot.flush(), 'the robot is back, with its token');
  await robot.close();

  await changeTokens(file, () => []);
  t.same(await statuses(), [401, 401, 200, 200]);
  t.ok((await Keyring.open(server)).isRequired, 'also after a restart');
});

t.test('a file of format 1 is read, and one that cannot be used stops the start', async (t) => {
  const fixture = fs.readFileSync(new URL('../fixtures/tokens-1.json', import.meta.url), 'utf8');
  const open = (content) => {
    const dataDir = dataFolder();
    fs.writeFileSync(path.join(dataDir, 'tokens.json'), content);
    return Keyring.open({ dataDir });
  };
  const keyring = await open(fixture);
  t.match(keyring.identify('mins.key.fixture-robot'), { name: 'amr', role: 'robot', sessions: ['cart', 'amr-*'] });
  t.match(keyring.identify('mins.key.fixture-viewer'), { problem: /expired/ });
  await t.rejects(open(fixture.replace('"format": 1', '"format": 2')), /has format 2/);
  await t.rejects(open(fixture.replace('"sessions"', '"session"')), /damaged: tokens\[0\].session/);
  await t.rejects(open(fixture.replace('2020-02-01', 'soon')), /damaged: tokens\[1\].expires/);
  await t.rejects(open(''), /is not JSON/);
  const sealed = formatTokens(JSON.parse(fixture).tokens);
  t.match((await open(sealed)).identify('mins.key.fixture-robot'), { name: 'amr' });
  await t.rejects(open(sealed.replace('amr-*', 'ams-*')), /checksum of the token "amr" is wrong/);
  await t.rejects(Keyring.open({ tokenFile: dataFolder() }), /cannot be read \(EISDIR\)/);
  await t.rejects(Keyring.open({ tokenFile: path.join(dataFolder(), 'none') }), /none does not exist/);
});
