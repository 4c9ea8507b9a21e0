// How one server's sessions get, keep and change their maps.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { gunzipSync, gzipSync } from 'node:zlib';
import t from 'tap';
import { loadMap } from '#src/maps/formats/index.js';
import { estimateRecording } from '#src/offline/estimate.js';
import { openRecording } from '#src/recordings/index.js';
import { inProject } from '../../support/serve.js';
import { dataFolder, eventually, FAULTY_WORKER, PARKED_RIG, parkedImu, startServer } from '../../support/server.js';
import { download, floorCloud, logInto, mapHashOf, metricOf } from '../../support/stored-maps.js';
import { putMap, raceDeletion, rigIn, roomGrid } from '../../support/stored-maps.js';

const fixture = (name) => new URL(`../../fixtures/${name}`, import.meta.url);

async function drive(robot, from, to) {
  robot.sendJson(parkedImu(from, to));
  await robot.flush();
}

t.test('robots share a map, move over to new content, and keep it from being deleted', async (t) => {
  const server = await startServer(t, { workers: 2, workerScript: FAULTY_WORKER });
  const { request } = server;
  t.match(await request('PUT', '/v1/sessions/a', rigIn('hall')), {
    status: 400,
    body: { code: 'bad_rig', path: 'map', fix: /PUT its file to \/v1\/maps\/hall/ },
  });
  t.equal((await request('GET', '/v1/sessions/a')).status, 404);

  const [first] = [await putMap(server, 'hall'), await putMap(server, 'twin')];
  const [a] = await Promise.all(
    Object.entries({ a: 'hall', b: 'hall', c: 'twin' }).map(([id, map]) => server.robot(id, rigIn(map))),
  );
  const hashes = () => Promise.all(['a', 'b', 'c'].map((id) => mapHashOf(server, id)));
  t.same(await hashes(), Array(3).fill(first.hash));
  t.equal(await metricOf(server, 'maps_loaded'), 1, 'one copy, whatever its names and workers');

  const streams = await Promise.all(['json', 'msgpack'].map((each) => server.subscribe(`sessions=a&encoding=${each}`)));
  await drive(a, 0, 100);
  const second = await putMap(server, 'hall', floorCloud());
  t.has(second, { result: 'replaced', sessions: ['a', 'b'] });
  t.same(await hashes(), [second.hash, second.hash, first.hash]);
  await drive(a, 100, 200);
  t.has((await server.state('a')).health, { resets: 0, frame: 'map', sensors: { imu: { received: 200 } } });
  for (const stream of streams)
    t.has(await eventually(() => stream.ofType('pose')[199]), { frame: 'map', t: 199 / 200 });
  const { state } = (await server.state('a')).health.map;
  t.equal(await metricOf(server, `session_map_state{session="a",map="hall",state="${state}"}`), 1);
  t.equal(await metricOf(server, 'session_aligned{session="a"}'), 1);

  a.sendJson({ ...parkedImu(200, 201)[0], fault: 'throw' });
  await a.flush();
  t.equal(await mapHashOf(server, 'a'), second.hash, 'after the estimator threw');
  a.sendJson({ ...parkedImu(201, 202)[0], fault: 'exit' });
  await a.closed;
  t.equal(await mapHashOf(server, 'a'), second.hash, 'after the worker died');
  t.equal(await metricOf(server, 'map_load_seconds_count'), 0, 'nothing was built twice');

  t.match(await request('DELETE', '/v1/maps/hall'), {
    status: 409,
    body: { code: 'map_in_use', message: /by a, b\./ },
  });
  t.equal((await request('PUT', '/v1/sessions/a', rigIn('none'))).status, 400);
  t.equal(await mapHashOf(server, 'a'), second.hash);
  await request('PUT', '/v1/sessions/a', rigIn('twin'));
  await request('PUT', '/v1/sessions/b', PARKED_RIG);
  await request('DELETE', '/v1/sessions/c');
  t.equal(await mapHashOf(server, 'a'), first.hash);
  t.same(
    (await request('GET', '/v1/maps')).body.maps.map(({ sessions }) => sessions),
    [[], ['a']],
  );
  t.equal((await request('DELETE', '/v1/maps/hall')).status, 204);
  t.equal(await metricOf(server, 'maps_loaded'), 1);

  for (const headStartMs of [-2, 0, 2])
    t.match(
      await raceDeletion(server, server, headStartMs),
      /^(201,409|400,204)$/,
      'a rig and a DELETE never both win',
    );
});

t.test('an idle session frees its map, still uses it, and wakes in its newest content', async (t) => {
  const server = await startServer(t, { idleSeconds: 0.1 });
  await putMap(server, 'hall');
  await server.request('PUT', '/v1/sessions/a', rigIn('hall'));
  await eventually(async () => (await metricOf(server, 'maps_loaded')) === 0);
  t.equal((await server.request('DELETE', '/v1/maps/hall')).status, 409);
  const { hash } = await putMap(server, 'hall', floorCloud());
  await eventually(async () => (await metricOf(server, 'maps_loaded')) === 0);
  await server.socket('/v1/sessions/a/ingest');
  t.has((await server.state('a')).health, { resets: 0, map: { hash } });
});

t.test('maps outlast a restart; one that is damaged or lost costs no session, and can be put again', async (t) => {
  let server = await startServer(t);
  const { dataDir } = server;
  const folder = path.join(dataDir, 'maps');
  const { hash } = await putMap(server, 'hall');
  await drive(await server.robot('a', rigIn('hall')), 0, 100);
  const flip = (file) => fs.writeFileSync(file, fs.readFileSync(file).fill('B', 100, 101));
  for (const [k, spoil] of [flip, (file) => fs.rmSync(file)].entries()) {
    await server.app.close();
    spoil(
      path.join(
        folder,
        fs.readdirSync(folder).find((name) => name.endsWith('.file')),
      ),
    );
    fs.writeFileSync(path.join(folder, `gone.${hash}.1-a.file`), 'what a crash left');
    const log = [];
    server = await startServer(t, { dataDir, ...logInto(log) });
    await drive(await server.robot('a', rigIn('hall')), 100 * (k + 1), 100 * (k + 2));
    t.equal(await mapHashOf(server, 'a'), undefined);
    t.match(
      log.filter(({ level }) => level >= 50),
      { length: 1, 0: { map: 'hall', msg: /go on without it/ } },
    );
    t.match(await server.request('GET', '/v1/maps/hall/file'), { status: 500, body: { fix: /PUT its file/ } });
    t.has(await putMap(server, 'hall'), { result: 'replaced', hash });
    t.has((await server.state('a')).health, { map: { hash }, sensors: { imu: { received: 100 * (k + 2) } } });
    t.equal(fs.readdirSync(folder).length, 2);
  }
});

for (const version of [1, 2])
  t.test(`a folder with a map of format ${version} opens whole`, async (t) => {
    const file = fixture(`map-folder-${version}.json.gz`);
    if (process.env.WRITE_FIXTURE && version === 2) {
      const writer = await startServer(t);
      await putMap(writer, 'hall?lat=48&lon=11&alt=500&yaw=0.5');
      await writer.app.close();
      const names = [
        'sessions.mdb',
        ...fs.readdirSync(path.join(writer.dataDir, 'maps')).map((name) => `maps/${name}`),
      ];
      const entries = names.map((name) => [name, fs.readFileSync(path.join(writer.dataDir, name), 'base64')]);
      fs.writeFileSync(file, gzipSync(JSON.stringify(entries)));
    }
    const dataDir = dataFolder();
    fs.mkdirSync(path.join(dataDir, 'maps'));
    for (const [name, bytes] of JSON.parse(gunzipSync(fs.readFileSync(file))))
      fs.writeFileSync(path.join(dataDir, name), bytes, 'base64');
    const server = await startServer(t, { dataDir });
    await server.robot('a', rigIn('hall'));
    t.equal(String((await download(server, '/v1/maps/hall/file')).bytes), roomGrid());
    const again = await putMap(server, 'hall?lat=48&lon=11&alt=500&yaw=0.5');
    t.has(again, { result: 'unchanged', hash: await mapHashOf(server, 'a'), anchor: { yaw: 0.5 } });
  });

t.test("a recording notes its maps' hashes, and is played back in those maps", async (t) => {
  const clouds = [floorCloud(20), floorCloud(30)];
  const server = await startServer(t);
  await putMap(server, 'hall', clouds[0]);
  const robot = await server.robot('a', rigIn('hall'));
  const { name } = (await server.request('POST', '/v1/sessions/a/recordings')).body;
  await drive(robot, 0, 10);
  await putMap(server, 'hall', clouds[1]);
  await drive(robot, 10, 20);
  await server.request('PUT', '/v1/sessions/a', { ...rigIn('hall'), gravity: 9.8 });
  await drive(robot, 0, 10);
  await server.request('POST', `/v1/sessions/a/recordings/${name}/stop`);
  const { bytes } = await download(server, `/v1/sessions/a/recordings/${name}`);
  if (process.env.WRITE_FIXTURE) fs.writeFileSync(fixture('session-2.mcap.gz'), gzipSync(bytes));

  const folder = dataFolder();
  const save = (file, content) => (fs.writeFileSync(path.join(folder, file), content), path.join(folder, file));
  const [first, second] = clouds.map((cloud) => loadMap({ type: 'cloud', bytes: cloud }));
  for (const content of [gunzipSync(fs.readFileSync(fixture('session-2.mcap.gz'))), bytes]) {
    const recording = openRecording(save('a.mcap', content));
    const noted = [recording.start, ...recording.steps()].flatMap(({ type, map }) => (map ? [[type, map]] : []));
    t.same(noted, [
      ['start', first.hash],
      ['map', second.hash],
      ['restart', second.hash],
    ]);
    const { playback } = await estimateRecording(recording, recording.rig(), { maps: [first] });
    t.same(playback.missingMaps, [{ recorded: second.hash, used: first.hash }]);
    const { estimator } = await estimateRecording(recording, recording.rig(), { maps: [first, second] });
    t.equal(estimator.health().map.hash, second.hash);
  }
  const flags = ['--map', save('1.pcd', clouds[0]), '--map', save('2.pcd', clouds[1])];
  const run = spawnSync(process.execPath, [inProject('dist/cli/main.js'), 'run', 'a.mcap', ...flags], { cwd: folder });
  t.match(String(run.stdout), /All 30 poses equal the recorded ones/);
});
