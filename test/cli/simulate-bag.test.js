import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { runSimulation } from '#src/cli/simulate/run-simulation.js';
import { openRecording, readRig, readTum } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';

const ORIGIN = { lat: 48, lon: 11, alt: 500 };
const CAMERA = { type: 'camera', resolution: [64, 48], intrinsics: [50, 50, 32, 24] };

function project(t) {
  const folder = t.testdir();
  const at = (name) => path.join(folder, name);
  t.capture(console, 'log');
  async function run(rig, flags, scenario = {}) {
    fs.writeFileSync(at('rig.json'), JSON.stringify(rig));
    fs.writeFileSync(at('scenario.json'), JSON.stringify(scenario));
    const usual = { trajectory: 'warehouse', duration: '0.5', bag: true, out: at('out'), force: true };
    await runSimulation(at('rig.json'), { ...usual, scenario: at('scenario.json'), ...flags });
  }
  return { at, run };
}

/** To the precision of float32, which some messages have. What is no number was not measured. */
function isSame(read, sent) {
  if (typeof sent === 'string') return read === sent;
  if (sent === null || typeof sent === 'number')
    return Number.isFinite(sent) ? Math.abs(read - sent) <= 1e-7 * Math.abs(sent) + 1e-12 : !Number.isFinite(read);
  return read?.length === sent.length && Object.keys(sent).every((key) => isSame(read[key], sent[key]));
}

t.test('every type of sensor comes back from the bag as it was sent, and in the order of arrival', async (t) => {
  const { at, run } = project(t);
  const sensors = {
    imu: { type: 'imu', topic: '/gyro', accelTopic: '/accel', accelUnit: 'g' },
    twist: { type: 'wheel', input: 'twist' },
    speed: { type: 'wheel', input: 'speed' },
    rates: { type: 'wheel', radii: [0.1, 0.1], baseline: 0.5, joints: { left: ['a', 'b'], right: ['-c'] } },
    cam: CAMERA,
    uwb: { type: 'range', anchors: { door: [1, 2, 3], dock: [9, 0, 2] } },
    flow: { type: 'velocity', axes: ['x', 'y'] },
    ...Object.fromEntries(
      ['gnss', 'lidar', 'laser', 'pose', 'odometry', 'barometer', 'magnetometer', 'heading'].map((type) => [
        type,
        { type },
      ]),
    ),
  };
  const options = { gnss: { delay: 0.2, sigma: true }, cam: { output: 'pixels' }, pose: { sigma: true } };
  const scenario = { startTime: 100, sensors: options };
  await run({ origin: ORIGIN, sensors }, {}, scenario);

  const recording = openRecording(at('out'));
  const read = [];
  for await (const each of recording.packets(recording.rig())) read.push(each);
  const rig = { origin: ORIGIN, sensors };
  const sent = [...simulate({ rig, trajectory: 'warehouse', duration: 0.5, ...scenario }).packets()];
  t.same(
    read.map(({ packet }) => packet.sensor),
    sent.map(({ packet }) => packet.sensor),
  );
  for (const name of Object.keys(sensors)) {
    const pairs = sent.map(({ packet }, k) => [read[k].packet, packet]).filter(([, { sensor }]) => sensor === name);
    t.ok(pairs.length > 0 && pairs.every((pair) => isSame(...pair)), name);
  }
  t.equal(recording.truth()[0].t, 100);
  t.same(recording.warnings(), []);
});

t.test('what no bag holds is refused, and the earlier recording stays', async (t) => {
  const { at, run } = project(t);
  const rigWith = (other) => ({ sensors: { imu: { type: 'imu' }, ...other } });
  await run(rigWith(), {});
  const before = fs.readFileSync(at('out/bag.mcap'));
  for (const [other, message] of [
    [{ type: 'wheel', input: 'wheelSpeeds', baseline: 1 }, /other.input is wheelSpeeds.*twist or wheelRates/],
    [{ type: 'wheel', input: 'twist', twistFrame: 'world' }, /other.twistFrame is world/],
    [{ type: 'gnss' }, /other has no latitude.*origin/],
    [CAMERA, /other sends tracks.*--images/],
    [{ type: 'heading', topic: '/imu' }, /other.topic is "\/imu", as that of imu is/],
  ])
    await t.rejects(run(rigWith({ other }), {}), { message });
  await t.rejects(run(rigWith(), {}, { startTime: 0 }), { message: /cannot hold the stamp 0.*startTime/ });
  await t.rejects(run(rigWith(), { out: undefined }), { message: /--bag is for a recording/ });
  await t.rejects(run(rigWith(), { start: '2' }), { message: /--start is for a route/ });
  t.ok(before.equals(fs.readFileSync(at('out/bag.mcap'))));
});

t.test('an example rig goes by its name, and --start moves it along its route', async (t) => {
  const { at } = project(t);
  const startOf = async (start) => {
    await runSimulation('laser', { route: 'round', start, duration: '0.1', out: at(start) });
    return readTum(at(`${start}/truth.txt`))[0].position;
  };
  const [near, far] = [await startOf('3'), await startOf('8')];
  t.ok(Math.abs(far[0] - near[0] - 5) < 0.01);
  t.equal(readRig(at('3/rig.yaml')).sensors.scan.type, 'laser');
  await t.rejects(runSimulation('lazer', { out: at('none') }), { message: /lazer is neither.*laser, lidar/ });
});
