import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { parse, stringify } from 'yaml';
import { rigAndMapsOf } from '#src/cli/flags/map-source.js';
import { loadMap, MinsClient, openMap } from '#src/index.js';
import { writeGrid, writePcd } from '#src/maps/index.js';
import { EnuFrame } from '#src/math/geodesy.js';
import { apply } from '#src/math/mat3.js';
import { toQuaternion, yawRotation } from '#src/math/so3.js';
import { distance } from '#src/math/vec3.js';
import { openRecording, readTum, writeRecording } from '#src/recordings/index.js';
import { simulate, warehouse } from '#src/simulator/index.js';
import { minsIn } from '../support/cli.js';
import { linesIn } from '../support/exports.js';
import { packetsOf } from '../support/scenario.js';
import { dataFolder, startServer } from '../support/server.js';

const folder = dataFolder();
const at = (...names) => path.join(folder, ...names);
const mins = (...args) => minsIn(folder, args);
function write(name, content) {
  fs.mkdirSync(path.dirname(at(name)), { recursive: true });
  fs.writeFileSync(at(name), content);
}

const site = warehouse({ aisles: 3, aisleLength: 12 });
const { image, keys } = writeGrid(site.grid());
const YAML = stringify({ image: '/home/elsewhere/floor.pgm', ...keys, vendor: 'kept' });
write('site/floor.pgm', image);
write('site/floor.yaml', YAML);
write('site/rig.yaml', 'sensors: {}');
write('hall.pcd', writePcd(site.cloud(0.5)));

const T_imu_sensor = [
  [1, 0, 0, 0],
  [0, 1, 0, 0],
  [0, 0, 1, 0.3],
  [0, 0, 0, 1],
];
const sensors = {
  imu: { type: 'imu' },
  wheel: { type: 'wheel', input: 'twist' },
  scan: { type: 'laser', T_imu_sensor },
};
const simulation = simulate({
  rig: { sensors },
  world: site.world,
  trajectory: site.route('round'),
  seed: 1,
  rest: 2,
  duration: 14,
});
const packets = packetsOf(simulation);
const truth = packets
  .filter(({ sensor }) => sensor === 'wheel')
  .map(({ t }) => ({ t, position: simulation.truth(t).p, orientation: toQuaternion(simulation.truth(t).R) }));
writeRecording(at('drive'), { rig: { sensors }, packets, truth });
const initialState = { ...simulation.initialState('local'), frame: 'map' };

t.test('a map is found by its file or its folder, and a rig gets it by a flag or by its key', async (t) => {
  t.same(openMap(at('site')).paths, [at('site/floor.yaml'), at('site/floor.pgm')]);
  write('lonely/a.yaml', YAML);
  write('lonely/b.ply', '');
  for (const [place, message] of [
    ['site/floor.pgm', /only the image.*floor\.yaml/],
    ['site/rig.yaml', /names no image/],
    ['lonely/a.yaml', /floor\.pgm, which is not there/],
    ['lonely', /several maps: a\.yaml, b\.ply/],
    ['drive', /holds no map/],
    ['none.pcd', /cannot be read/],
  ])
    t.throws(() => openMap(at(place)), { message }, place);

  const choose = (rig, flags) => {
    write('own/rig.json', JSON.stringify({ sensors, ...rig }));
    const chosen = rigAndMapsOf(at('own'), openRecording(at('own')), flags);
    return [chosen.rig.map, ...chosen.sources.map(({ file }) => file.paths[0])];
  };
  const map = [at('hall.pcd')];
  t.same(choose({ initialState }, { map }), ['hall', ...map]);
  t.throws(() => choose({ map: 'b1' }, {}), { message: /needs the map b1.*--map/ });
  write('own/map.pcd', fs.readFileSync(map[0]));
  t.same(choose({ map: 'b1' }, {}), ['b1', at('own/map.pcd')]);
  t.same(choose({ map: 'b1' }, { map }), ['b1', ...map]);
  t.same(choose({}, {}), [undefined]);
  t.throws(() => choose({}, { sigma: '0.1' }), { message: /--sigma describes a map/ });
  t.throws(() => choose({}, { map, sigma: '5' }), { message: /^--sigma is 5/ });
  t.throws(() => choose({}, { map, anchor: '48,11' }), { message: /lat,lon,alt,yaw/ });
  t.throws(() => choose({}, { map, anchor: '48,11,0,90' }), { message: /^--anchor's yaw is 90/ });
  t.throws(() => choose({}, { map: [...map, ...map] }), { message: /2 times/ });
});

t.test('run and eval give all poses in the map, also those from before the place was found', async (t) => {
  const [run, evaluated, refused] = await Promise.all([
    mins('run', 'drive', '--map', 'site'),
    mins('eval', 'drive', '--map', 'site/floor.yaml', '--json'),
    mins('run', 'drive', '--map', 'site', '--out', 'site/floor.pgm'),
  ]);
  t.match(run.stdout, /map site was found after \d+\.\d s[^]*in the map frame/);
  t.ok(Number(/as written +(\S+)/.exec(run.stdout)[1]) < 0.3);
  t.ok(readTum(at('trajectory.txt'))[0].t < 3);
  t.equal(JSON.parse(evaluated.stdout).alignment, 'none', 'the map ties the run to the truth');
  t.match(refused, { status: 1, stderr: /is part of the map/ });
});

t.test('maps are put, listed, got back with their hash, and deleted', async (t) => {
  const { url } = await startServer(t);
  const client = new MinsClient(url);
  const map = (...args) => mins('map', ...args, '--server', url);
  const [grid, cloud] = await Promise.all([
    map('put', 'floor', 'site', '--anchor', '-33.9,151.2,20,0.5'),
    map('put', 'hall', 'hall.pcd', '--sigma', '0.1'),
  ]);
  t.match(grid.stdout, /^Stored the map floor: a grid of .* anchored at -33.9,151.2,20,0.5/);
  t.match(cloud.stdout, /^Stored the map hall: a cloud/);
  await client.putSession('amr', { sensors, map: 'floor' });
  const [list, inUse] = await Promise.all([
    map('list'),
    map('delete', 'floor'),
    map('get', 'floor', '--out', 'copy'),
    map('get', 'hall', '--out', 'copy/other.pcd'),
  ]);
  t.match(list.stdout, /floor +grid .* amr\nhall +cloud .* 0\.1 /);
  t.match(inUse, { status: 1, stderr: /amr/ });
  t.match(parse(fs.readFileSync(at('copy/floor.yaml'), 'utf8')), { image: 'floor.pgm', ...keys, vendor: 'kept' });
  for (const [name, file] of [
    ['floor', 'copy/floor.yaml'],
    ['hall', 'copy/other.pcd'],
  ]) {
    t.equal(loadMap(openMap(at(file))).hash, (await client.getMapInfo(name)).hash);
    t.match(await client.putMap(name, openMap(at(file))), { result: 'unchanged' });
  }
  t.equal(Buffer.from(await client.getMapImage('hall')).toString('latin1', 1, 4), 'PNG');
  const [again, deleted] = await Promise.all([map('get', 'floor', '--out', 'copy'), map('delete', 'hall')]);
  t.match(again, { status: 1, stderr: /exists.*--force/ });
  t.equal(deleted.status, 0);
  await t.rejects(client.downloadMap('hall'), { code: 'unknown_map' });
});

t.test("a session's file replays bit for bit in its maps, and names one that is missing", async (t) => {
  const { url } = await startServer(t);
  const client = new MinsClient(url);
  write('site2/floor.pgm', image);
  write('site2/floor.yaml', `${YAML}sigma: 0.2\n`);
  await client.putMap('floor', openMap(at('site')));
  const robot = await client.connect('amr', { rig: { sensors, map: 'floor', initialState } });
  const send = async (from, to) => {
    await robot.send(packets.filter(({ t }) => t >= from && t < to));
    await robot.flush();
  };
  await send(0, 2);
  const { name } = await client.startRecording('amr');
  await send(2, 3);
  const { hash } = await client.putMap('floor', openMap(at('site2')));
  await send(3, 4);
  await robot.close();
  await client.stopRecording('amr', name);
  await fs.promises.writeFile(at('amr.mcap'), await client.downloadRecording('amr', name));

  const replay = (...args) => mins('replay', ...args, '--to', url, '--speed', 'max');
  const [exact, other, without, clash, fresh, kml, anchored] = await Promise.all([
    mins('run', 'amr.mcap', '--map', 'site2', '--map', 'site', '--out', 'exact.txt'),
    mins('run', 'amr.mcap', '--map', 'site', '--out', 'other.txt'),
    mins('run', 'amr.mcap'),
    replay('amr.mcap', '--map', 'site'),
    replay('drive', '--map', 'site', '--session', 'fresh'),
    mins('run', 'amr.mcap', '--map', 'site', '--out', 'amr.kml'),
    mins('run', 'amr.mcap', '--map', 'site', '--anchor', '48,11,500,1', '--out', 'amr.geojson'),
  ]);
  t.match(exact.stdout, /All \d+ poses equal the recorded ones/);
  t.match(
    other.stdout,
    new RegExp(`differ from the recorded ones.\\nThe session had a map with the hash ${hash.slice(0, 12)}`),
  );
  t.match(without, { status: 1, stderr: /mins map get floor/ });
  t.match(kml, { status: 1, stdout: /^$/, stderr: /the map has no anchor/ });
  t.equal(anchored.status, 0);
  const [[[lon, lat, alt]]] = linesIn(JSON.parse(fs.readFileSync(at('amr.geojson'), 'utf8')));
  const start = new EnuFrame({ lat: 48, lon: 11, alt: 500 }).toEnu({ lat, lon, alt });
  t.ok(distance(start, apply(yawRotation(1), truth[0].position)) < 0.5);
  t.match(clash, { status: 1, stderr: /differs from the server's map floor/ });
  t.match(fresh.stdout, /ended tracking in the map frame/);
  t.match(await client.listMaps(), [
    { name: 'floor', hash },
    { name: /^replay-/, sessions: ['fresh'] },
  ]);
});
