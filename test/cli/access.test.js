import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';
import t from 'tap';
import { Destination } from '#src/cli/simulate/to-server.js';
import { parseExpiry } from '#src/cli/token/expiry.js';
import { createToken, listTokens, revokeToken } from '#src/cli/token/manage-tokens.js';
import { MinsClient } from '#src/client/index.js';
import { startServer } from '#src/server/listen.js';
import { loadSettings } from '#src/server/settings.js';
import { makeCertificate } from '../support/certificate.js';
import { inProject, serve } from '../support/serve.js';
import { dataFolder, eventually, PARKED_RIG, parkedImu } from '../support/server.js';

const mins = (args, env) =>
  promisify(execFile)(process.execPath, [inProject('dist/cli/main.js'), ...args], { env: { ...process.env, ...env } });

function writeCertificate(folder, name) {
  const { cert, key } = makeCertificate(name);
  const files = { tlsCert: path.join(folder, 'cert.pem'), tlsKey: path.join(folder, 'key.pem') };
  fs.writeFileSync(files.tlsCert, cert);
  fs.writeFileSync(files.tlsKey, key);
  return { ...files, cert };
}

t.test('tokens are created, also at once, listed and revoked', async (t) => {
  const dataDir = path.join(dataFolder(), 'new');
  const printed = t.capture(console, 'log').args;
  t.capture(console, 'error');
  const create = (name, flags) => createToken(name, { dataDir, role: 'viewer', ...flags });
  await Promise.all(['a', 'b', 'c'].map((name) => create(name)));
  await create('amr', { role: 'robot', sessions: ['amr-*'], expires: '2999-01-31' });
  const secrets = printed().flat();
  t.equal(new Set(secrets).size, 4);
  t.equal(fs.statSync(path.join(dataDir, 'tokens.json')).mode & 0o777, 0o600);

  await t.rejects(create('a'), /"a" is taken/);
  await t.rejects(create('a b'), /the name is "a b"/);
  await t.rejects(create('d', { role: 'robot' }), /--sessions is missing/);
  await t.rejects(create('d', { role: 'admin', sessions: ['x'] }), /--sessions cannot bind an admin/);
  await t.rejects(create('d', { sessions: ['*-7'] }), /--sessions\[0\] is "\*-7"/);
  await t.rejects(revokeToken('d', { dataDir }), /has no token "d"/);
  t.same(fs.readdirSync(dataDir), ['tokens.json']);
  await listTokens({ dataDir });
  t.match(printed()[0][0], /amr +robot +amr-\* +\S+ +2999-01-31T00:00:00Z/);

  await revokeToken('b', { dataDir });
  await revokeToken(secrets[3], { dataDir });
  await listTokens({ dataDir, json: true });
  t.same(
    JSON.parse(printed()[0][0])
      .map(({ name }) => name)
      .sort(),
    ['a', 'c'],
  );

  t.equal(parseExpiry('1.5d', 0), '1970-01-02T12:00:00.000Z');
  for (const text of ['0s', '7', '1969-01-01', '2999-02-31', '2999-01-01T12:00', '9999999999d', ''])
    t.throws(() => parseExpiry(text, 0), /--expires is/, text);
});

t.test('unsafe or wrong settings are refused before anything starts', async (t) => {
  const dataDir = dataFolder();
  const start = async (flags) => (await startServer(await loadSettings({ dataDir, port: '0', ...flags }))).close();
  const waysOut = /there are no tokens.*mins token create.*--allow-anonymous/;
  for (const host of ['0.0.0.0', '::']) await t.rejects(start({ host }), waysOut);
  await t.rejects(start({ trustProxy: '127.0.0.1' }), waysOut);
  await t.rejects(start({ trustProxy: '127.0.0.1,10.0.0.0/33' }), /--trust-proxy has "10.0.0.0\/33"/);
  await t.rejects(start({ allowedOrigins: '*' }), /--allowed-origins has "\*"/);
  await t.rejects(start({ allowedHosts: 'box:80' }), /--allowed-hosts has "box:80"/);

  const { tlsCert, tlsKey } = writeCertificate(dataFolder(), 'one');
  await t.rejects(start({ tlsCert }), /--tls-key is missing/);
  await t.rejects(start({ tlsCert: 'none.pem', tlsKey }), /--tls-cert "none.pem" does not exist/);
  await t.rejects(start({ tlsCert: tlsKey, tlsKey: tlsCert }), /--tls-cert .* holds no usable certificate/);
  await t.rejects(start({ tlsCert, tlsKey: writeCertificate(dataFolder(), 'two').tlsKey }), /is not the key of/);
  t.same(fs.readdirSync(dataDir), []);
});

t.test('a server with TLS and the demo gets its tokens and a new certificate while it runs', async (t) => {
  const dataDir = dataFolder();
  const { tlsCert, tlsKey, cert } = writeCertificate(dataDir, 'first');
  const flags = [
    '--data-dir',
    dataDir,
    '--tls-cert',
    tlsCert,
    '--tls-key',
    tlsKey,
    '--workers',
    '1',
    '--max-load',
    '99',
  ];
  const server = serve(t, [...flags, '--demo', '--trust-proxy', '127.0.0.1', '--allow-anonymous']);
  const url = await server.url();
  t.match(url, /^https:/);
  const made = await mins([
    'token',
    'create',
    'r',
    '--role',
    'robot',
    '--sessions',
    'sim-*,demo-car',
    '--data-dir',
    dataDir,
  ]);
  const token = made.stdout;
  await eventually(() => server.output.stdout.includes('/v1/stream'));

  await t.rejects(new MinsClient(url, { token }).listSessions(), /certificate is not trusted/);
  await t.rejects(new MinsClient(url, { token }).subscribe(), /certificate is not trusted/);
  await t.rejects(new MinsClient(url.replace('https', 'http')).listSessions(), /use https/);
  await t.rejects(new MinsClient(url, { ca: cert }).listSessions(), { status: 401 });
  t.throws(() => new MinsClient(url, { token: 'a\nb' }), { path: 'token' });
  const client = new MinsClient(url, { token, ca: cert });
  const robot = await client.connect('sim-0', { rig: PARKED_RIG, reconnect: true });
  await robot.send(parkedImu(0, 5));
  await robot.close();
  t.ok((await client.getSession('sim-0')).pose);
  await new Destination(url, { token, ca: tlsCert }).open([{ seed: 0, rig: PARKED_RIG }]);
  t.equal(
    (await client.getSession('sim-0')).health.sensors.imu.received,
    0,
    "simulate starts again with a robot's token",
  );
  const shown = await mins(['calibration', 'demo-car', '--server', url, '--ca', tlsCert], { MINS_TOKEN: token });
  t.match(shown.stdout, /calibrate/);
  await t.rejects(mins(['calibration', 'demo-car', '--server', url, '--ca', tlsCert], { MINS_TOKEN: '' }), {
    stderr: /^this server needs a token\. Give --token, or set MINS_TOKEN/,
  });
  await t.rejects(
    new Destination(url, { token: 'wrong', ca: tlsCert }).open([]),
    /the token is unknown or revoked\. Give --token/,
  );

  fs.writeFileSync(tlsKey, 'half written');
  server.child.kill('SIGHUP');
  await eventually(() => server.output.stderr.includes('the old certificate stays in use'));
  await (await client.subscribe()).close();
  const renewed = new MinsClient(url, { token, ca: writeCertificate(dataDir, 'second').cert });
  server.child.kill('SIGHUP');
  await eventually(() => server.output.stderr.includes('the certificate was read again'));
  t.match(await renewed.getSession('demo-car'), { sockets: 1, pose: { status: String } });

  server.child.kill('SIGINT');
  const { code, stdout, stderr } = await server.ended;
  t.equal(code, 0);
  t.notMatch(stdout + stderr, /demo robot|mins\.key/);
});
