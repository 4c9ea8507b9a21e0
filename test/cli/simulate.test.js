import fs from 'node:fs';
import path from 'node:path';
import { decode } from 'fast-png';
import t from 'tap';
import { runSimulation } from '#src/cli/simulate/run-simulation.js';
import { toQuaternion } from '#src/math/so3.js';
import { openRecording, readRig, readTum, writeTum } from '#src/recordings/index.js';
import { builtInTrajectory, miscalibrate, simulate } from '#src/simulator/index.js';
import { minsIn } from '../support/cli.js';
import { largestDifference } from '../support/numeric.js';
import { mount, packetsOf } from '../support/scenario.js';
import { startServer } from '../support/server.js';

const mins = (cwd, line) => minsIn(cwd, line.split(' '));
const fixture = (name) => fs.readFileSync(new URL(`../fixtures/${name}`, import.meta.url));

const imu = { type: 'imu' };
const wheel = { type: 'wheel', input: 'speed', T_imu_sensor: mount([0, 0, 0.2], [-1, 0, -0.4]) };
const CAR = { sensors: { imu, wheel, gnss: { type: 'gnss', noise: 0.1, topic: '/gps/fix' } } };

/** A folder with a rig, and the command in this process. */
function project(t, rig = CAR, files = {}) {
  const folder = t.testdir({ 'rig.json': JSON.stringify(rig), ...files });
  const at = (...names) => path.join(folder, ...names);
  const [log, error] = [t.capture(console, 'log'), t.capture(console, 'error')];
  const text = (calls) => calls.args().join('\n');
  async function run(flags) {
    await runSimulation(at('rig.json'), { trajectory: 'car', duration: '2', out: at('out'), ...flags });
    return { stdout: text(log), stderr: text(error) };
  }
  const packets = (name = 'out') =>
    [...openRecording(at(name)).packets(readRig(at(name, 'rig.yaml')))].map(({ packet }) => packet);
  return { folder, at, run, packets };
}

t.test('a recording along a TUM file is estimated well, in the body frame', async (t) => {
  const { folder, at } = project(t, { ...CAR, T_imu_body: wheel.T_imu_sensor });
  const road = builtInTrajectory('car');
  const pose = (time) => ({ t: 1.7e9 + time, position: road.at(time).p, orientation: toQuaternion(road.at(time).R) });
  // The gap before the last pose lies beyond the duration.
  writeTum(at('road.tum'), [...Array.from({ length: 24 }, (_, k) => pose(k / 2)), pose(30)]);
  const made = await mins(folder, 'simulate rig.json --trajectory road.tum --duration 10 --delay gnss=0.2 --out out');
  t.match(made, { status: 0, stdout: /leaves the file by 0\.0\d+ m RMS/ });
  const truth = readTum(at('out/truth.txt'));
  t.same([truth.length, truth[1000].t], [2001, 1.7e9 + 5]);
  t.ok(largestDifference(truth[1000].position, pose(5).position) < 0.05);
  const { stdout } = await mins(folder, 'run out');
  t.ok(Number(/as written +(\S+)/.exec(stdout)[1]) < 0.2);
});

t.test('flags override the scenario, and packets are read back in their order of arrival', async (t) => {
  const scenario =
    'seed: 9\nstartTime: 100\npace: 0.5\nsensors: {gnss: {delay: 5, dropRate: 0.1, outages: [[0, 0.2]]}}';
  const { at, run, packets } = project(t, CAR, { 'scenario.yaml': scenario });
  const faults = { rate: ['gnss=20'], delay: ['gnss=0.3'], jitter: ['gnss=0.2'], outage: ['gnss=1-1.5'] };
  await run({ scenario: at('scenario.yaml'), seed: '4', noiseScale: ['wheel=3', '2'], ...faults });
  const outages = [
    [0, 0.2],
    [1, 1.5],
  ];
  const gnss = { rate: 20, delay: 0.3, jitter: 0.2, dropRate: 0.1, noiseScale: 2, outages };
  const sensors = { gnss, imu: { noiseScale: 2 }, wheel: { noiseScale: 3 } };
  const simulation = simulate({
    rig: CAR,
    trajectory: 'car',
    seed: 4,
    duration: 2,
    startTime: 100,
    pace: 0.5,
    sensors,
  });
  t.equal(JSON.stringify(packets()), JSON.stringify(packetsOf(simulation)));
  t.ok(
    packetsOf(simulation, 'gnss').some((fix, k, all) => fix.t < all[k - 1]?.t),
    'some fixes were overtaken',
  );
});

t.test('version 1 of the arrival times is read, and a later one refused', async (t) => {
  const { at, packets } = project(t, CAR, {
    out: {
      'rig.yaml': 'sensors: {imu: {type: imu}, antenna: {type: gnss, topic: /gps/fix.csv}}',
      'imu.csv': 't,wx,wy,wz,ax,ay,az\n10.03,0,0,0,0,0,9.81\n',
      gps: { 'fix.csv': 't,east,north,up\n10,0,0,0\n10.01,0,0,0\n10.02,0,0,0\n' },
      'arrival-times.txt': fixture('arrival-times-1.txt'),
    },
  });
  t.same(
    packets().map((packet) => packet.t),
    [10.02, 10.01, 10.03, 10],
  );
  fs.writeFileSync(at('out/arrival-times.txt'), '# mins arrival times, version 2\n');
  t.throws(() => packets(), /has version 2/);
});

t.test('images and the times of points survive', async (t) => {
  const cam = { type: 'camera', resolution: [64, 48], intrinsics: [40, 40, 32, 24] };
  const rig = { sensors: { imu, cam, roof: { type: 'lidar' } } };
  const { run, packets } = project(t, rig);
  await run({ trajectory: 'drone', duration: '0.3', images: true });
  const simulation = simulate({ rig, trajectory: 'drone', duration: 0.3, sensors: { cam: { output: 'pixels' } } });
  const [picture, scan] = ['cam', 'roof'].map((name) => packets().find(({ sensor }) => sensor === name));
  t.equal(decode(picture.image).data.join(), packetsOf(simulation, 'cam')[0].pixels.join());
  const instants = ({ t, times }) => Array.from(times, (time) => t + time);
  t.ok(largestDifference(instants(scan), instants(packetsOf(simulation, 'roof')[0])) < 1e-6);
});

t.test('each seed has a folder, with the believed and the true rig', async (t) => {
  const { at, run } = project(t);
  await run({ seed: '5', seeds: '2', calibrationError: '0.5', coldStart: true });
  t.same(fs.readdirSync(at('out')), ['seed-5', 'seed-6']);
  t.same(readRig(at('out/seed-6/true-rig.yaml')), readRig(at('rig.json')));
  t.same(readRig(at('out/seed-6/rig.yaml')), miscalibrate(CAR, { seed: 6, level: 0.5 }));
  const truth = readTum(at('out/seed-6/truth.txt'));
  t.same(truth.at(-1).position, truth[0].position, 'a cold start rests first');
});

t.test('only --force replaces files, and only those of a simulation', async (t) => {
  const list = `${fixture('simulated-files-1.txt')}../rig.json\n`;
  const out = { '.simulated-files': list, 'imu.csv': '', 'rig.yaml': '', old: { '1.png': '' }, 'wheel.csv': 'mine' };
  const { at, run } = project(t, CAR, { out: { ...out, 'notes.txt': 'mine' } });
  await t.rejects(run(), /is not empty.*--force/);
  await t.rejects(run({ force: true }), /wheel.csv was not written by mins simulate/);
  t.same(fs.readdirSync(at('out')).sort(), [...Object.keys(out), 'notes.txt'].sort(), 'a refusal changes nothing');
  fs.rmSync(at('out/wheel.csv'));
  await run({ force: true });
  t.same(
    ['out/old', 'out/notes.txt', 'rig.json'].map((name) => fs.existsSync(at(name))),
    [false, true, true],
  );
  await t.rejects(run({ force: true, trajectory: at('out/truth.txt') }), /truth.txt is an input/);
});

t.test('streams a session for each seed, and reports what a server refuses', async (t) => {
  const { app, request } = await startServer(t);
  const to = `127.0.0.1:${app.server.address().port}`;
  const { folder, at, run } = project(t);
  const flags = { to, session: 'try', seeds: '2', speed: 'max' };
  const { stdout } = await run(flags);
  t.match(stdout, /Session try-1 ended tracking in the enu frame, 0\.\d+ m from the truth/);
  t.ok(fs.existsSync(at('out/seed-1/imu.csv')));
  await t.rejects(run({ ...flags, out: undefined }), /--session names try-0, which exists/);
  await run({ ...flags, speed: '20', force: true });
  t.has((await request('GET', '/v1/sessions/try-1')).body.health.sensors.imu, { received: 401, fused: 401 });
  await t.rejects(run({ to: `${to}/elsewhere`, out: undefined }), /Streaming failed/);
  await app.close();
  const failed = await mins(folder, `simulate rig.json --trajectory car --to ${to} --out never`);
  t.match(failed, { status: 1, stderr: /^Streaming failed: cannot reach 127/ });
  t.notOk(fs.existsSync(at('never')));
});

t.test('bad options are refused before anything is written', async (t) => {
  const { at, run } = project(t, CAR, { 'a.yaml': 'durration: 3', 'b.yaml': 'sensors: {gnss: {outages: [1, 2]}}' });
  for (const [flags, message] of [
    [{ out: undefined }, /--out or --to is missing/],
    [{ trajectory: 'boat' }, /neither built in nor a file/],
    [{ trajectory: 'drone' }, /sensors.wheel slides or lifts/],
    [{ duration: '5s' }, /--duration is "5s"/],
    [{ seeds: '1.5' }, /--seeds is 1.5/],
    [{ delay: ['gps=1'] }, /--delay names "gps"/],
    [{ outage: ['gnss=5-2'] }, /the end of --outage is 2/],
    [{ rate: ['10'] }, /Name the sensor/],
    [{ speed: '2' }, /--speed is for streaming/],
    [{ to: 'http://' }, /--to is "http:\/\/"/],
    [{ scenario: at('a.yaml') }, /a.yaml: durration .*duration/],
    [{ scenario: at('b.yaml') }, /b.yaml: sensors.gnss.outages\[0\]/],
  ])
    await t.rejects(run(flags), message);
  t.notOk(fs.existsSync(at('out')));
});

t.test('warns of wheels whose assumptions the path breaks', async (t) => {
  const front = { type: 'nonholonomic', T_imu_sensor: mount([0, 0, 0.2], [2, 0.6, -0.4]) };
  const { run } = project(t, { sensors: { imu, wheel: { ...wheel, planar: true }, front } });
  t.match((await run({ trajectory: 'rover' })).stderr, /wheel assumes a level floor.*\n.*front slides or lifts/);
});
