// Real server processes that are stopped, killed, or run out of disk.
import t from 'tap';
import { survive } from '#bench/kills/run.js';
import { MinsClient } from '#src/client/index.js';
import { serve, withoutAudit } from '../../support/serve.js';
import { dataFolder, eventually, PARKED_RIG as rig, parkedImu } from '../../support/server.js';

t.test('after kill -9 in mid-stream, the trajectory equals the uninterrupted one bit for bit', async (t) => {
  const outcome = await survive(2, ['wheel', 'gnss']);
  t.has(outcome, { missing: 0, different: 0, doubledRows: 0, forgotten: 0 });
  t.ok(outcome.poses > 200 && outcome.repeated > 0, 'poses were at stake', outcome);
});

t.test('SIGTERM loses nothing, and a plain robot carries on after kill -9 with the gap announced', async (t) => {
  const flags = ['--data-dir', dataFolder()];
  const first = serve(t, flags);
  const robot = await new MinsClient(await first.url()).connect('r', { rig });
  const rival = await serve(t, flags).ended;
  t.match(rival, {
    code: 1,
    stderr: new RegExp(`^dataDir .* in use by another server \\(process ${first.child.pid}\\).*\\n$`),
  });
  await robot.send(parkedImu(0, 200));
  first.child.kill('SIGTERM');
  const { code, stderr } = await first.ended;
  t.same([code, withoutAudit(stderr)], [0, '']);

  const second = serve(t, flags);
  let client = new MinsClient(await second.url());
  t.has(await client.getSession('r'), { idle: true, pose: { t: 199 / 200 } });
  await (await client.connect('r', { rig })).send(parkedImu(200, 300));
  second.child.kill('SIGKILL');
  await second.ended;

  client = new MinsClient(await serve(t, flags).url());
  const events = [];
  await client.subscribe({ topics: ['events'], onMessage: (event) => events.push(event) });
  t.equal((await client.putSession('r', rig)).result, 'unchanged');
  await (await client.connect('r')).send(parkedImu(400, 500));
  await eventually(() => events.some(({ diagnosis }) => diagnosis?.code === 'imu_gap'));
  t.has(events[0], { code: 'restored', t: 199 / 200 });
  const { pose, health } = await client.getSession('r');
  t.ok(Math.hypot(...pose.position.map((value, i) => value - rig.initialState.position[i])) < 0.1);
  t.equal(health.resets, 0);

  const later = await client.connect('r');
  await later.send(parkedImu(4000, 4800));
  await later.flush();
  await eventually(() => events.some(({ reason }) => reason === 'imu_gap'));
  const { pose: afterLong } = await client.getSession('r');
  t.ok(Math.hypot(...afterLong.position.map((value, i) => value - pose.position[i])) < 0.1, 'also after a long gap');
});

t.test(
  'a full disk is reported, and stops neither the server nor a robot',
  { skip: process.platform === 'win32' && 'needs ulimit' },
  async (t) => {
    // Under `npx tap`, NODE_OPTIONS brings a handler that makes the limit's signal fatal. A full disk sends none.
    const server = serve(t, [], ['sh', '-c', 'unset NODE_OPTIONS; ulimit -f 2400 && exec "$@"', 'sh']);
    const url = await server.url();
    const client = new MinsClient(url);
    let id;
    for (let k = 0; k < 100 && !id; k++) {
      const robot = await client.connect(`r${k}`, { rig, reconnect: { timeout: 5 } });
      await robot.send(parkedImu(0, 400));
      await robot.close();
      if ((await client.getSession(`r${k}`)).storageError) id = `r${k}`;
    }
    const robot = await client.connect(id, { reconnect: { maxBytes: 20_000, timeout: 5 } });
    for (let k = 400; k < 1400; k += 10) await robot.send(parkedImu(k, k + 10));
    await robot.close();
    t.equal((await client.getSession(id)).pose.t, 1399 / 200);
    t.match(await (await fetch(`${url}/readyz`)).json(), { status: 'ok', warnings: [/cannot be stored/] });
    t.match(await (await fetch(`${url}/metrics`)).text(), /^mins_sessions_unsaved [1-9]/m);
    t.match(server.output.stderr, /disk full/);
    t.notMatch(server.output.stderr, /Write error/, 'lmdb itself never meets it');

    // Sessions that have not run are smaller, and still fit for a while.
    for (let k = 0; k < 500 && !(await client.putSession(`small${k}`, rig)).storageError;) k++;
    const refused = [];
    const told = new MinsClient(url, { onStorageError: ({ code, message }) => refused.push(`${code} ${message}`) });
    const storageError = /EFBIG/;
    t.match(await told.putSession(id, rig), { result: 'unchanged', storageError });
    t.match(await told.putSession('new', rig), { result: 'created', storageError });
    t.notOk('storageError' in (await told.patchConfig(id, { gravity: 9.8 })), 'a rig stays a rig');
    t.match(await told.setCalibration(id, { sensors: {} }), { storageError });
    t.match(await told.reset(id), { storageError });
    t.match(refused, { length: 5, 2: /^storage_full PATCH .*config took effect, but could not be stored .EFBIG/ });
    const { paths } = await (await fetch(`${url}/docs/json`)).json();
    t.ok(paths['/v1/sessions/{id}'].delete.responses[204].headers['mins-storage-error'].description);
    await told.deleteSession('r0');
    t.equal(refused.length, 5, 'a deletion still fits');
    t.equal(server.child.exitCode, null);
  },
);
