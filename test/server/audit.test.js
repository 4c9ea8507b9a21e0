import http from 'node:http';
import path from 'node:path';
import t from 'tap';
import { changeTokens } from '#src/server/access/change-tokens.js';
import { hashOf, newSecret } from '#src/server/access/secret.js';
import { eventually, PARKED_RIG, startServer } from '../support/server.js';

const lines = [];
const server = await startServer(t, { logLevel: 'warn', logStream: { write: (line) => lines.push(JSON.parse(line)) } });
const file = path.join(server.dataDir, 'tokens.json');
const takeAudit = () => lines.splice(0).filter(({ audit }) => audit);

const secret = newSecret();
const headers = { authorization: `Bearer ${secret}` };
const ask = (method, route, body) => server.request(method, `/v1/sessions/r${route}`, body, headers);
const tokenOf = (name, secret) => ({ name, role: 'admin', created: new Date().toISOString(), sha256: hashOf(secret) });
await changeTokens(file, () => [tokenOf('ops', secret)]);

t.test('at the default level, every change is logged with who made it, and nothing else is', async (t) => {
  for (let k = 0; k < 2; k++) await ask('PUT', '', PARKED_RIG);
  await ask('GET', '/config');
  await ask('PATCH', '/config', { sensors: { gnss: { enabled: false } } });
  await ask('PATCH', '/config', { nonsense: 1 });
  await ask('PUT', '/calibration', { sensors: { gnss: { timeOffset: 0.01 } } });
  await ask('POST', '/reset');
  const { name } = (await ask('POST', '/recordings')).body;
  await ask('POST', `/recordings/${name}/stop`);
  await ask('DELETE', `/recordings/${name}`);
  await server.request('DELETE', '/v1/sessions/r');
  await ask('DELETE', '');
  const [created, ...changes] = takeAudit();
  t.has(created, { msg: 'token created', token: 'ops', role: 'admin' });
  const expected = [
    { msg: 'session created', status: 201 },
    { msg: 'config changed', body: '{"sensors":{"gnss":{"enabled":false}}}' },
    { msg: 'calibration changed' },
    { msg: 'session reset' },
    ...['started', 'stopped', 'deleted'].map((word) => ({ msg: `recording ${word}`, recording: name })),
    { msg: 'session deleted' },
  ];
  t.equal(changes.length, expected.length);
  t.has(
    changes,
    expected.map((line) => ({ ...line, session: 'r', token: 'ops', ip: '127.0.0.1' })),
  );
});

t.test('a change is logged though its caller has hung up, and a long body is cut', async (t) => {
  await ask('PUT', '', PARKED_RIG);
  takeAudit();
  const request = http.request(`${server.url}/v1/sessions/r/config`, { method: 'PATCH', headers });
  server.app.server.once('request', (received) => received.once('end', () => received.socket.destroy()));
  request.on('error', () => undefined).end(`# "\n${'# comment\n'.repeat(500)}sensors: {gnss: {enabled: false}}`);
  const { body } = await eventually(() => lines.find(({ msg }) => msg === 'config changed'));
  t.match(body, /^# "\n# comment[^]{980,990}…$/);
});

t.test('tokens that come, change and go are logged, though no socket uses them', async (t) => {
  takeAudit();
  const seen = (msg) => eventually(() => lines.find((line) => line.msg === msg));
  await changeTokens(file, (tokens) => [...tokens, tokenOf('guest', newSecret())]);
  await seen('token created');
  await changeTokens(file, ([ops, guest]) => [ops, { ...guest, role: 'viewer' }]);
  await seen('token changed');
  await changeTokens(file, ([ops]) => [ops]);
  await seen('token revoked');
  t.same(
    takeAudit().map(({ token, role }) => `${token} ${role}`),
    ['guest admin', 'guest viewer', 'guest viewer'],
  );
});
