// One demo, with tokens as under Compose, serves all of these.
import t from 'tap';
import { MinsClient } from '#src/client/index.js';
import { DEMO_ROBOTS, simulateRobot } from '#src/cli/serve/demo/robots.js';
import { packGrid, writeGrid } from '#src/maps/formats/index.js';
import { startServer } from '#src/server/listen.js';
import { loadSettings } from '#src/server/settings.js';
import { warehouse } from '#src/simulator/index.js';
import { serve } from '../support/serve.js';
import { dataFolder, eventually, PARKED_RIG, parkedImu } from '../support/server.js';
import { composeTokens, startMonitoring, testMonitoring } from './monitoring.js';

const dataDir = dataFolder();

/** Lets `use` have the data folder while the demo does not run. */
async function withFolder(use) {
  const server = await startServer(await loadSettings({ dataDir, port: '0', workers: '1', logLevel: 'error' }));
  try {
    return await use(new MinsClient(server.url));
  } finally {
    await server.close();
  }
}

// A user's session and map with names of the demo's, and a session that a killed demo has left.
await withFolder(async (client) => {
  const robot = await client.connect('demo-car', { rig: PARKED_RIG });
  await robot.send(parkedImu(0, 1));
  await robot.close();
  await client.putSession('demo-drone', simulateRobot(DEMO_ROBOTS.find(({ name }) => name === 'drone')).rig);
  await client.putMap('demo-warehouse', packGrid(writeGrid(warehouse({ aisles: 1 }).grid(0.2))));
});

const tokens = await composeTokens();
const server = serve(t, ['--demo', '--token-file', tokens.file, '--data-dir', dataDir, '--max-load', '99']);
const url = await server.url();
const client = new MinsClient(url, { token: tokens.viewer });
const monitoring = startMonitoring(t, url, tokens);

t.test('the demo shows five sensors, calibration, late GNSS and a diagnosis, on one map', async (t) => {
  await eventually(() => server.output.stdout.includes('Ctrl-C'));
  t.ok(server.output.stdout.split('\n').filter(Boolean)[1].endsWith(`dashboard: ${url}/`));
  // A busy server may still be working through a robot's head start.
  const readyAt = new Map(DEMO_ROBOTS.map(({ name, headStart = 3 }) => [`demo-${name}`, headStart]));
  const robots = await eventually(async () => {
    const list = (await client.listSessions()).filter(({ sockets }) => sockets === 1);
    return (
      list.length === DEMO_ROBOTS.length && list.every(({ id, health }) => health.t > (readyAt.get(id) ?? 3)) && list
    );
  });
  const healthOf = (id) => robots.find((robot) => robot.id === id).health;
  for (const { id, pose, badPackets, health } of robots.filter(({ health }) => !health.map)) {
    t.has({ pose, badPackets }, { pose: { status: 'tracking', frame: 'enu' }, badPackets: 0 }, id);
    t.same(health.origin, robots[0].health.origin);
    t.same(
      health.diagnoses.map(({ code }) => code),
      id === 'demo-tractor' ? ['wheel_unit'] : [],
    );
  }
  const fused = Object.entries(healthOf('demo-rover').sensors).filter(([, { fused }]) => fused > 0);
  t.same(fused.map(([name]) => name).sort(), ['camera', 'gnss', 'imu', 'lidar', 'wheel']);
  const radii = ({ sensors }) => sensors.wheel.radii;
  const stated = radii(simulateRobot(DEMO_ROBOTS[0]).rig);
  const found = radii((await client.getCalibration('demo-rover')).rig);
  const errorOf = (values) => Math.hypot(...values.map((radius) => radius - DEMO_ROBOTS[0].sensors.wheel.radii[0]));
  t.ok(errorOf(found) < errorOf(stated) / 2, 'the wheels are being calibrated');
  t.ok(healthOf('demo-car-2').sensors.gnss.delay > 0.8);
});

t.test('two robots are in one warehouse, and one of them has found itself there', async (t) => {
  for (const robot of DEMO_ROBOTS.filter(({ place }) => place)) {
    const { pose, health, badPackets } = await eventually(async () => {
      const state = await client.getSession(`demo-${robot.name}`);
      return state.pose?.frame === 'map' && state;
    });
    t.has(
      { pose, health, badPackets },
      { pose: { status: 'tracking' }, health: { map: { name: 'demo-warehouse-2' } }, badPackets: 0 },
    );
    const truth = simulateRobot(robot, 'any').truePose(pose.t).position;
    t.ok(Math.hypot(pose.position[0] - truth[0], pose.position[1] - truth[1]) < 0.2, robot.name);
  }
  t.notOk((await client.getConfig('demo-stocker')).initialState);
});

testMonitoring(t, monitoring);

t.test("SIGINT ends it, and only the user's session and map are left", async (t) => {
  server.child.kill('SIGINT');
  const { code, stderr } = await server.ended;
  t.equal(code, 0);
  t.same(
    stderr.split('\n').filter((line) => line && !/"session":"demo-tractor"|"audit":true/.test(line)),
    [],
  );
  t.notMatch(stderr, '"token":"demo"', "the demo's own set-up is not audited");
  const [left, maps] = await withFolder((client) => Promise.all([client.listSessions(), client.listMaps()]));
  t.same(
    maps.map(({ name, bounds }) => [name, bounds.most[1] < 15]),
    [['demo-warehouse', true]],
  );
  t.same(
    left.map(({ id, health }) => [id, health.sensors.imu.received]),
    [['demo-car', parkedImu(0, 1).length]],
  );
});
