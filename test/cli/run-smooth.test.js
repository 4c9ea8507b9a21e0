import fs from 'node:fs';
import path from 'node:path';
import t from 'tap';
import { largestJump } from '#bench/smoothing/compare.js';
import { evaluateRuns } from '#src/cli/eval/evaluate-runs.js';
import { runRecording } from '#src/cli/run/run-recording.js';
import { MinsClient } from '#src/client/index.js';
import { evaluate } from '#src/evaluation/evaluate.js';
import { openRecording, smoothRecording } from '#src/index.js';
import { SegmentStore } from '#src/mapping/smoothing/segment-store.js';
import { readTum, writeRecording } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { packetsOf } from '../support/scenario.js';
import { startServer } from '../support/server.js';

const sensors = { imu: { type: 'imu' }, wheel: { type: 'wheel', input: 'speed' }, gnss: { type: 'gnss', noise: 0.2 } };
const rig = { origin: { lat: 52.5, lon: 13.4, alt: 70 }, sensors };
const rates = { imu: { rate: 50 }, wheel: { rate: 25 } };
const simulation = simulate({
  rig,
  trajectory: 'car',
  seed: 1,
  rest: 3,
  duration: 20,
  startTime: 1.7e9,
  sensors: rates,
});
const packets = packetsOf(simulation);
const truth = packets.filter(({ sensor }) => sensor === 'imu').map(({ t }) => simulation.truePose(t));
const folder = t.testdir();
const at = (name) => path.join(folder, name);
writeRecording(at('drive'), { rig, packets, truth });
const errorOf = (poses) => evaluate(poses, simulation.truth).positionRmse;

t.test('mins run --smooth writes better poses at the same stamps, and mins eval scores the same ones', async (t) => {
  const printed = t.capture(console, 'log');
  await runRecording(at('drive'), { out: at('filter.txt') });
  await runRecording(at('drive'), { out: at('smooth.txt'), log: at('smooth.jsonl'), smooth: true });
  const [filtered, smoothed] = ['filter.txt', 'smooth.txt'].map((name) => readTum(at(name)));
  t.same(...[smoothed, filtered].map((poses) => poses.map(({ t }) => t)));
  t.ok(errorOf(smoothed) < 0.7 * errorOf(filtered));

  const scoreOf = async (run, flags) => {
    await evaluateRuns([at(run)], { truth: at('drive'), json: true, ...flags });
    const { notes, ate, nees } = JSON.parse(printed().at(-1).args[0]).runs[0];
    return { notes, positionRmse: ate.positionMetres.rmse, positionNees: nees.position.mean };
  };
  const score = await scoreOf('smooth.jsonl');
  t.same(await scoreOf('drive', { smooth: true }), score);
  t.ok(Math.abs(score.positionRmse - errorOf(smoothed)) < 0.01 && score.positionNees > 0, JSON.stringify(score));
});

t.test("a session's file that begins in mid-run is smoothed, and its filter still repeats the session", async (t) => {
  const server = await startServer(t);
  const client = new MinsClient(server.url);
  const robot = await server.robot('r', rig);
  robot.sendJson(packets.slice(0, 203));
  await robot.flush();
  const { name } = await client.startRecording('r');
  robot.sendJson(packets.slice(203));
  await robot.flush();
  await client.stopRecording('r', name);
  const recording = openRecording(path.join(server.dataDir, 'recordings', `r.${name}.mcap`));
  const { track, playback } = await smoothRecording(recording, recording.rig());
  const poses = Array.from({ length: track.length }, (_, i) => track.poseAt(i));
  t.has(playback, { poses: track.length, differentPoses: 0, hasChangedFrame: true });
  t.ok(poses.every(({ frame }) => frame === 'enu'));
  t.ok(errorOf(poses) < 0.15 && largestJump(poses) < 1e-3);
});

t.test('a run that is stopped is smoothed up to there, and its progress never falls', async (t) => {
  const [recording, controller, shares] = [openRecording(at('drive')), new AbortController(), []];
  const onProgress = (share) => shares.push(share) > 1200 && controller.abort();
  const { track, isStopped } = await smoothRecording(recording, recording.rig(), {
    signal: controller.signal,
    onProgress,
  });
  t.ok(isStopped && errorOf([...track]) < 0.2);
  t.same(
    shares,
    shares.toSorted((a, b) => a - b),
  );
});

t.test('the temporary file has no name, and a folder that cannot hold it is named with the fix', async (t) => {
  const { TMPDIR } = process.env;
  t.teardown(() => (TMPDIR === undefined ? delete process.env.TMPDIR : (process.env.TMPDIR = TMPDIR)));
  process.env.TMPDIR = at('temporary');
  const [failing, working] = [new SegmentStore(0), new SegmentStore(0)];
  failing.add({ linkSize: 4 });
  t.throws(() => failing.check(), /temporary.*cannot hold the smoother's temporary file.*TMPDIR/s);
  fs.mkdirSync(at('temporary'));
  t.same(working.get(working.add({ linkSize: 4 })), { linkSize: 4 });
  t.same(fs.readdirSync(at('temporary')), []);
  working.close();
});
