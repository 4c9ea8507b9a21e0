import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { toQuaternion } from '#src/math/so3.js';
import { checker } from '#src/protocol/checker.js';
import { PoseMessageSchema } from '#src/protocol/messages.js';
import { writeRecording, writeRig } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { MAIN } from '../support/cli.js';
import { packetsOf } from '../support/scenario.js';

const folder = t.testdir({ 'late.txt': '5000 0 0 0 0 0 0 1\n5001 1 0 0 0 0 0 1\n' });
const mins = (line) => spawnSync(process.execPath, [MAIN, ...line.split(' ')], { cwd: folder, encoding: 'utf8' });
const read = (file) => fs.readFileSync(path.join(folder, file), 'utf8');

const wheel = { type: 'wheel', input: 'speed', calibrate: ['intrinsics'] };
const rig = { sensors: { imu: { type: 'imu' }, wheel, gnss: { type: 'gnss', noise: 0.2 } } };
for (const seed of [2, 10]) {
  const simulation = simulate({ rig, trajectory: 'car', seed, duration: 6 });
  const truth = packetsOf(simulation, 'imu').map(({ t: time }) => {
    const { R, p } = simulation.truth(time);
    return { t: time, position: p, orientation: toQuaternion(R) };
  });
  const place = path.join(folder, 'drives', `seed-${seed}`);
  writeRecording(place, {
    rig: { ...rig, initialState: simulation.initialState() },
    packets: packetsOf(simulation),
    truth,
  });
  writeRig(path.join(place, 'true-rig.yaml'), rig);
}

t.test('a recording, its log and its trajectory score alike', async (t) => {
  t.match(mins('run drives/seed-2 --out poses.txt --log run.jsonl'), { status: 0, stdout: /Wrote the run log/ });
  const messages = read('run.jsonl').trim().split('\n').map(JSON.parse);
  const ofType = (wanted) => messages.filter(({ type }) => type === wanted);
  ofType('pose').forEach((pose) => checker(PoseMessageSchema, 'bad_packet')(pose));
  t.match(messages[0], { type: 'run', version: 1, session: 'seed-2' });
  t.same(
    ['pose', 'health', 'timing'].map((type) => ofType(type).length),
    [121, 1, 1],
  );
  t.same([...new Set(ofType('calibration').flatMap(({ sensors }) => Object.keys(sensors)))], ['wheel']);

  const { stdout } = mins('eval drives/seed-2 run.jsonl poses.txt --truth drives/seed-2/truth.txt --align none --json');
  const [recording, log, tum] = JSON.parse(stdout).runs;
  t.same([log.ate, log.nees, log.relative], [recording.ate, recording.nees, recording.relative]);
  t.ok(Math.abs(tum.ate.positionMetres.rmse / log.ate.positionMetres.rmse - 1) < 0.05);
  t.ok(log.nees.position.mean > 0.3 && log.nees.position.mean < 10);
  t.strictSame([tum.nees.position.mean, log.timing.robotSeconds, log.timing.sensors.gnss.packets], [null, 6, 30]);
});

t.test('a folder is many runs, in tables and a report', async (t) => {
  t.match(mins('eval drives --html report.html'), {
    status: 0,
    stderr: /^$/,
    stdout: /not aligned\n.*\n.*\ndrives.seed-2 .*\ndrives.seed-10 .*\nmean .*\nstd dev /,
  });
  t.match(
    read('report.html'),
    /From above[^]*Position x[^]*NEES[^]*wheel: speedScale[^]*>error<[^]*Time for each packet/,
  );
});

t.test('eval says why it cannot score, and overwrites no input', async (t) => {
  const refusals = [
    ['eval late.txt', /late.txt has no truth/],
    ['eval late.txt --truth drives/seed-2', /run spans 5000.000 to 5001.000 s and the truth 0.000 to 6.000 s/],
    ['eval drives --html drives/seed-10/truth.txt', /is one of the inputs/],
    ['run drives/seed-2 --out same --log same', /Give --log another file/],
  ];
  for (const [line, stderr] of refusals) t.match(mins(line), { status: 1, stdout: /^$/, stderr });
});
