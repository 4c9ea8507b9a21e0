import t from 'tap';
import { MinsClient } from '#src/client/index.js';
import { isLoopback } from '#src/server/listen.js';
import { loadSettings } from '#src/server/settings.js';
import { inProject, serve } from '../support/serve.js';
import { PARKED_RIG } from '../support/server.js';

t.test('flags override the file, which overrides the defaults', async (t) => {
  const expected = {
    host: '127.0.0.1',
    port: 8080,
    dataDir: 'data',
    maxLoad: 0.7,
    logLevel: 'warn',
    checkpointSeconds: 3,
    idleSeconds: 300,
    hangSeconds: 10,
    heartbeatSeconds: 5,
  };
  const defaults = await loadSettings({});
  t.has(defaults, expected);
  t.same(await loadSettings({ config: inProject('config/server.yaml') }), defaults);
  const dir = t.testdir({ good: 'port: 1\nworkers: 3', empty: '# nothing\n', bad: 'prot: 1' });
  t.same(await loadSettings({ config: `${dir}/good`, port: '2' }), { ...defaults, port: 2, workers: 3 });
  t.same(await loadSettings({ config: `${dir}/empty` }), defaults);
  await t.rejects(loadSettings({ config: `${dir}/bad` }), /bad: prot is not a known key. Did you mean "port"/);
  await t.rejects(loadSettings({ config: `${dir}/none` }), /none does not exist/);
  await t.rejects(loadSettings({ port: '80x' }), /--port is "80x"/);
  await t.rejects(loadSettings({ logLevel: 'loud' }), /--log-level is "loud"/);
});

t.test('only loopback counts as private', async (t) => {
  t.same(['127.0.0.1', '::1', '0.0.0.0', '::', '10.127.0.1'].map(isLoopback), [true, true, false, false, false]);
});

t.test('it serves, refuses a port in use in one line, and closes cleanly on SIGTERM', async (t) => {
  const server = serve(t);
  const url = await server.url();
  const robot = await new MinsClient(url).connect('r', { rig: PARKED_RIG });
  t.match(await serve(t, ['--port', new URL(url).port]).ended, { code: 1, stderr: /^port \d+ is already in use.*\n$/ });

  server.child.kill('SIGTERM');
  t.match(await robot.closed, { message: /1001/ });
  t.match(await server.ended, { code: 0, stderr: /^{.*"msg":"session created"}\n$/ });
});

t.test('cluster settings are checked, and a password is not shown', async (t) => {
  const [badUrl, stray] = await Promise.all([
    serve(t, ['--nats', 'nats://a:4222,http://me:secret@b']).ended,
    serve(t, ['--nats-replicas', '3']).ended,
  ]);
  t.match(badUrl, { code: 1, stderr: /^nats has something other than a NATS URL in place 2.*\n$/ });
  t.notMatch(badUrl.stderr, 'secret');
  t.match(stray, { code: 1, stderr: /^natsReplicas is for a cluster, and nats is not set/ });
});
