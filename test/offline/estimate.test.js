import fs from 'node:fs';
import path from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { gunzipSync } from 'node:zlib';
import t from 'tap';
import { MinsClient } from '#src/client/index.js';
import { estimatePackets, estimateRecording } from '#src/offline/estimate.js';
import { RunLogger } from '#src/offline/run-logger.js';
import { parseRig } from '#src/protocol/rig.js';
import { openRecording, writeRecording } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { packetsOf } from '../support/scenario.js';
import { startServer } from '../support/server.js';

const NO_PROC = !fs.existsSync('/proc/self/fd') && 'there is no /proc to list open files';
const STOP_AT = 12;

const folder = t.testdir({
  'session.mcap': gunzipSync(fs.readFileSync(new URL('../fixtures/session-1.mcap.gz', import.meta.url))),
});
const [plainFolder, sessionFile] = ['drive', 'session.mcap'].map((name) => path.join(folder, name));

function drive(sensors, options) {
  const simulation = simulate({ rig: { sensors }, trajectory: 'rover', seed: 1, ...options });
  return { rig: parseRig({ sensors, initialState: simulation.initialState() }), packets: packetsOf(simulation) };
}
const sensors = { imu: { type: 'imu' }, wheel: { type: 'wheel', input: 'speed' }, gnss: { type: 'gnss' } };
const { rig, packets } = drive(sensors, { duration: 3 });
writeRecording(plainFolder, { rig, packets });

const brief = ({ t, position, orientation }) => ({ t, position, orientation });

function runFile(place, options) {
  const recording = openRecording(place);
  return estimateRecording(recording, recording.rig(), options);
}

const INPUTS = {
  'packets in memory': (options) => estimatePackets(packets, rig, options),
  'a plain recording': (options) => runFile(plainFolder, options),
  "a session's file": (options) => runFile(sessionFile, options),
};

/** Runs, and notes what the callbacks get. `shouldStop` is asked in each of them. */
async function observe(estimate, shouldStop = () => false) {
  const controller = new AbortController();
  const seen = { poses: [], events: [], shares: [] };
  const noteIn = (list) => (value) => {
    list.push(value);
    if (shouldStop(seen)) controller.abort();
  };
  const run = await estimate({
    signal: controller.signal,
    onPose: noteIn(seen.poses),
    onEvent: noteIn(seen.events),
    onProgress: noteIn(seen.shares),
  });
  return { run, ...seen };
}

for (const [name, estimate] of Object.entries(INPUTS)) {
  await t.test(name, async (t) => {
    const whole = await observe(estimate);
    const isPrefix = ({ poses }) => isDeepStrictEqual(poses, whole.poses.slice(0, poses.length));

    await t.test('gives every pose and event to the callbacks, and prints nothing', async (t) => {
      const { run, poses, events, shares } = whole;
      t.equal(run.isStopped, false);
      t.ok(poses.length > 2 * STOP_AT);
      t.ok(isDeepStrictEqual(poses.map(brief), [...run.track]));
      t.same(events, run.events);
      t.ok(shares.every((share, i) => share >= (shares[i - 1] ?? 0)));
      t.equal(shares.at(-1), 1);
      const printed = [t.capture(console, 'log'), t.capture(console, 'error')];
      t.ok(isDeepStrictEqual([...(await estimate()).track], [...run.track]), 'and the same without any option');
      t.same(
        printed.flatMap((calls) => calls()),
        [],
      );
    });

    await t.test('stops from the pose callback, with the poses so far', async (t) => {
      const stopped = await observe(estimate, ({ poses }) => poses.length === STOP_AT);
      const { run, poses } = stopped;
      t.same([run.isStopped, poses.length, run.track.length, run.start], [true, STOP_AT, STOP_AT, whole.run.start]);
      t.ok(isPrefix(stopped));
      t.equal(run.estimator.pose().t, poses.at(-1).t);
    });

    await t.test('stops from the progress callback', async (t) => {
      const stopped = await observe(estimate, ({ shares }) => shares.length === STOP_AT);
      t.same([stopped.run.isStopped, stopped.shares.length], [true, STOP_AT]);
      t.ok(isPrefix(stopped));
    });

    await t.test('reads nothing if the signal was aborted before', async (t) => {
      const run = await estimate({ signal: AbortSignal.abort(), onProgress: () => t.fail('a packet was read') });
      t.same([run.isStopped, run.track.length], [true, 0]);
    });

    await t.test("rejects with a callback's error", async (t) => {
      const onPose = () => {
        throw new RangeError('from the callback');
      };
      await t.rejects(estimate({ onPose }), /from the callback/);
    });
  });
}

t.test('many rigs can run over the same packets', async (t) => {
  const before = structuredClone(packets);
  const other = parseRig({ ...rig, sensors: { ...sensors, gnss: { type: 'gnss', enabled: false } } });
  const runs = await Promise.all([rig, other, rig].map((each) => estimatePackets(packets, each)));
  const [first, second, third] = runs.map(({ track }) => [...track]);
  t.ok(isDeepStrictEqual(first, third));
  t.notOk(isDeepStrictEqual(first, second));
  t.ok(isDeepStrictEqual(packets, before), 'which stay as they were');
  await t.rejects(estimatePackets([{ sensor: 'sonar', t: 0 }], rig), { code: 'unknown_sensor' });
});

t.test('an abort from the event loop reaches a run that never waits for input', async (t) => {
  const controller = new AbortController();
  const nap = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  setImmediate(() => controller.abort());
  t.ok((await estimatePackets(packets, rig, { signal: controller.signal, onProgress: nap })).isStopped);
});

t.test('the log of a stopped run is complete up to its last pose', async (t) => {
  const logger = new RunLogger(plainFolder, rig);
  const { poses } = await observe(
    (options) => runFile(plainFolder, { ...options, logger }),
    ({ poses }) => poses.length === STOP_AT,
  );
  t.match(logger.messages.slice(-3), [{ type: 'pose', t: poses.at(-1).t }, { type: 'health' }, { type: 'timing' }]);
});

t.test("a session's poses are compared with the recorded ones, as far as the run got", async (t) => {
  // Poses are equal only within one release, so the file is recorded here.
  const server = await startServer(t);
  const client = new MinsClient(server.url);
  const robot = await server.robot('r', rig);
  const { name } = await client.startRecording('r');
  robot.sendJson(packets);
  await robot.flush();
  await client.stopRecording('r', name);
  const estimate = (options) => runFile(path.join(server.dataDir, 'recordings', `r.${name}.mcap`), options);
  const whole = await estimate();
  t.has(whole.playback, { poses: whole.track.length, differentPoses: 0 });
  const { run } = await observe(estimate, ({ poses }) => poses.length === STOP_AT);
  t.has(run.playback, { poses: STOP_AT - 1, differentPoses: 0 }, "the last pose's counterpart was not read");
});

t.test("a stopped run closes a session's file", { skip: NO_PROC }, async (t) => {
  const file = fs.realpathSync(sessionFile);
  const isOpen = () =>
    fs
      .readdirSync('/proc/self/fd')
      .map((descriptor) => `/proc/self/fd/${descriptor}`)
      .some((link) => fs.existsSync(link) && fs.readlinkSync(link) === file);
  const recording = openRecording(file);
  for (const [way, each] of Object.entries({ 'as recorded': recording.rig(), afresh: { ...recording.rig() } })) {
    const { run } = await observe((options) => estimateRecording(recording, each, options), isOpen);
    t.same([run.isStopped, isOpen()], [true, false], way);
  }
});

t.test('a scan that cannot be read is skipped only if the caller asks to be told', async (t) => {
  const place = path.join(folder, 'scans');
  const options = { duration: 0.55, sensors: { roof: { phase: 0, sweep: 0 } } };
  writeRecording(place, drive({ imu: sensors.imu, roof: { type: 'lidar' } }, options));
  fs.truncateSync(path.join(place, 'roof', '0.5.bin'), 1000);
  const skipped = [];
  await runFile(place, { onSkipped: (sensor, { message }) => skipped.push({ sensor, message }) });
  t.match(skipped, { length: 1, 0: { sensor: 'roof', message: /0\.5\.bin has 1000 bytes/ } });
  await t.rejects(runFile(place), /0\.5\.bin has 1000 bytes/);
});
