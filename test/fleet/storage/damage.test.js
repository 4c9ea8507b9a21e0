import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { seal } from '#src/fleet/storage/checksum.js';
import { checkpointHeader, encodeRecord, recordTextsOf } from '#src/fleet/storage/formats.js';
import { openLmdbFile } from '#src/fleet/storage/lmdb/open.js';
import { openLmdbStore } from '#src/fleet/storage/lmdb-store.js';
import { findDamage } from '#src/fleet/storage/lmdb/check.js';
import { withPages } from '#src/fleet/storage/lmdb/pages.js';
import { Random } from '#src/math/random.js';
import { inProject, serve } from '../../support/serve.js';
import { dataFolder, PARKED_RIG, startServer } from '../../support/server.js';
import { logInto, metricOf } from '../../support/stored-maps.js';

const { SWEEP_SEED = '1', SWEEP_ROUNDS = '120' } = process.env;
const fileIn = (folder) => path.join(folder, 'sessions.mdb');

/** Enough sessions for a tree of two levels, with earlier copies and deleted sessions in its free pages. */
async function busyFolder() {
  const [folder, estimator] = [dataFolder(), new Estimator(PARKED_RIG)];
  const [store, { rig }] = [await openLmdbStore(folder), estimator];
  const write = (id, seq) =>
    store.write(id, {
      record: encodeRecord(
        id,
        { rig, badPackets: seq },
        recordTextsOf({ pose: null, health: estimator.health() }, rig),
      ),
      checkpoint: Buffer.concat([checkpointHeader(id, [['main', seq]]), estimator.snapshot()]),
    });
  const ids = Array.from({ length: 24 }, (_, k) => `robot-${k}`.padEnd(64, '-'));
  await Promise.all(ids.map((id) => write(id, 1)));
  for (const [k, id] of ids.entries()) await (k % 6 === 3 ? store.remove(id) : write(id, 2));
  await write(ids[0], 3);
  await store.close();
  return folder;
}

t.test('no flip, lost page or cut ends in a signal, goes unnoticed or costs more than it must', async (t) => {
  const sweep = [inProject('test/support/damage-sweep.js'), await busyFolder(), SWEEP_SEED, SWEEP_ROUNDS];
  const { status, signal, stdout, stderr } = spawnSync(process.execPath, sweep, { encoding: 'utf8', maxBuffer: 1e8 });
  t.same({ status, signal, stderr }, { status: 0, signal: null, stderr: '' });
  const rounds = stdout.trim().split('\n').map(JSON.parse);
  t.equal(rounds.length, Number(SWEEP_ROUNDS));
  t.same(
    rounds.filter(({ problems }) => problems.length > 0),
    [],
  );
  const salvaged = rounds.filter(({ said }) => said.length > 0);
  t.ok(salvaged.length > rounds.length / 2, `${salvaged.length} were salvaged`);
  t.comment(
    `${rounds.filter(({ lost }) => lost === 0).length} lost nothing; ${rounds.filter(({ added }) => added).length} brought a deleted session back`,
  );
});

t.test('a sound file passes the check, whatever was written to it', async (t) => {
  const [name, random] = [path.join(dataFolder(), 'any.mdb'), new Random(Number(SWEEP_SEED))];
  const [below, file] = [(count) => Math.floor(random.between(0, count)), await openLmdbFile(name)];
  const problems = [];
  for (let round = 0; round < SWEEP_ROUNDS; round++) {
    const isRemoval = round % 20 > 15;
    await file.change(2 ** 22, () => {
      for (let k = below(isRemoval ? 2000 : 300); k > 0; k--) {
        const key = `${below(3000)}`.padEnd(below(3) * 21, '.');
        if (isRemoval || k % 9 === 0) void file.database.remove(key);
        else void file.database.put(key, seal(Buffer.alloc(1 + below([50, 3000, 20_000][k % 3])), key));
      }
    });
    problems.push(await withPages(name, findDamage));
  }
  await file.close();
  t.same(problems.filter(Boolean), []);
});

t.test('a server salvages its folder, keeps the damaged file, and says so once', async (t) => {
  const { dataDir, request, app } = await startServer(t);
  for (const id of ['a', 'b']) await request('PUT', `/v1/sessions/${id}`, PARKED_RIG);
  await app.close();
  const damaged = fs.readFileSync(fileIn(dataDir)).fill(0, 0, 4096);
  fs.writeFileSync(fileIn(dataDir), damaged);
  fs.truncateSync(path.join(dataDir, 'owner.mdb'), 100);
  for (const count of [1, 0]) {
    const log = [];
    const server = await startServer(t, { dataDir, ...logInto(log) });
    t.match((await server.request('GET', '/v1/sessions')).body.sessions, [{ id: 'a' }, { id: 'b' }]);
    const errors = log.filter(({ level }) => level === 50);
    t.same([errors.length, await metricOf(server, 'storage_damaged_total')], [count, count]);
    for (const { msg } of errors)
      t.ok(fs.readFileSync(path.join(dataDir, /kept as (\S+)\.$/.exec(msg)[1])).equals(damaged), msg);
    await server.app.close();
  }
});

t.test('a file that is cut under a running server costs no running session', async (t) => {
  const dataDir = dataFolder();
  const server = serve(t, ['--data-dir', dataDir]);
  const url = await server.url();
  const put = async (id) => fetch(`${url}/v1/sessions/${id}`, { method: 'PUT', body: JSON.stringify(PARKED_RIG) });
  await put('a');
  fs.truncateSync(fileIn(dataDir), 0);
  t.match(await (await put('b')).json(), { result: 'created', storageError: /cut short while in use/ });
  t.equal((await fetch(`${url}/v1/sessions/a`)).status, 200);
  const removal = await fetch(`${url}/v1/sessions/a`, { method: 'DELETE' });
  t.match([removal.status, removal.headers.get('mins-storage-error')], [204, /cut short/]);
  server.child.kill('SIGTERM');
  t.has(await server.ended, { code: 0 });
});

t.test('a deletion that the disk refused is stored with the next write', async (t) => {
  const folder = await busyFolder();
  const store = await openLmdbStore(folder);
  const [gone, other] = await store.ids();
  const stored = { record: await store.read(other, 'record'), checkpoint: await store.read(other, 'checkpoint') };
  fs.renameSync(fileIn(folder), path.join(folder, 'away'));
  await t.rejects(store.remove(gone));
  fs.renameSync(path.join(folder, 'away'), fileIn(folder));
  await store.write(other, stored);
  const copy = dataFolder();
  fs.copyFileSync(fileIn(folder), fileIn(copy));
  const afterCrash = await openLmdbStore(copy);
  t.same([await afterCrash.has(gone), await afterCrash.has(other)], [false, true]);
  await Promise.all([store.close(), afterCrash.close()]);
});

const hasNamespaces = spawnSync('unshare', ['--mount', '--pid', '--fork', 'true']).status === 0;
t.test('as in containers', { skip: !hasNamespaces && 'needs unshare' }, async (t) => {
  const disk = dataFolder();
  const fill = 'mount -t tmpfs -o size=64k tmpfs "$0" && head -c 99999 /dev/zero >"$0/fill" 2>/dev/null; exec "$@"';
  const full = serve(t, ['--data-dir', `${disk}/data`], ['unshare', '--mount', 'sh', '-c', fill, disk]);
  const asProcess1 = () => serve(t, ['--data-dir', disk], ['unshare', '--pid', '--fork', '--kill-child']);
  await asProcess1().url();
  t.match(await asProcess1().ended, { code: 1, stderr: /in use by another server/ });
  t.match(await full.ended, { code: 1, stderr: /disk is full/ });
});
