// A session's recordings, from the routes that make them to the commands that read them.
import assert from 'node:assert';
import fs from 'node:fs';
import path from 'node:path';
import { buffer } from 'node:stream/consumers';
import { gunzipSync, gzipSync } from 'node:zlib';
import { McapIndexedReader, TempBuffer } from '@mcap/core';
import t from 'tap';
import { inspectRecording } from '#src/cli/inspect/inspect-recording.js';
import { playbackLines } from '#src/cli/run/report.js';
import { runRecording } from '#src/cli/run/run-recording.js';
import { replayRecording } from '#src/cli/replay/replay-recording.js';
import { MinsClient } from '#src/client/index.js';
import { RecordingStore } from '#src/fleet/recording/recording-store.js';
import { estimateRecording } from '#src/offline/estimate.js';
import { decode } from '#src/protocol/wire.js';
import { openRecording, readTum } from '#src/recordings/index.js';
import { encodeExactly } from '#src/recordings/session/exact.js';
import { simulate } from '#src/simulator/index.js';
import { GNSS, IMU, WHEEL } from '../../support/scenario.js';
import { inProject } from '../../support/serve.js';
import { dataFolder, eventually, FAULTY_WORKER, PARKED_RIG, parkedImu, startServer } from '../../support/server.js';

const FIXTURE = inProject('test/fixtures/session-1.mcap.gz');
const SITE = { lat: 48.1, lon: 11.5, alt: 520 };
const TOTAL = 2 ** 26;
const settings = { origin: SITE, idleSeconds: 0.5, recordingsTotalBytes: TOTAL };
const server = await startServer(t, { workerScript: FAULTY_WORKER, ...settings });
const client = new MinsClient(server.url);
const scratch = dataFolder();

function save(name, content) {
  fs.writeFileSync(path.join(scratch, name), content);
  return path.join(scratch, name);
}
const fileOf = ({ session, name }) => path.join(server.dataDir, 'recordings', `${session}.${name}.mcap`);
const brief = ({ t, position, orientation }) => ({ t, position, orientation });
const ended = (id) =>
  eventually(async () => (await client.listRecordings(id)).find(({ status }) => status === 'ended'));

/** By the library's reader, which needs a whole file with a right index. */
async function readIndexed(file) {
  const reader = await McapIndexedReader.Initialize({ readable: new TempBuffer(fs.readFileSync(file)) });
  const messages = {};
  for await (const { channelId, data } of reader.readMessages()) {
    const { schemaId, topic } = reader.channelsById.get(channelId);
    const schema = reader.schemasById.get(schemaId);
    (messages[schema?.name ?? topic] ??= []).push(decode(Buffer.from(data), schema ? 'json' : 'msgpack'));
  }
  assert.equal(BigInt(Object.values(messages).flat().length), reader.statistics.messageCount);
  return messages;
}

async function play(file) {
  const recording = openRecording(file);
  const run = await estimateRecording(recording, recording.rig());
  return { poses: [...run.track], verdict: playbackLines(run).join('\n'), warnings: recording.warnings() };
}

async function printed(action) {
  const [lines, { log, error }] = [[], console];
  console.log = console.error = (text) => lines.push(text);
  await action().finally(() => Object.assign(console, { log, error }));
  return lines.join('\n');
}

async function watched(id) {
  const [poses, subscriber] = [[], await server.subscribe(`sessions=${id}`)];
  subscriber.on('message', (frame) => poses.push(brief(JSON.parse(frame))));
  return async () => (await subscriber.catchUp(), poses.splice(0));
}

async function parked(id, options) {
  return { robot: await server.robot(id), recording: await client.startRecording(id, options) };
}

async function feed(robot, packets) {
  robot.sendJson(packets);
  await robot.flush();
}

const sensors = { imu: IMU, wheel: WHEEL, gnss: GNSS };
const simulation = simulate({ trajectory: 'car', duration: 3, seed: 1, rig: { sensors } });
const rig = { sensors, initialState: simulation.initialState() };
const all = [...simulation.packets()].map(({ packet }, i) => ({ ...packet, seq: i + 1 }));
const during = (from, to) => all.slice(...[from, to].map((share) => Math.round(share * all.length)));
const stateAt = (t) => ({ ...brief(simulation.truePose(t)), t: undefined, frame: 'enu' });

/** Returns the file and the poses that were published meanwhile. */
async function recordDrive(id, from) {
  await client.putSession(id, rig);
  const [robot, poses] = [await server.socket(`/v1/sessions/${id}/ingest?stream=a`), await watched(id)];
  await feed(robot, during(0, from));
  await poses();
  const { name } = await client.startRecording(id);
  await feed(robot, [...during(from, 0.4), { sensor: 'lidar', t: 1 }, [1, 2]]);
  await client.patchConfig(id, { sensors: { gnss: { noise: 3 } } });
  await client.patchConfig(id, { sensors: { gnss: { noise: -3 } } }).catch(() => {});
  await feed(robot, during(0.35, 0.5));
  await client.setCalibration(id, { sensors: { wheel: { timeOffset: 0.01 } } });
  await feed(robot, during(0.5, 0.6));
  await client.reset(id, stateAt(1.8));
  await feed(robot, during(0.6, 0.8));
  await client.putSession(id, { sensors, initialState: { ...stateAt(2.4), t: 2.4 } });
  await feed(robot, during(0.8, 1));
  const state = await client.stopRecording(id, name);
  robot.close();
  return {
    state,
    poses: await poses(),
    file: save(`${id}.mcap`, await buffer(await client.downloadRecording(id, name))),
  };
}
const drive = await recordDrive('car', 0.25);

t.test("a change of a sensor's type keeps the socket, is stored, and is played back", async (t) => {
  const rig = { ...PARKED_RIG, sensors: { imu: IMU, vio: { type: 'pose' } } };
  const standing = (from, to) =>
    parkedImu(from, to).flatMap((sample, k) =>
      k % 10 ? [sample] : [sample, { sensor: 'vio', t: sample.t, position: [1, 2, 3], orientation: [0, 0, 0, 1] }],
    );
  const robot = await server.robot('retyped', rig);
  const { name } = await client.startRecording('retyped');
  await feed(robot, standing(0, 100));
  await client.patchConfig('retyped', { sensors: { vio: { type: 'odometry' } } });
  await feed(robot, standing(100, 600));
  t.match(await server.state('retyped'), { sockets: 1, badPackets: 0, pose: { t: 599 / 200, resets: 1 } });
  const { verdict } = await play(fileOf(await client.stopRecording('retyped', name)));
  t.match(verdict, /^All \d{3} poses equal/);
  robot.close();
  await eventually(async () => (await server.state('retyped')).idle);
  t.equal((await client.putSession('retyped', rig)).result, 'unchanged');
  t.equal((await server.request('GET', '/v1/sessions/retyped/config')).body.sensors.vio.type, 'odometry');
  await client.deleteSession('retyped');
});

t.test('refused packets are diagnosed live, and in a run of the file under any rig', async (t) => {
  const robot = await server.robot('refused', { ...PARKED_RIG, sensors: { ...PARKED_RIG.sensors, wheel: WHEEL } });
  const { name } = await client.startRecording('refused');
  const bad = (t) => [
    { sensor: 'gps', t, enu: [1, 2, 3] },
    { sensor: 'wheel', t, v: 0 },
  ];
  await feed(
    robot,
    parkedImu(0, 800).flatMap((sample, k) => (k % 20 ? [sample] : [sample, ...bad(sample.t)])),
  );
  const { diagnoses } = (await server.state('refused')).health;
  t.match(diagnoses, [{ code: 'refused', sensor: 'wheel' }]);
  t.ok(diagnoses.some(({ code, sensor }) => code === 'unknown_sensor' && sensor === 'gnss'));
  const file = fileOf(await client.stopRecording('refused', name));
  const other = save('other.json', JSON.stringify({ ...openRecording(file).rig(), gravity: 9.8 }));
  for (const rig of [undefined, other]) {
    const report = await printed(() => runRecording(file, { rig, out: path.join(scratch, 'refused.txt') }));
    t.match(report, /^refused of wheel .*\n.*40 packets, had to be refused: wheel.left is missing/m);
    t.match(report, /^unknown_sensor of gnss .*\n.*"gps"/m);
    t.notMatch(report, /sent nothing/);
  }
  await client.deleteSession('refused');
});

t.test('a recording that starts in mid-run gives the same poses, through every kind of change', async (t) => {
  t.match(drive.state, { status: 'ended', endedBy: 'stopped', bytes: fs.statSync(drive.file).size });
  t.ok(drive.poses.length > 400);
  const out = path.join(scratch, 'car.txt');
  const report = await printed(() => runRecording(drive.file, { out, log: path.join(scratch, 'car.jsonl') }));
  const rows = fs.readFileSync(out, 'utf8').match(/^[^#\n].*/gm);
  t.equal(rows.join('\n'), drive.poses.map((pose) => Object.values(pose).flat().join(' ')).join('\n'));
  t.match(report, `All ${drive.poses.length} poses equal the recorded ones`);
  t.match(report, /2 packets were refused. The first: packet.sensor is "lidar"/);
  await printed(() => runRecording(drive.file, { out: `${out}.gpx` }));
  t.match(fs.readFileSync(`${out}.gpx`, 'utf8'), /<trkpt[^]*after a reset.*requested[^]*after a reset.*replaced/);

  const messages = await readIndexed(drive.file);
  const seqs = messages['/mins/packets'].flatMap(({ seq }) => seq ?? []);
  t.equal(String(seqs), String(during(0.25, 1).map(({ seq }) => seq)), 'without the repeats');
  const changes = messages['/mins/changes'].map(({ type }) => type).filter((type) => type !== 'flush');
  t.same(changes, ['start', 'configure', 'calibrate', 'reset', 'restart']);
  const [x, y, z] = drive.poses.at(-1).position;
  t.has(messages['foxglove.PoseInFrame'].at(-1), { frame_id: 'enu', pose: { position: { x, y, z } } });
  t.has(messages['foxglove.FrameTransform'][0], { parent_frame_id: 'enu', child_frame_id: 'body' });
  t.ok(Math.abs(messages['foxglove.LocationFix'].at(-1).latitude - SITE.lat) < 0.01);
  t.same(
    messages['mins.Event'].flatMap(({ code, reason }) => (code === 'reset' ? reason : [])),
    ['requested', 'replaced'],
  );
  t.match(await printed(() => inspectRecording(drive.file)), /changes reset .*packets wheel +wheel +wheel +\d+/s);
});

t.test('with another rig the packets are run afresh', async (t) => {
  const out = path.join(scratch, 'afresh.txt');
  const other = { sensors: { imu: IMU, wheel: WHEEL }, initialState: { ...stateAt(1), t: 1 } };
  const report = await printed(() => runRecording(drive.file, { out, rig: save('other.json', JSON.stringify(other)) }));
  t.notMatch(report, /recorded ones|reset/);
  t.match(report, /packets do not fit the rig/);
  t.same([readTum(out)[0].t, readTum(out).at(-1).t], [1, drive.poses.at(-1).t]);
});

t.test('every bit of a packet is kept, and nesting does no harm', async (t) => {
  const packet = { sensor: 'imu', gyro: [-0, 0, NaN, 2 ** 60], image: Buffer.of(1), more: { zero: -0 } };
  const back = decode(encodeExactly(packet), 'msgpack');
  t.strictSame(back, packet);
  t.same(
    [back.gyro[0], back.gyro[1], back.more.zero].map((zero) => Object.is(zero, -0)),
    [true, false, true],
  );
  const deep = JSON.parse(`{"t":1,"junk":${'['.repeat(1e5)}${']'.repeat(1e5)}}`);
  t.equal(decode(encodeExactly(deep), 'msgpack').t, 1);
});

t.test('format 1 stays readable, and a later one is refused', async (t) => {
  if (process.env.WRITE_FIXTURE) {
    const { robot, recording } = await parked('fixture');
    await feed(robot, parkedImu(0, 10));
    await client.patchConfig('fixture', { gravity: 9.8 });
    await client.setCalibration('fixture', { sensors: { gnss: { timeOffset: 0.01 } } });
    await client.reset('fixture', { position: [4, 5, 6], orientation: [0, 0, 0, 1] });
    await feed(robot, parkedImu(10, 20));
    await client.putSession('fixture', { ...PARKED_RIG, gravity: 9.82 });
    await feed(robot, parkedImu(0, 10));
    fs.writeFileSync(FIXTURE, gzipSync(fs.readFileSync(fileOf(await client.stopRecording('fixture', recording.name)))));
  }
  const bytes = gunzipSync(fs.readFileSync(FIXTURE));
  const { poses, warnings } = await play(save('fixture.mcap', bytes));
  t.same([poses.length, ...[9, 19, 29].map((i) => Math.round(poses[i].position[0])), ...warnings], [30, 1, 4, 1]);

  bytes[bytes.indexOf('\xa7version', 0, 'latin1') + 8] = 3;
  await t.rejects(play(save('damaged.mcap', bytes)), /is damaged \(Incorrect chunk CRC/);
  const records = bytes.indexOf('\xa4type\xa5start', 0, 'latin1') - 32;
  bytes.writeUInt32LE(0, records - 16);
  await t.rejects(play(save('later.mcap', bytes)), /has format 3, and this release reads up to 2/);
});

t.test('the routes', async (t) => {
  const { robot, recording } = await parked('routes');
  t.match(recording, { session: 'routes', status: 'recording', maxBytes: 2 ** 30 });
  await t.rejects(client.startRecording('routes'), { status: 409, fix: new RegExp(recording.name) });
  await t.rejects(client.startRecording('nobody'), { code: 'unknown_session' });
  await t.rejects(client.startRecording('car', { maxBytes: 2 ** 31 }), { path: 'maxBytes', fix: /at most/ });
  await t.rejects(client.downloadRecording('routes', '../sessions.mdb'), { status: 400, path: 'name' });
  await t.rejects(client.downloadRecording('car', recording.name), { status: 404 });
  await feed(robot, parkedImu(0, 20));
  await client.deleteSession('routes');
  t.match(await ended('routes'), { endedBy: 'deleted' });
  t.equal((await readIndexed(fileOf(recording)))['foxglove.PoseInFrame'].length, 20);
  t.match(await client.stopRecording('routes', recording.name), { endedBy: 'deleted' });
  await client.deleteRecording('routes', recording.name);
  t.notOk(fs.existsSync(fileOf(recording)));

  await client.deleteRecording('car', (await client.startRecording('car')).name);
  t.same(await client.listRecordings('car'), [drive.state]);
});

t.test('at its cap the file is whole, and the session goes on', async (t) => {
  const { robot, recording } = await parked('capped', { maxBytes: 100_000 });
  await feed(robot, parkedImu(0, 400));
  const { endedBy, bytes } = await ended('capped');
  t.same([endedBy, bytes > 70_000, fs.statSync(fileOf(recording)).size <= 100_000], ['size_cap', true, true]);
  const { length } = (await readIndexed(fileOf(recording)))['foxglove.PoseInFrame'];
  t.match(await play(fileOf(recording)), { verdict: `All ${length} poses equal` });
  t.equal((await client.getSession('capped')).health.sensors.imu.received, 400);
});

t.test('a disk that fills, or stalls, ends the recording and nothing else', async (t) => {
  const handle = await fs.promises.open(FIXTURE);
  const [prototype, { write }] = [Object.getPrototypeOf(handle), handle];
  await handle.close();
  t.teardown(() => (prototype.write = write));

  prototype.write = async function (bytes, from, length, at) {
    if (at >= 100_000) throw Object.assign(new Error('ENOSPC: no space left on device, write'), { code: 'ENOSPC' });
    return write.call(this, bytes, from, Math.min(length, 100_000 - at), at);
  };
  const full = await parked('full', { maxBytes: 200_000 });
  await feed(full.robot, parkedImu(0, 400));
  t.match(await ended('full'), { endedBy: 'disk_full', message: /no space left/ });
  t.ok((await readIndexed(fileOf(full.recording)))['foxglove.PoseInFrame'].length > 50);

  prototype.write = write;
  const slow = await parked('slow');
  let release;
  const stall = new Promise((resolve) => (release = resolve));
  prototype.write = async function (...given) {
    return stall.then(() => write.apply(this, given));
  };
  const robot = await client.connect('slow');
  for (const packet of parkedImu(0, 36)) await robot.send({ ...packet, padding: new Uint8Array(2 ** 20) });
  await robot.close();
  t.match(await client.listRecordings('slow'), [{ status: 'finishing', endedBy: 'disk_slow' }]);
  t.equal((await client.getSession('slow')).health.sensors.imu.received, 36);
  release();
  t.match(await client.stopRecording('slow', slow.recording.name), { status: 'ended', endedBy: 'disk_slow' });
});

t.test('replay', async (t) => {
  const flags = { to: server.url, session: 'again', speed: 'max' };
  const [whole, poses] = [await recordDrive('whole', 0), await watched('again')];
  for (const round of ['first', 'second']) {
    const report = await printed(() => replayRecording(whole.file, flags));
    t.equal(JSON.stringify(await poses()), JSON.stringify(whole.poses), `the ${round} time`);
    t.match(report, /The server refused 2 of them.\nSession again ended \w+ in the enu frame/);
  }
  await printed(() => replayRecording(drive.file, flags));
  t.ok((await poses())[0].t > 0.75, 'not from a state that was stale when the recording began');
  await t.rejects(replayRecording(whole.file, { ...flags, session: 'capped' }), /robot is connected to.*--force/);

  // Its accelerometer is in g, and its last sample comes after an hour.
  const folder = dataFolder();
  const rows = [...parkedImu(0, 1000), { t: 3600 }].map(({ t }) => `${t},0,0,0,0,0,1`);
  fs.writeFileSync(path.join(folder, 'imu.csv'), ['t,wx,wy,wz,ax,ay,az', ...rows].join('\n'));
  fs.writeFileSync(path.join(folder, 'rig.json'), JSON.stringify({ ...PARKED_RIG, sensors: { imu: { type: 'imu' } } }));
  const began = performance.now();
  const report = await printed(() => replayRecording(folder, { ...flags, speed: '20' }));
  t.ok(performance.now() - began > 490);
  t.match(report, /of imu \(after.*Sent 1001 packets, 10.0 s of the recording/s);

  const slowly = printed(() => replayRecording(folder, { ...flags, session: 'stopped', speed: '0.1' }));
  await eventually(async () => (await server.state('stopped')).pose);
  // Only its own listener: tap's would end the test.
  process.listeners('SIGINT').at(-1)();
  t.match(await slowly, /Interrupted.\nSent \d{1,3} packets/);
  t.equal(process.exitCode, 130);
  process.exitCode = 0;
});

t.test('an estimator that throws is followed, and a worker that dies leaves a whole file', async (t) => {
  const { robot, recording } = await parked('doomed');
  await feed(robot, [...parkedImu(0, 10), { fault: 'throw' }]);
  await client.reset('doomed', { position: [0, 0, 0], orientation: [0, 0, 0, 1] });
  await feed(robot, parkedImu(10, 20));
  await eventually(() => fs.readFileSync(fileOf(recording)).includes('"nsec":95000000'));
  robot.sendJson({ fault: 'exit' });
  t.match(await ended('doomed'), { endedBy: 'worker_lost' });
  t.match(await play(fileOf(recording)), { verdict: 'All 20 poses equal', warnings: { length: 0 } });
});

t.test('the total, going idle, shutting down and crashing', async (t) => {
  const [capped] = await client.listRecordings('capped');
  const cut = fileOf({ ...capped, session: 'crashed' });
  fs.writeFileSync(cut, fs.readFileSync(fileOf(capped)).subarray(0, 50_000));
  t.match(await play(cut), { verdict: /^All \d\d poses equal/, warnings: [/cut short/] });

  const folder = path.dirname(cut);
  const used = () => fs.readdirSync(folder).reduce((sum, name) => sum + fs.statSync(path.join(folder, name)).size, 0);
  const filler = fileOf({ ...capped, session: 'filler' });
  fs.writeFileSync(filler, '');
  fs.truncateSync(filler, TOTAL - used() - 80_000);
  await feed((await parked('last', { maxBytes: 100_000 })).robot, parkedImu(0, 200));
  t.match(await ended('last'), { endedBy: 'total_cap' });
  await t.rejects(client.startRecording('last'), { status: 507, message: /recordingsTotalBytes/ });
  t.same([(await client.listRecordings('last')).length, used() <= TOTAL], [1, true]);
  fs.rmSync(filler);

  const [idle, open] = [await parked('idle'), await parked('open')];
  idle.robot.close();
  await ended('idle');
  await feed(open.robot, parkedImu(0, 30));
  await server.app.close();
  t.equal((await readIndexed(fileOf(open.recording)))['foxglove.PoseInFrame'].length, 30);
  const found = (await new RecordingStore({ folder }).list()).map(({ session, endedBy }) => [session, endedBy]);
  t.has(Object.fromEntries(found), { idle: 'idle', open: 'shutdown', crashed: 'unfinished', full: 'disk_full' });
});
