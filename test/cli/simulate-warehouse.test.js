import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import t from 'tap';
import { runSimulation } from '#src/cli/simulate/run-simulation.js';
import { MinsClient } from '#src/client/index.js';
import { Estimator } from '#src/estimator/index.js';
import { loadMap } from '#src/maps/formats/index.js';
import { openRecording, readRig, readTum } from '#src/recordings/index.js';
import { openMap } from '#src/recordings/map-files.js';
import { startServer } from '../support/server.js';

const rigWith = (type, keys) => ({
  ...keys,
  sensors: { imu: { type: 'imu' }, wheel: { type: 'wheel', input: 'twist' }, scan: { type } },
});

function project(t) {
  const at = (...names) => path.join(folder, ...names);
  const [folder, log, error] = [t.testdir(), t.capture(console, 'log'), t.capture(console, 'error')];
  async function run(rig, flags, scenario = {}) {
    fs.writeFileSync(at('rig.json'), JSON.stringify(rig));
    fs.writeFileSync(at('scenario.json'), JSON.stringify(scenario));
    await runSimulation(at('rig.json'), { duration: '2', scenario: at('scenario.json'), ...flags });
    return [...log.args(), ...error.args()].join('\n');
  }
  return { at, run };
}

t.test("a recording has its map, and is estimated in that map's frame", async (t) => {
  const { at, run } = project(t);
  for (const [type, files] of [
    ['laser', ['map.pgm', 'map.yaml']],
    ['lidar', ['map.pcd']],
  ]) {
    await run(rigWith(type), { route: 'round', out: at('out'), force: true }, { warehouse: { aisles: 2, people: 2 } });
    t.same(
      fs.readdirSync(at('out')).filter((name) => name.startsWith('map')),
      files,
    );
    const [rig, map] = [readRig(at('out/rig.yaml')), loadMap(openMap(at('out')))];
    t.equal(rig.map, `sim-${map.hash.slice(0, 8)}`);
    const estimator = new Estimator(rig, { map });
    for (const { packet } of openRecording(at('out')).packets(rig)) estimator.push(packet);
    const [{ position }, truth] = [estimator.pose(), readTum(at('out/truth.txt')).at(-1).position];
    t.match(estimator.health(), { frame: 'map', map: { state: 'tracking' } });
    t.ok(Math.hypot(position[0] - truth[0], position[1] - truth[1]) < 0.05, type);
  }
});

t.test("a server gets the map first, and keeps a user's own", async (t) => {
  const { run } = project(t);
  const { url } = await startServer(t);
  const client = new MinsClient(url);
  const [flags, origin] = [
    { route: 'aisle', to: url, speed: 'max' },
    { lat: 48, lon: 11, alt: 500 },
  ];
  t.match(await run(rigWith('laser', { origin }), flags), /sim-0 ended tracking in the map frame/);
  t.match(await client.listMaps(), [{ name: /^sim-\w{8}$/, anchor: { ...origin, yaw: 0 }, sessions: ['sim-0'] }]);

  const [named, smaller] = [rigWith('laser', { map: 'floor' }), { warehouse: { aisles: 1 } }];
  await run(named, flags);
  const { hash } = await client.getMapInfo('floor');
  await t.rejects(run(named, flags, smaller), /is floor, which the server has with other content.*--force/);
  t.has(await client.getMapInfo('floor'), { hash, sessions: ['sim-0'] }, 'nothing has changed');
  await run(named, { ...flags, force: true }, smaller);
  t.not((await client.getMapInfo('floor')).hash, hash);
});

t.test('the route is on the floor if the scanner is high enough', async (t) => {
  const { at, run } = project(t);
  const heightOf = async (rig) => {
    await run(rig, { route: 'aisle', duration: '0.1', out: at('out'), force: true });
    return Math.round(1000 * readTum(at('out/truth.txt'))[0].position[2]) + 0;
  };
  const example = readRig(fileURLToPath(new URL('../../config/rigs/laser.yaml', import.meta.url)));
  t.same([await heightOf(example), await heightOf(rigWith('laser'))], [0, 200]);
});

t.test('what does not fit is refused by name', async (t) => {
  const { at, run } = project(t);
  const [rig, out] = [rigWith('laser'), at('out')];
  await t.rejects(run(rigWith('pose'), { route: 'round', out }), /needs a laser or a LiDAR/);
  await t.rejects(run(rig, { route: 'round', trajectory: 'car', out }), /trajectory does not go with a warehouse/);
  await t.rejects(run(rig, { route: '', out }), /route is ""/);
  await t.rejects(run(rig, { out }, { route: 7 }), /route /);
  await t.rejects(run(rig, { out }, { warehouse: { isles: 3 } }), /warehouse\.isles.*aisles/);
  t.notOk(fs.existsSync(out));
  t.match(await run({ ...rig, map: 'floor' }, { trajectory: 'rover', out }), /Warning: .* do not see the rig's map/);
});
