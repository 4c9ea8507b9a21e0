import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { encode } from 'fast-png';
import t from 'tap';
import { evaluateRuns } from '#src/cli/eval/evaluate-runs.js';
import { runRecording } from '#src/cli/run/run-recording.js';
import { evaluate } from '#src/evaluation/index.js';
import { toQuaternion } from '#src/math/so3.js';
import { readRig, readTum, writeRecording } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { MAIN } from '../support/cli.js';
import { packetsOf } from '../support/scenario.js';

const mins = (cwd, ...args) => spawnSync(process.execPath, [MAIN, ...args], { cwd, encoding: 'utf8' });

const wheel = { type: 'wheel', input: 'speed', calibrate: ['intrinsics'] };
const sensors = { imu: { type: 'imu' }, wheel, gnss: { type: 'gnss', noise: 0.2 } };
const SHORT_IMU = 't,wx,wy,wz,ax,ay,az\n10,0,0,0,0,0,9.81\n10.01,0,0,0,0,0,9.81\n10.04,0,0,0,0,0,9.81\n';

t.test('run writes every pose in the final frame, a summary and the calibrated rig', async (t) => {
  const folder = t.testdir();
  const rig = { sensors: { ...sensors, wheel: { ...wheel, scale: [1.03] } } };
  const simulation = simulate({ rig, trajectory: 'car', seed: 1, rest: 3, duration: 30, startTime: 1.7e9 });
  const packets = packetsOf(simulation);
  const stamps = packets.filter(({ sensor }) => sensor === 'imu').map((packet) => packet.t);
  const truth = stamps.map((time) => ({
    t: time,
    position: simulation.truth(time).p,
    orientation: toQuaternion(simulation.truth(time).R),
  }));
  writeRecording(path.join(folder, 'drive'), { rig: { sensors }, packets, truth });

  const { status, stdout, stderr } = mins(folder, 'run', 'drive', '--save-rig', 'next.json');
  t.same({ status, stderr }, { status: 0, stderr: '' }, 'no progress bar off a terminal');
  const poses = readTum(path.join(folder, 'trajectory.txt'));
  t.ok(poses.length > 5400);
  t.equal(poses.map((pose) => pose.t).join(), stamps.slice(-poses.length).join());
  t.ok(
    evaluate(poses.slice(0, 200), simulation.truth).orientationRmse < 0.15,
    'poses from before the alignment are turned',
  );
  for (const part of [/gnss +gnss +150 /, /started.*\n.*aligned/, /wheel intrinsics/]) t.match(stdout, part);
  const reported = Number(/as written +(\S+)/.exec(stdout)[1]);
  t.ok(Math.abs(reported / evaluate(poses, simulation.truth).positionRmse - 1) < 0.01);
  t.ok(Math.abs(readRig(path.join(folder, 'next.json')).sensors.wheel.scale[0] - 1.03) < 0.01);
});

t.test('run says what is wrong, also when that keeps the filter from starting', async (t) => {
  const rows = (force) => Array.from({ length: 400 }, (_, k) => `${k / 100},0,0,0,0,0,${force}`);
  const drive = (force, more) => ({
    'imu.csv': ['t,wx,wy,wz,ax,ay,az', ...rows(force)].join('\n'),
    'rig.json': JSON.stringify({ sensors: { imu: { type: 'imu' }, ...more } }),
  });
  const folder = t.testdir({ inG: drive(1), mute: { ...drive(9.81, { wheel }), 'wheel.csv': 't,v\n0,0\n0.1,0' } });
  t.match(mins(folder, 'run', 'inG'), {
    status: 1,
    stdout: /accel_unit of imu[^]*accelUnit: g.*\n {2}Patch: {.*"g"}}}\n[^]*mins tune/,
  });
  t.match(mins(folder, 'run', 'mute'), { status: 0, stdout: /silent of wheel \(after 1.\d s; to the end\)/ });
});

t.test('run fails with the reason, and writes nothing', async (t) => {
  const folder = t.testdir({ drive: { 'imu.csv': SHORT_IMU }, 'rig.yaml': 'sensors: {imu: {type: imu}}' });
  const refusals = [
    [[], /has no rig.json or rig.yaml/],
    [['--rig', 'rig.yaml'], /never started. It was waiting for: [A-Z]/],
    [['--rig', 'rig.yaml', '--out', 'drive/imu.csv'], /is part of the recording/],
    [['--rig', 'rig.yaml', '--out', 'absent/poses.txt'], /cannot be written: no such file/],
  ];
  for (const [flags, stderr] of refusals) t.match(mins(folder, 'run', 'drive', ...flags), { status: 1, stderr });
  t.same(fs.readdirSync(folder).sort(), ['drive', 'rig.yaml']);
});

t.test("no output replaces the recording's own rig, or a rig behind a link", async (t) => {
  const rig = 'sensors: {imu: {type: imu}}';
  const drive = { 'imu.csv': SHORT_IMU, 'rig.yaml': rig };
  const folder = t.testdir({ drive, 'other.yaml': rig, link: t.fixture('symlink', 'other.yaml') });
  const [place, own, other, link] = ['drive', 'drive/rig.yaml', 'other.yaml', 'link'].map((name) =>
    path.join(folder, name),
  );
  await t.rejects(runRecording(place, { out: own }), /Give --out another file/);
  await t.rejects(runRecording(place, { out: link, rig: other }), /Give --out another file/);
  await t.rejects(runRecording(place, { out: link, log: own }), /Give --log another file/);
  await t.rejects(evaluateRuns([place], { html: own }), /Give --html another file/);
  t.capture(console, 'log');
  await t.rejects(runRecording(place, { out: link, saveRig: own }), /never started/, 'a calibrated rig may');
});

t.test('run names an image that it cannot use and goes on, unless a camera has no other', async (t) => {
  const cam = { type: 'camera', resolution: [96, 64], intrinsics: [60, 60, 48, 32] };
  const behaviour = { cam: { output: 'pixels', phase: 0, rate: 10 } };
  const rig = { sensors: { imu: sensors.imu, cam } };
  const simulation = simulate({ rig, trajectory: 'rover', duration: 1, sensors: behaviour });
  const initialState = simulation.initialState();
  const folder = t.testdir({
    'wide.json': JSON.stringify({ sensors: { ...rig.sensors, cam: { ...cam, resolution: [128, 64] } }, initialState }),
  });
  const place = (...names) => path.join(folder, 'drive', ...names);
  writeRecording(place(), { rig: { ...rig, initialState }, packets: packetsOf(simulation, 'imu') });
  fs.rmSync(place('cam.csv'));
  fs.mkdirSync(place('cam'));
  for (const { t: stamp, pixels } of packetsOf(simulation, 'cam')) {
    const png = encode({ width: 96, height: 64, channels: 1, data: pixels });
    fs.writeFileSync(place('cam', `${stamp}.png`), stamp === 0.5 ? png.subarray(0, 100) : png);
  }
  t.match(mins(folder, 'run', 'drive'), {
    status: 0,
    stderr: /^Skipped: drive.cam.0\.5\.png: [^\n]+\n$/,
    stdout: /cam +camera +10 [^]*Skipped 1 unusable image of cam/,
  });
  t.match(mins(folder, 'run', 'drive', '--rig', 'wide.json'), { status: 1, stderr: /has no usable image of cam/ });
});

t.test('run reads scans, and names and skips one that was cut short', async (t) => {
  const rig = { sensors: { imu: sensors.imu, roof: { type: 'lidar' } } };
  const simulation = simulate({ rig, trajectory: 'rover', duration: 1.05, sensors: { roof: { phase: 0, sweep: 0 } } });
  const folder = t.testdir();
  writeRecording(folder, { rig: { ...rig, initialState: simulation.initialState() }, packets: packetsOf(simulation) });
  fs.truncateSync(path.join(folder, 'roof', '0.5.bin'), 1000);
  t.match(mins(folder, 'run', '.'), {
    status: 0,
    stderr: /^Skipped: roof.0\.5\.bin has 1000 bytes[^\n]+\n$/,
    stdout: /roof +lidar +10 [^]*Skipped 1 unusable scan of roof/,
  });
});

t.test('run does not ask for a rig for a file that is no bag', async (t) => {
  const file = path.join(t.testdir({ 'rover.mcap': '{"type":"error","code":"not_found"}' }), 'rover.mcap');
  await t.rejects(runRecording(file, { out: `${file}.txt` }), /does not start as an MCAP file/);
});

t.test('inspect lists a folder without a rig, and checks it against one', async (t) => {
  const drive = {
    'imu.csv': SHORT_IMU,
    'odo.csv': 't,v,w\n1,2,3\n',
    'notes\u001b[2J.csv': 'hello',
    'map.yaml': '',
    'map.pgm': '',
  };
  const folder = t.testdir({ drive, 'rig.json': JSON.stringify({ sensors }) });
  const bare = mins(folder, 'inspect', 'drive');
  t.equal(bare.status, 0);
  t.match(bare.stdout, /imu.csv +imu +3 +50 +10.000 +10.040 +0.040 +0.030\n/);
  t.match(bare.stdout, /odo.csv +wheel +1 /);
  t.match(bare.stdout, /map.pgm +map image\nmap.yaml +map\n/);
  t.match(bare.stdout, /csv has no header row/);
  t.notOk(bare.stdout.includes('\u001b'));
  t.match(mins(folder, 'inspect', 'drive', '--rig', 'rig.json'), { status: 1, stdout: /gnss.csv is missing/ });
});
