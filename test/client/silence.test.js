// A server that vanishes without closing its connections, and one that is only slow.
import { once } from 'node:events';
import http from 'node:http';
import { buffer } from 'node:stream/consumers';
import t from 'tap';
import { openLink } from '#bench/link.js';
import { MinsClient } from '#src/client/index.js';
import { SILENCE_SECONDS } from '#src/client/liveness.js';
import { eventually, PARKED_RIG as rig, startServer } from '../support/server.js';

const silence = 0.7;

async function mock(t, handle) {
  const server = http.createServer(handle);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  t.teardown(() => (server.closeAllConnections(), server.close()));
  return new MinsClient(`127.0.0.1:${server.address().port}`, { silence });
}

t.test('the default leaves time to ask once more within 10 s', async (t) => {
  t.ok(SILENCE_SECONDS + 2 < 10);
  t.throws(() => new MinsClient(undefined, { silence: 0 }), { code: 'bad_request', path: 'silence' });
});

t.test('plain robots and subscribers notice, and a request finds another way', async (t) => {
  const server = await startServer(t);
  const link = await openLink(Number(new URL(server.url).port));
  t.teardown(link.close);
  await server.request('PUT', '/v1/sessions/r', rig);
  const client = new MinsClient(link.url, { silence: 2 });
  const [robot, subscription] = [await client.connect('r'), await client.subscribe()];
  await client.getSession('r');
  link.freeze();
  const [state, ...reasons] = await Promise.all([client.getSession('r'), robot.closed, subscription.closed]);
  t.equal(state.id, 'r', 'its kept connection was dead');
  t.match(reasons, [{ code: 'closed' }, { code: 'closed' }]);

  const quiet = await server.socket('/v1/sessions/r/ingest');
  await t.resolves(once(quiet, 'pong'), 'a robot hears the server without asking');
});

t.test('requests to a silent server fail', async (t) => {
  const client = await mock(t, ({ url }, response) => url.includes('half') && response.writeHead(200).write('{'));
  await Promise.all([
    t.rejects(client.listSessions(), { code: 'unreachable', message: /silent for 0.7 s\.$/ }),
    t.rejects(client.reset('r'), { code: 'unreachable', message: /may still be made/ }),
    t.rejects(client.getSession('half'), { code: 'unreachable', message: /half way/ }),
    t.rejects(client.downloadRecording('half', 'x').then(buffer), /half way/),
  ]);
});

t.test('an upload waits for a server that is alive, and is sent once', async (t) => {
  const [uploads, probes] = [[], []];
  const client = await mock(t, ({ url }, response) =>
    url === '/healthz' ? probes.push(response.end()) : uploads.push(response),
  );
  const put = client.putMap('m', { type: 'cloud', bytes: Buffer.of(1) });
  await eventually(() => probes.length === 2);
  uploads[0].end('{"result":"created"}');
  t.same([await put, uploads.length], [{ result: 'created' }, 1]);
});
