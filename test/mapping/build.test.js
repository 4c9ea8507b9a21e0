import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { buildMap } from '#src/cli/map/build-map.js';
import { evaluate } from '#src/evaluation/evaluate.js';
import { loadMap, MinsClient, openMap } from '#src/index.js';
import { mapRecording, openRecording, writeMapFolder } from '#src/mapping/index.js';
import { compose, invert, transformOf, transformPoint } from '#src/math/se3.js';
import { distance } from '#src/math/vec3.js';
import { readTum, writeRecording } from '#src/recordings/index.js';
import { simulate, warehouse } from '#src/simulator/index.js';
import { MAIN, minsIn } from '../support/cli.js';
import { packetsOf } from '../support/scenario.js';
import { dataFolder, startServer } from '../support/server.js';

const folder = dataFolder();
const at = (...names) => path.join(folder, ...names);
const mins = (...args) => minsIn(folder, args);
const filesIn = (name) => fs.readdirSync(at(name)).sort();
const contentsOf = (name) => filesIn(name).map((file) => fs.readFileSync(at(name, file), 'latin1'));

const site = warehouse({ aisles: 2, aisleLength: 12, people: 3 });
const rigWith = (type) => ({
  sensors: { imu: { type: 'imu' }, wheel: { type: 'wheel', input: 'twist' }, scan: { type } },
});
const drive = (type, duration, route, seed = 1, rig = rigWith(type)) =>
  simulate({
    rig,
    world: site.world,
    trajectory: site.route('round', route),
    seed,
    rest: 2,
    duration,
    sensors: { imu: { rate: 50 }, wheel: { rate: 20 }, scan: { rate: 5 } },
  });

const short = { laser: drive('laser', 7), lidar: drive('lidar', 6, { height: 0.6 }) };
for (const [type, simulation] of Object.entries(short))
  writeRecording(at(type), { rig: rigWith(type), packets: simulation.packets() });

t.test("a session's recording gives a map, in which a second robot finds itself and tracks", async (t) => {
  const server = await startServer(t);
  const client = new MinsClient(server.url);
  const first = drive('laser', 52);
  const surveyor = await client.connect('surveyor', { rig: rigWith('laser') });
  const { name } = await client.startRecording('surveyor');
  await surveyor.send(packetsOf(first));
  await surveyor.flush();
  await client.stopRecording('surveyor', name);
  await fs.promises.writeFile(at('round.mcap'), await client.downloadRecording('surveyor', name));
  await surveyor.close();

  const built = await mins('map', 'build', 'round.mcap', '--out', 'the site');
  t.match(built, {
    status: 0,
    stderr: /^$/,
    stdout: /drive is 4\d\.\d m long, with \d+ keyframes. Loops: [1-9]\d* kept/,
  });
  t.match(built.stdout, /mins map put NAME 'the site\/map.yaml'\n$/);
  t.notMatch(built.stdout, /Warning/);
  t.same(filesIn('the site'), ['map.pgm', 'map.png', 'map.yaml', 'trajectory.txt']);
  const poses = readTum(at('the site/trajectory.txt'));
  t.equal(poses.length, packetsOf(first, 'imu').filter((sample) => sample.t >= poses[0].t).length);
  const { positionRmse } = evaluate(poses, first.truth, { align: true });
  t.ok(positionRmse < 0.03, `the survey errs by ${positionRmse} m`);
  t.match(await mins('map', 'put', 'site', 'the site', '--server', server.url), { status: 0 });

  const second = drive('laser', 25, { from: 17, reverse: true }, 2);
  const robot = await client.connect('second', { rig: { ...rigWith('laser'), map: 'site' } });
  const subscriber = await server.subscribe('sessions=second');
  await robot.send(packetsOf(second));
  await robot.flush();
  await Promise.all([robot.close(), subscriber.catchUp()]);
  t.match((await client.getSession('second')).health, { frame: 'map', status: 'tracking', map: { state: 'tracking' } });
  const T_map_truth = compose(transformOf(poses[0]), invert(first.truth(poses[0].t)));
  // A level laser sees no height.
  const level = ([x, y]) => [x, y, 0];
  const errors = subscriber
    .ofType('pose')
    .filter(({ frame }) => frame === 'map')
    .map(({ t, position }) => distance(level(position), level(transformPoint(T_map_truth, second.truth(t).p))));
  t.ok(
    errors.length > 500 && Math.max(...errors) < 0.05,
    `${errors.length} poses err by up to ${Math.max(...errors)} m`,
  );
});

t.test('a LiDAR gives a cloud, or a grid, and only --force writes over files', async (t) => {
  const log = t.capture(console, 'log');
  const out = at('new', 'folder');
  await buildMap(at('lidar'), { out });
  t.match(log.args().join(), /No loop was closed[^]*a cloud of \d+ points in voxels of 0.1 m/);
  t.same(filesIn('new/folder'), ['map.pcd', 'map.png', 'trajectory.txt']);
  t.equal(loadMap(openMap(out)).surfaces.kind, 'cloud');

  const before = contentsOf('new/folder');
  await t.rejects(buildMap(at('lidar'), { out, grid: true }), /trajectory.txt exists.*--force/);
  t.same(contentsOf('new/folder'), before);
  await buildMap(at('lidar'), { out, grid: true, resolution: '0.1', force: true });
  t.match(loadMap(openMap(path.join(out, 'map.yaml'))).surfaces, { kind: 'grid', cell: 0.1 });
});

t.test('fixes anchor the map, and count as used', async (t) => {
  const log = t.capture(console, 'log');
  const origin = { lat: 48.1, lon: 11.6, alt: 520 };
  const rig = { origin, sensors: { ...rigWith('laser').sensors, roof: { type: 'gnss', noise: 0.02 } } };
  writeRecording(at('outdoors'), { rig, packets: drive('laser', 10, {}, 1, rig).packets() });
  await buildMap(at('outdoors'), { out: at('anchored') });
  const summary = log.args().join();
  t.match(summary, /given 5\d packets of roof[^]*anchored at 48.1,11.6,520,0/);
  t.notMatch(summary, /disabled|Warning/);
  t.same(loadMap(openMap(at('anchored'))).anchor, { ...origin, yaw: 0 });
});

t.test('what cannot work is refused by name, and nothing is written', async (t) => {
  const out = at('refused');
  const { scan, ...blind } = rigWith('laser').sensors;
  const rigOf = (name, sensors) => (fs.writeFileSync(at(name), JSON.stringify({ sensors })), at(name));
  fs.mkdirSync(at('odd/map.png'), { recursive: true });
  for (const [flags, message] of [
    [{ rig: rigOf('blind.json', blind) }, /no laser or LiDAR/],
    [{ rig: rigOf('off.json', { ...blind, scan: { ...scan, enabled: false } }) }, /no laser or LiDAR/],
    [{ rig: rigOf('near.json', { ...blind, scan: { ...scan, maxRange: 0.2 } }) }, /has no (scan|returns)/],
    [{ resolution: '5' }, /--resolution is 5/],
    [{ resolution: '5cm' }, /--resolution is "5cm"/],
    [{ out: '' }, /--out is empty/],
    [{ out: at('blind.json') }, /is not a folder/],
    [{ out: at('blind.json', 'below') }, /not a (folder|directory)/],
    [{ out: at('odd'), force: true }, /map.png is a folder/],
    [{ out: folder, force: true, rig: rigOf('map.yaml', { ...blind, scan }) }, /map.yaml is the rig/],
  ])
    await t.rejects(buildMap(at('laser'), { out, ...flags }), message);
  t.notOk(fs.existsSync(out));
});

t.test('the files have the anchor and the resets, and a failed write leaves the earlier map', async (t) => {
  // The IMU's stream breaks off for long enough to reset the filter.
  const packets = [0, 100].flatMap((shift) => packetsOf(short.laser).map((each) => ({ ...each, t: each.t + shift })));
  writeRecording(at('broken'), { rig: rigWith('laser'), packets });
  const [recording, shares] = [openRecording(at('broken')), []];
  const built = await mapRecording(recording, recording.rig(), { onProgress: (share) => shares.push(share) });
  t.ok(shares.every((share, k) => share >= (shares[k - 1] ?? 0) && share <= 1) && shares.at(-1) > 0.99);

  const anchor = { lat: 48.1, lon: 11.6, alt: 520, yaw: 0 };
  writeMapFolder(at('kept'), { ...built, survey: { ...built.survey, anchor } });
  t.same(loadMap(openMap(at('kept'))).anchor, anchor);
  const text = fs.readFileSync(at('kept/trajectory.txt'), 'utf8');
  t.match(text, /^#.*48\.1.*11\.6/m);
  t.equal(text.match(/^#.*reset/gim).length, 1);
  t.match(text, /^[67]\S* .*\n#.*reset.*\n(#.*\n)*10\d/im);

  const before = contentsOf('kept');
  function* trajectory() {
    yield* built.survey.trajectory;
    throw new Error('no room');
  }
  const failing = { ...built, survey: { ...built.survey, trajectory: trajectory() } };
  t.throws(() => writeMapFolder(at('kept'), failing, { force: true }), /no room/);
  t.same(contentsOf('kept'), before);
});

t.test('an interrupt while the files are written leaves a whole map', async (t) => {
  fs.mkdirSync(at('stopped'));
  const child = spawn(process.execPath, [MAIN, 'map', 'build', at('laser'), '--out', at('stopped')]);
  const watcher = fs.watch(at('stopped'), () => (watcher.close(), child.kill('SIGINT')));
  await once(child, 'exit');
  watcher.close();
  t.ok(child.killed);
  t.same(filesIn('stopped'), ['map.pgm', 'map.png', 'map.yaml', 'trajectory.txt']);
});
