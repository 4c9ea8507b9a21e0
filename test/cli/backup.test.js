import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { MinsClient } from '#src/client/index.js';
import { seal } from '#src/fleet/storage/checksum.js';
import { openLmdbFile } from '#src/fleet/storage/lmdb/open.js';
import { copyLiveFile } from '#src/fleet/storage/lmdb/live-copy.js';
import { changeTokens } from '#src/server/access/change-tokens.js';
import { NO_NATS, startNats } from '../support/nats.js';
import { inProject } from '../support/serve.js';
import { dataFolder, PARKED_RIG, parkedImu, startServer } from '../support/server.js';
import { download, logInto, putMap, rigIn, roomGrid } from '../support/stored-maps.js';

const mins = (...args) =>
  new Promise((resolve) => {
    execFile(process.execPath, [inProject('dist/cli/main.js'), ...args], (error, stdout, stderr) =>
      resolve({ code: error?.code ?? 0, stdout, stderr }),
    );
  });
const ROBOTS = ['a', 'b'];
const RESETS = 40;
const GRIDS = [roomGrid(), roomGrid({ width: 30 })];
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');

/** Runs each task again and again, until `work` has ended. */
async function during(work, tasks) {
  let isOver = false;
  const repeat = async (task) => {
    for (let k = 0; !isOver; k++) await task(k);
  };
  const [result] = await Promise.all([work.finally(() => (isOver = true)), ...tasks.map(repeat)]);
  return result;
}

/** Backs a server up while its robots send and its map is replaced. */
async function backUpUnderLoad(server, flags) {
  await putMap(server, 'hall');
  await server.request('PUT', '/v1/sessions/mapped', rigIn('hall'));
  const client = new MinsClient(server.url);
  const robots = await Promise.all(
    ROBOTS.map((id) => client.connect(id, { rig: PARKED_RIG, reconnect: { stream: 'main' } })),
  );
  await client.startRecording('a');
  // Their events fill more than a block of history.
  const past = await client.connect('mapped');
  for (let k = 0; k < RESETS; k++) {
    await past.send(parkedImu(k, k + 1)).then(() => past.flush());
    await client.reset('mapped', { position: [0, 0, 0], orientation: [0, 0, 0, 1] });
  }
  await past.close();
  const drive = (robot) => async (k) => {
    await robot.send(parkedImu(2 * k + 200, 2 * k + 202));
    await robot.flush();
    await new Promise((resolve) => setTimeout(resolve, 10));
  };
  for (const robot of robots) await robot.send(parkedImu(0, 200)).then(() => robot.flush());
  for (const id of ROBOTS) await client.patchConfig(id, { sensors: { gnss: { noise: 3 } } });
  const folder = path.join(dataFolder(), 'copy');
  const outcome = await during(mins('backup', folder, '--data-dir', server.dataDir, ...flags), [
    ...robots.map(drive),
    (k) => (k < 6 ? putMap(server, 'hall', GRIDS[k % 2]) : new Promise((resolve) => setTimeout(resolve, 50))),
  ]);
  await Promise.all(robots.map((robot) => robot.close()));
  return { folder, outcome };
}

async function assertRestored(t, settings) {
  const log = [];
  const server = await startServer(t, { ...settings, ...logInto(log) });
  for (const id of ROBOTS) {
    const { pose } = await server.state(id);
    const robot = await server.socket(`/v1/sessions/${id}/ingest?stream=main`);
    await robot.flush();
    t.ok(robot.messages[0].seq >= 200, 'it has what was stored before the backup began');
    t.has(await server.state(id), { pose: { t: pose.t }, health: { resets: 0 } }, 'record and checkpoint agree');
    t.equal((await server.request('GET', `/v1/sessions/${id}/config`)).body.sensors.gnss.noise, 3);
  }
  const { events } = (await server.request('GET', '/v1/sessions/mapped/events')).body;
  t.equal(events.filter(({ code }) => code === 'reset').length, RESETS);
  t.ok(GRIDS.includes(String((await download(server, '/v1/maps/hall/file')).bytes)));
  t.same((await server.request('GET', '/v1/maps/hall')).body.sessions, ['mapped']);
  t.same(
    log.filter(({ level }) => level >= 50),
    [],
  );
  return server;
}

t.test('a backup under load is verified, and a server starts from it', async (t) => {
  const tokenFile = path.join(dataFolder(), 'tokens.json');
  await changeTokens(tokenFile, () => [
    { name: 'x', role: 'admin', created: '2020-01-01T00:00:00Z', sha256: sha256('x') },
  ]);
  const server = await startServer(t, { checkpointSeconds: 0.02 });
  const { folder, outcome } = await backUpUnderLoad(server, ['--token-file', tokenFile]);
  t.match(outcome, {
    code: 0,
    stderr: /^$/,
    stdout: /and verified: 3 sessions, \d+ history blocks?, 1 map, 1 token, 1 recording\./,
  });
  const sums = fs.readFileSync(path.join(folder, 'SHA256SUMS'), 'utf8').trim().split('\n');
  const files = fs.readdirSync(folder, { recursive: true }).filter((name) => name.includes('.'));
  t.same(sums.sort(), files.map((name) => `${sha256(fs.readFileSync(path.join(folder, name)))}  ${name}`).sort());
  fs.renameSync(path.join(folder, 'tokens.json'), path.join(folder, 'aside.json'));
  const restored = await assertRestored(t, { dataDir: folder });
  t.equal((await restored.request('GET', '/v1/sessions/a/recordings')).body.recordings.length, 1);
  await restored.app.close();

  t.match(await mins('backup', folder, '--data-dir', server.dataDir), { code: 1, stderr: /is not empty/ });
  t.match(await mins('backup', dataFolder(), '--data-dir', dataFolder()), { code: 1, stderr: /has no sessions.mdb/ });

  fs.rmSync(path.join(folder, 'maps'), { recursive: true });
  fs.truncateSync(path.join(folder, 'sessions.mdb'), 5000);
  const cut = await mins('backup', dataFolder(), '--data-dir', folder, '--no-recordings');
  t.match(cut, { code: 1, stderr: /^sessions.mdb is damaged/, stdout: /with the faults above.* 0 recordings/ });
  await server.app.close();
  fs.rmSync(path.join(server.dataDir, 'maps'), { recursive: true });
  t.match(await mins('backup', dataFolder(), '--data-dir', server.dataDir), {
    code: 1,
    stderr: /map hall has a missing/,
  });
});

t.test('a copy is one commit, however fast the file is rewritten', async (t) => {
  const [name, keys] = [path.join(dataFolder(), 'any.mdb'), Array.from({ length: 40 }, (_, k) => `${k}`)];
  const file = await openLmdbFile(name);
  const rewrite = (k) =>
    file.change(2 ** 23, () => keys.forEach((key) => void file.database.put(key, seal(Buffer.alloc(1e5, k), key))));
  await rewrite(0);
  const copy = path.join(dataFolder(), 'copy.mdb');
  await during(copyLiveFile(name, copy), [rewrite]);
  await file.close();
  const copied = await openLmdbFile(copy, { onDamage: t.fail });
  const [fill] = copied.database.getBinary('0');
  t.ok(keys.every((key) => copied.database.getBinary(key).equals(seal(Buffer.alloc(1e5, fill), key))));
  await copied.close();
});

t.test('a running cluster is copied to a folder, which `mins migrate` restores', { skip: NO_NATS }, async (t) => {
  const { url: nats } = await startNats(t);
  const server = await startServer(t, { nats, checkpointSeconds: 0.3 });
  const { folder, outcome } = await backUpUnderLoad(server, ['--nats', nats]);
  t.match(outcome, { code: 0, stderr: /^$/, stdout: /and verified: 3 sessions, \d+ history blocks?, 1 map/ });
  t.match(await mins('migrate', '--data-dir', folder, '--nats', nats, '--cluster', 'new'), { code: 0 });
  await assertRestored(t, { nats, cluster: 'new' });
});
