import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { text } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { MinsClient } from '#src/client/index.js';
import { historyFileIn } from '#src/fleet/history/lmdb-history-store.js';
import { distance } from '#src/math/vec3.js';
import { drive } from '../support/history.js';
import { NO_NATS, startNats } from '../support/nats.js';
import { inProject, serve } from '../support/serve.js';
import { dataFolder, eventually, PARKED_RIG, parkedImu, startServer } from '../support/server.js';

const car = drive({ duration: 120, imuRate: 25 });
const metric = async (server, name) =>
  Number(new RegExp(`^mins_${name} (.*)`, 'm').exec((await server.request('GET', '/metrics')).body)?.[1]);
const undated = ({ poses, distance, segments }) => ({
  poses: poses.map((pose) => ({ ...pose, date: 0 })),
  distance,
  segments,
});

/** Drives the car, and returns what was published. */
async function driveOn(url, id = 'a') {
  const client = new MinsClient(url);
  const messages = [];
  const onMessage = (message) => messages.push(message);
  const subscription = await client.subscribe({ sessions: [id], topics: ['pose', 'events'], onMessage });
  const robot = await client.connect(id, { rig: car.rig });
  await robot.send(car.packets);
  await robot.close();
  await eventually(() => messages.some(({ t }) => t >= 119.9));
  await subscription.close();
  const [poses, events] = ['pose', 'event'].map((wanted) => messages.filter(({ type }) => type === wanted));
  return { client, poses, events };
}

/** Every published pose is there once, in one segment. */
async function assertWhole(t, client, poses, id = 'a') {
  const track = await client.getTrack(id);
  t.match(track, { segments: { length: 1 }, kept: { from: poses[0].t, to: poses.at(-1).t }, damaged: undefined });
  t.ok(track.poses.every((pose, k) => k === 0 || (pose.t > track.poses[k - 1].t && pose.t < track.poses[k - 1].t + 3)));
  for (const published of poses.filter((_, k) => k % 701 === 0))
    t.ok(distance((await client.getPose(id, { t: published.t })).position, published.position) <= 0.05);
  return track;
}

t.test('one server', async (t) => {
  const server = await startServer(t, { checkpointSeconds: 0.05 });
  const { client, poses, events } = await driveOn(server.url);
  const get = (route) => server.request('GET', `/v1/sessions/a/${route}`);
  await eventually(() => metric(server, 'history_written_bytes_total'));
  const track = await assertWhole(t, client, poses);

  await t.test('gives poses and events as they were published', async (t) => {
    const recent = poses.at(-240);
    t.strictSame(await client.getPose('a', { t: recent.t }), JSON.parse(JSON.stringify(recent)));
    t.strictSame(await client.getPose('a'), JSON.parse(JSON.stringify(poses.at(-1))));
    t.equal((await get(`pose?t=${recent.t}`)).headers.get('mins-tolerance'), null);
    t.match((await get('pose?t=50')).headers.get('mins-tolerance'), /^0.05, 0.017/);
    t.match(await get('pose?t=-1'), { status: 404, body: { code: 'not_found' } });
    t.match(await get('pose?t=120.5'), { status: 404 });
    t.ok(events.length > 1);
    t.match(await client.getEvents('a'), { dates: { length: events.length }, truncated: false });
    t.same((await client.getEvents('a')).events, events);
    t.match(await client.getEvents('a', { limit: 1 }), { events: [events.at(-1)], truncated: true });
    t.same((await client.getEvents('a', { from: 1e3 })).events, []);
  });

  await t.test('writes files', async (t) => {
    const part = await client.getTrack('a', { from: 20, to: 40 });
    const lines = (await text(await client.downloadTrack('a', 'tum', { from: 20, to: 40 }))).split('\n');
    t.strictSame(
      lines.filter((line) => /^\d/.test(line)).map(parseFloat),
      part.poses.map((pose) => pose.t),
    );
    t.equal((await get('track?format=csv&maxPoints=10')).body.trim().split('\n').length, 11);
    t.match((await get('track?format=geojson')).body.features, [{ geometry: { type: 'LineString' } }]);
    t.match((await get('track?format=gpx')).body, /<trkpt lat="37.7/);
    t.match((await get('track?format=kml')).headers.get('content-disposition'), /a\.kml/);
    t.equal((await fetch(`${server.url}/v1/sessions/a/track`, { method: 'HEAD' })).status, 200);
  });

  await t.test('names the field of a bad query', async (t) => {
    const queries = {
      t: 'pose?t=soon',
      from: 'track?from=2&to=1',
      since: 'events?since=2026-02-30',
      until: 'track?until=yesterday',
      format: 'track?format=xls',
      maxPoints: 'track?maxPoints=1',
      limit: 'events?limit=2.5',
    };
    for (const [path, route] of Object.entries(queries))
      t.match(await get(route), { status: 400, body: { path } }, route);
    t.equal((await get('track?since=2026-03-01T14:25+01:00')).status, 200);
    t.match(await server.request('GET', '/v1/sessions/b/track'), { status: 404, body: { code: 'unknown_session' } });
  });

  await t.test('selects by the date of arrival', async (t) => {
    const robot = await server.robot('parked');
    robot.sendJson(parkedImu(0, 400));
    await robot.flush();
    await sleep(300);
    const between = new Date(Date.now() - 20);
    robot.sendJson(parkedImu(400, 800));
    await robot.flush();
    const ends = ({ poses }) => [poses[0].t, poses.at(-1).t];
    t.strictSame(ends(await client.getTrack('parked', { until: between })), [0, 1.995]);
    t.strictSame(ends(await client.getTrack('parked', { since: between })), [2, 3.995]);
    t.equal((await client.getPose('parked', { until: between })).t, 1.995);
  });

  await server.app.close();
  const { dataDir } = server;
  const copy = () => {
    const folder = dataFolder();
    fs.cpSync(dataDir, folder, { recursive: true });
    return folder;
  };

  await t.test('answers after a restart without activating the session, until it is deleted', async (t) => {
    const again = await startServer(t, { dataDir: copy() });
    const client = new MinsClient(again.url);
    t.strictSame(await assertWhole(t, client, poses), track);
    t.same((await client.getEvents('a')).events, events);
    t.equal((await again.state('a')).idle, true);
    await client.deleteSession('a');
    await client.putSession('a', PARKED_RIG);
    t.match(await client.getTrack('a'), { poses: { length: 0 }, distance: 0, kept: null });
    await again.app.close();
    const third = await startServer(t, { dataDir: again.dataDir });
    await sleep(100);
    t.equal(await metric(third, 'history_bytes'), 0);
  });

  await t.test('leaves out a damaged block, and what has expired', async (t) => {
    const folder = copy();
    const bytes = fs.readFileSync(historyFileIn(folder));
    bytes[bytes.lastIndexOf('"anchor"') + 200] ^= 1;
    fs.writeFileSync(historyFileIn(folder), bytes);
    const damaged = await new MinsClient((await startServer(t, { dataDir: folder })).url).getTrack('a');
    t.ok(damaged.poses.length < track.poses.length && damaged.poses.length > track.poses.length / 2);
    t.ok(damaged.distance < track.distance);

    const brief = await startServer(t, { dataDir: copy(), historyDays: 1e-7 });
    t.match(await new MinsClient(brief.url).getTrack('a'), { poses: { length: 0 }, kept: null });
    await eventually(() => metric(brief, 'history_removed_blocks_total{reason="age"}'));
  });

  await t.test('is carried into a cluster', { skip: NO_NATS }, async (t) => {
    const nats = await startNats(t);
    const flags = [inProject('dist/cli/main.js'), 'migrate', '--data-dir', dataDir, '--nats', nats.url];
    t.equal(spawnSync(process.execPath, flags).status, 0);
    const node = await startServer(t, { nats: nats.url });
    t.strictSame(await new MinsClient(node.url).getTrack('a'), track);
    await node.app.close();
  });
});

t.test('with a store that cannot be opened, localization goes on and the checkpoint holds the blocks', async (t) => {
  const dataDir = dataFolder();
  fs.mkdirSync(historyFileIn(dataDir));
  const server = await startServer(t, { dataDir, checkpointSeconds: 0.05 });
  const { poses } = await driveOn(server.url);
  t.ok((await metric(server, 'history_failures_total')) > 0);
  t.equal((await server.state('a')).storageError, undefined);
  await server.app.close();
  fs.rmSync(historyFileIn(dataDir), { recursive: true });
  await assertWhole(t, new MinsClient((await startServer(t, { dataDir })).url), poses);
});

t.test('history can be switched off', async (t) => {
  const server = await startServer(t, { historyDays: 0 });
  await server.robot('a');
  const refusal = { status: 404, body: { code: 'history_off', fix: /historyDays/ } };
  for (const route of ['pose', 'track', 'track?format=csv', 'events'])
    t.match(await server.request('GET', `/v1/sessions/a/${route}`), refusal, route);
});

t.test('SIGKILL neither doubles nor loses a row or an event', async (t) => {
  const dataDir = dataFolder();
  let server = serve(t, ['--data-dir', dataDir, '--workers', '1']);
  const url = await server.url();
  const { client, poses, events } = await driveOn(url, 'whole');
  const expected = await client.getTrack('whole');
  const robot = await client.connect('a', { rig: car.rig, reconnect: true });
  const [third, twoThirds] = [1, 2].map((k) => Math.floor((k * car.packets.length) / 3));
  await robot.send(car.packets.slice(0, third));
  await robot.flush();
  // A change is stored before it is answered.
  await client.patchConfig('a', {});
  await robot.send(car.packets.slice(third, twoThirds));
  await robot.flush();
  server.child.kill('SIGKILL');
  await server.ended;
  server = serve(t, ['--data-dir', dataDir, '--workers', '1', '--port', new URL(url).port]);
  await server.url();
  await robot.send(car.packets.slice(twoThirds));
  await robot.close();
  const track = undated(await assertWhole(t, client, poses));
  t.ok(Math.abs(track.distance - expected.distance) < 0.05);
  const kept = (await client.getEvents('a')).events;
  t.same(
    kept.filter(({ code }) => code !== 'restored'),
    events.map((event) => ({ ...event, session: 'a' })),
  );
  t.equal(kept.length, events.length + 1);
});

t.test('any node of a cluster answers, also after the owner has left', { skip: NO_NATS }, async (t) => {
  const nats = await startNats(t);
  const start = () => startServer(t, { nats: nats.url, checkpointSeconds: 0.05 });
  const [owner, other] = [await start(), await start()];
  const { poses } = await driveOn(owner.url);
  const client = new MinsClient(other.url);
  t.strictSame(await client.getPose('a', { t: poses.at(-9).t }), JSON.parse(JSON.stringify(poses.at(-9))));
  const track = await assertWhole(t, client, poses);
  await owner.app.close();
  t.strictSame(await client.getTrack('a'), track);
  const bucket = await nats.bucket('mins-history');
  t.ok((await bucket.status()).values > 2);
  await client.deleteSession('a');
  t.equal((await bucket.status()).values, 0);
  await other.app.close();
});
