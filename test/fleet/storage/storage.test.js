import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import { open } from 'lmdb';
import t from 'tap';
import { NO_NATS, openNatsStore, startNats } from '../../support/nats.js';
import { inProject } from '../../support/serve.js';
import { dataFolder, eventually, PARKED_RIG, parkedImu, startServer } from '../../support/server.js';

const ORIGIN = { lat: 48.1, lon: 11.5, alt: 560 };
const fixture = (version) => new URL(`../../fixtures/data-folder-${version}.mdb.gz`, import.meta.url);

/** A folder with a session that has run, been tuned, and been sent a bad packet. */
async function usedFolder(t) {
  const server = await startServer(t, { origin: ORIGIN });
  await server.robot('gone');
  await server.request('DELETE', '/v1/sessions/gone');
  await server.request('PUT', '/v1/sessions/r', PARKED_RIG);
  const robot = await server.socket('/v1/sessions/r/ingest?stream=main');
  robot.sendJson([...parkedImu(0, 200).map((packet, k) => ({ ...packet, seq: k + 1 })), 'nonsense']);
  await robot.flush();
  await server.request('PATCH', '/v1/sessions/r/config', { sensors: { gnss: { noise: 3 } } });
  await server.request('PUT', '/v1/sessions/r/calibration', { sensors: { gnss: { timeOffset: 0.1 } } });
  await server.app.close();
  return server.dataDir;
}

async function tamper(dataDir, key, change) {
  const database = open({ path: path.join(dataDir, 'sessions.mdb'), noSubdir: true, encoding: 'binary' });
  await database.put(key, change(database.getBinary(key)));
  await database.close();
}

async function assertWhole(t, settings) {
  const server = await startServer(t, settings);
  t.match((await server.request('GET', '/v1/sessions')).body.sessions, {
    length: 1,
    0: { id: 'r', idle: true, badPackets: 1 },
  });
  t.equal((await server.request('PUT', '/v1/sessions/r', PARKED_RIG)).body.result, 'unchanged');
  t.has((await server.request('GET', '/v1/sessions/r/config')).body.sensors.gnss, { noise: 3, timeOffset: 0.1 });
  const robot = await server.socket('/v1/sessions/r/ingest?stream=main');
  robot.sendJson(parkedImu(100, 300).map((packet, k) => ({ ...packet, seq: k + 101 })));
  await robot.flush();
  t.same(robot.messages[0], { type: 'resume', seq: 200 });
  t.has(await server.state('r'), {
    pose: { t: 299 / 200 },
    health: { origin: ORIGIN, resets: 0, sensors: { imu: { received: 300 } } },
  });
  await server.app.close();
}

t.test('rigs, changes, calibration and streams survive a restart, and deletions too', async (t) => {
  const dataDir = await usedFolder(t);
  if (process.env.WRITE_FIXTURE)
    fs.writeFileSync(fixture(2), gzipSync(fs.readFileSync(path.join(dataDir, 'sessions.mdb'))));
  await assertWhole(t, { dataDir });
});

for (const version of [1, 2])
  t.test(`a folder of format ${version} opens whole`, async (t) => {
    const dataDir = dataFolder();
    fs.writeFileSync(path.join(dataDir, 'sessions.mdb'), gunzipSync(fs.readFileSync(fixture(version))));
    await assertWhole(t, { dataDir });
  });

t.test('in a cluster', { skip: NO_NATS }, async (t) => {
  const nats = await startNats(t);
  const entryFixture = (version) => new URL(`../../fixtures/cluster-entry-${version}.json.gz`, import.meta.url);

  await t.test('`mins migrate` moves a folder in whole, and replaces nothing unasked', async (t) => {
    const dataDir = await usedFolder(t);
    const command = [inProject('dist/cli/main.js'), 'migrate', '--data-dir', dataDir, '--nats', nats.url];
    const migrate = (...flags) => spawnSync(process.execPath, [...command, ...flags], { encoding: 'utf8' });
    t.match(migrate(), { status: 0, stdout: '1 copied, 0 there already' });
    if (process.env.WRITE_FIXTURE) {
      const [objects, entry] = [await nats.objects(), await (await nats.bucket('mins-sessions')).get('r')];
      const [{ name }] = await objects.list();
      const bytes = Buffer.from(await objects.getBlob(name)).toString('base64');
      fs.writeFileSync(entryFixture(2), gzipSync(JSON.stringify({ entry: entry.string(), name, bytes })));
    }
    t.match(migrate(), { status: 0, stdout: '0 copied, 1 there already' });
    await assertWhole(t, { nats: nats.url });
    t.match(migrate(), { status: 1, stderr: /^r: the cluster has another.*--overwrite/ });
    t.match(migrate('--overwrite'), { status: 0, stdout: '1 copied' });
    await assertWhole(t, { nats: nats.url });
    await assertWhole(t, { dataDir });
  });

  for (const version of [1, 2])
    await t.test(`an entry of format ${version} opens whole`, async (t) => {
      const settings = { nats: nats.url, cluster: `old${version}` };
      await (await openNatsStore(t, settings)).close();
      const { entry, name, bytes } = JSON.parse(gunzipSync(fs.readFileSync(entryFixture(version))));
      await (await nats.objects(settings.cluster)).putBlob({ name }, Buffer.from(bytes, 'base64'));
      await (await nats.bucket(`${settings.cluster}-sessions`)).put('r', entry);
      await assertWhole(t, settings);
    });
});

t.test('a damaged checkpoint is reported, and its session goes on from its calibration', async (t) => {
  const dataDir = await usedFolder(t);
  const flip = (bytes) => Buffer.from(bytes).fill(0x55, 2000, 2004);
  for (const spoil of [flip, (bytes) => bytes.subarray(0, 500), () => Buffer.from([0xc1])]) {
    await tamper(dataDir, 'checkpoint/r', spoil);
    const log = [];
    const server = await startServer(t, { dataDir, logLevel: 'error', logStream: { write: (line) => log.push(line) } });
    const events = await server.subscribe('topics=events');
    const robot = await server.robot('r');
    robot.sendJson(parkedImu(200, 900));
    await robot.flush().then(events.catchUp);
    t.has(events.messages[0], { code: 'reset', reason: 'checkpoint' });
    t.match(log, { length: 1, 0: /checkpoint cannot be used/ });
    t.has(await server.state('r'), { pose: { t: 899 / 200 }, health: { origin: ORIGIN } });
    t.has((await server.request('GET', '/v1/sessions/r/config')).body.sensors.gnss, { noise: 3, timeOffset: 0.1 });
    await server.app.close();
  }
});

t.test('a damaged record costs only its own session, which can be PUT again', async (t) => {
  const dataDir = await usedFolder(t);
  await tamper(dataDir, 'record/r', (bytes) => bytes.subarray(0, 99));
  const server = await startServer(t, { dataDir });
  t.equal((await server.request('GET', '/v1/sessions/r')).status, 404);
  t.match((await server.request('GET', '/metrics')).body, 'mins_storage_damaged_total 1');
  t.equal((await server.request('PUT', '/v1/sessions/r', PARKED_RIG)).body.result, 'created');
});

t.test('a folder that cannot be used is refused, and left as it is', async (t) => {
  const { dataDir, app } = await startServer(t);
  await t.rejects(startServer(t, { dataDir }), { path: 'dataDir', message: /in use/ });
  await app.close();
  await tamper(dataDir, 'formats', () => Buffer.from('{"snapshot": 99}'));
  for (let k = 0; k < 2; k++)
    await t.rejects(startServer(t, { dataDir }), { message: /later release .snapshot format 99/ });
  const folder = t.testdir({ file: 'x', junk: { 'sessions.mdb': 'not a database'.repeat(1000) } });
  for (const name of ['file', 'junk'])
    await t.rejects(startServer(t, { dataDir: path.join(folder, name) }), {
      path: 'dataDir',
      message: /cannot be opened/,
    });
});

t.test('an idle session leaves memory and the metrics, and comes back on demand', async (t) => {
  const server = await startServer(t, { idleSeconds: 0.2 });
  const [robot] = [await server.robot('r'), await server.robot('connected')];
  robot.sendJson(parkedImu(0, 100));
  await robot.flush();
  const before = await server.state('r');
  robot.close();
  const idle = await eventually(async () => ((await server.state('r')).idle ? server.state('r') : undefined));
  const { seconds, imuSeconds } = idle.lastSeen;
  t.same(idle, { ...before, sockets: 0, idle: true, lastSeen: { ...before.lastSeen, seconds, imuSeconds } });
  const { body: metrics } = await server.request('GET', '/metrics');
  t.notMatch(metrics, 'session="r"');
  for (const line of ['mins_sessions 2', 'mins_sessions_idle 1', 'mins_worker_sessions{worker="0"} 1'])
    t.match(metrics, line);

  const again = await server.socket('/v1/sessions/r/ingest');
  again.sendJson(parkedImu(100, 200));
  await again.flush();
  t.has(await server.state('r'), { idle: undefined, health: { sensors: { imu: { fused: 200 } } } });
});
