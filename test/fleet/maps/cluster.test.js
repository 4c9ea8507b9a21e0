// Maps in a cluster. The nodes share this process, and a real nats-server.
import { spawnSync } from 'node:child_process';
import { Objm } from '@nats-io/obj';
import t from 'tap';
import { NO_NATS, startNats } from '../../support/nats.js';
import { inProject } from '../../support/serve.js';
import { eventually, startServer } from '../../support/server.js';
import { download, floorCloud, mapHashOf, putMap, raceDeletion, rigIn } from '../../support/stored-maps.js';

t.test('maps in a cluster', { skip: NO_NATS }, async (t) => {
  const nats = await startNats(t);
  const settings = { nats: nats.url, leaseSeconds: 600 };
  const [a, b] = await Promise.all([0, 1].map(() => startServer(t, settings)));
  const objectCount = async () => (await (await new Objm(nats.client).open('mins-map-files')).list()).length;

  await t.test('any node takes and serves a map, and sessions on all nodes follow it', async (t) => {
    t.same((await b.request('GET', '/v1/maps')).body, { maps: [] });
    const first = await putMap(a, 'hall');
    await Promise.all([a.robot('on-a', rigIn('hall')), b.robot('on-b', rigIn('hall'))]);
    t.equal(await mapHashOf(a, 'on-b'), first.hash);

    const cloud = floorCloud(400);
    const { hash, sessions } = await putMap(a, 'hall', cloud);
    t.same(sessions, ['on-a', 'on-b']);
    await eventually(async () => (await mapHashOf(a, 'on-b')) === hash);
    t.ok(cloud.length > 2 ** 20 && (await download(b, '/v1/maps/hall/file')).bytes.equals(cloud), 'in several chunks');
    t.equal((await putMap(b, 'hall', cloud)).result, 'unchanged');
    t.equal(await objectCount(), 2);

    await a.request('DELETE', '/v1/sessions/on-a');
    t.match(await a.request('DELETE', '/v1/maps/hall'), { status: 409, body: { message: /by on-b\./ } });
  });

  await t.test(
    'a rig and a DELETE on two nodes never both win, and a note that a crash left blocks nothing',
    async (t) => {
      for (const headStartMs of [-10, -3, 0]) t.match(await raceDeletion(a, b, headStartMs), /^(201,409|400,204)$/);
      await putMap(a, 'yard');
      const bucket = await nats.bucket('mins-maps');
      for (const id of ['on-b', 'deleted']) await bucket.put(`use.yard.${id}`, '1');
      t.equal((await a.request('DELETE', '/v1/maps/yard')).status, 204);
      t.same(
        (await a.request('GET', '/v1/sessions')).body.sessions.map(({ id }) => id),
        ['on-b'],
      );
      t.equal(await objectCount(), 2);
    },
  );

  await t.test("a node that takes a session over builds the session's map", async (t) => {
    const { hash } = await putMap(a, 'yard');
    await b.request('PUT', '/v1/sessions/on-b', rigIn('yard'));
    await b.app.close();
    const c = await startServer(t, settings);
    await c.socket('/v1/sessions/on-b/ingest');
    t.equal((await c.state('on-b')).health.map.hash, hash);
    await c.app.close();
  });

  await t.test('`mins migrate` copies maps, and leaves a session behind with its map', async (t) => {
    const single = await startServer(t);
    const { hash } = await putMap(single, 'dock', floorCloud());
    await putMap(single, 'hall');
    for (const map of ['dock', 'hall']) await single.request('PUT', `/v1/sessions/in-${map}`, rigIn(map));
    await single.app.close();
    const command = [inProject('dist/cli/main.js'), 'migrate', '--data-dir', single.dataDir, '--nats', nats.url];
    const migrate = (...flags) => spawnSync(process.execPath, [...command, ...flags], { encoding: 'utf8' });
    t.match(migrate(), {
      status: 1,
      stdout: /Maps: 1 copied, 0 there already, 1 left out.\nSessions: 1 copied/,
      stderr: /^map hall: the cluster has another.*\nin-hall: its map hall was left out/,
    });
    t.match(migrate('--overwrite'), { status: 0, stdout: 'Maps: 1 copied, 1 there already' });
    t.equal((await a.request('DELETE', '/v1/maps/dock')).status, 409);
    t.equal(await mapHashOf(a, 'in-dock'), hash);
  });
});
