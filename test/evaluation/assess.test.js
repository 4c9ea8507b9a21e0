import fs from 'node:fs';
import t from 'tap';
import { assess, createRun, parseRunLog, renderReport, toJson } from '#src/evaluation/index.js';
import { mul } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { compose, invert, toRows } from '#src/math/se3.js';
import { exp, toQuaternion, yawRotation } from '#src/math/so3.js';
import { add, scale } from '#src/math/vec3.js';
import { parseRig } from '#src/protocol/rig.js';
import { largestDifference } from '../support/numeric.js';

const DEGREES = 180 / Math.PI;
const helix = (s) => ({ R: exp([0.1, 0.2, 0.3 * s]), p: [10 * Math.cos(0.3 * s), 10 * Math.sin(0.3 * s), 0.2 * s] });
const straight = (s) => ({ R: yawRotation(0.5), p: [2 * s * Math.cos(0.5), 2 * s * Math.sin(0.5), 0] });
const still = () => ({ R: exp([0.1, 0.2, 0.3]), p: [1, 2, 3] });
const seen = (T, path) => (s) => compose(T, path(s));
const shifted = (path, offset) => (s) => ({ ...path(s), p: add(path(s).p, offset(s)) });
const diagonal = (sigmas) => Array.from({ length: 36 }, (_, i) => (i % 7 === 0 ? sigmas[i / 7] ** 2 : 0));

/** Poses at 10 Hz, unless told otherwise. */
function sample(path, { from = 0, to = 20, rate = 10, ...fields } = {}) {
  return Array.from({ length: Math.round((to - from) * rate) + 1 }, (_, i) => {
    const time = (from * rate + i) / rate;
    const { R, p } = path(time);
    return { t: time, position: p, orientation: toQuaternion(R), ...fields };
  });
}

const score = (poses, truth, options) => assess([{ run: createRun('run', poses), truth }], options).runs[0];
const jsonLines = (messages) => messages.flat().map((message) => JSON.stringify(message));
const scoreLog = (messages, options) =>
  assess([{ run: parseRunLog(jsonLines(messages), 'log')[0], truth: sample(helix) }], options).runs[0];
const sent = (path, fields) => sample(path, { type: 'pose', session: 'a', resets: 0, ...fields });
const event = (code, time, fields) => ({ type: 'event', session: 'a', t: time, code, message: code, ...fields });
const rmses = ({ figures: { ate } }) => [ate.positionMetres.rmse, ate.orientationDegrees.rmse];
const near = (t, actual, expected, tolerance = 1e-6) =>
  t.ok(largestDifference(actual, expected) < tolerance, `${actual} is ${expected}`);

const YAWED = { R: yawRotation(2.5), p: [5, -7, 2] };
const TILTED = { R: exp([0.4, -0.9, 2]), p: [5, -7, 2] };

t.test('each alignment removes what it may, and no more', async (t) => {
  const errors = (path, alignment) => rmses(score(sample(path), sample(helix), { alignment }));
  near(
    t,
    errors(
      shifted(helix, () => [3, 0, 4]),
      'none',
    ),
    [5, 0],
  );
  for (const alignment of ['start', 'yaw', 'se3']) near(t, errors(seen(YAWED, helix), alignment), [0, 0]);
  near(t, errors(seen(TILTED, helix), 'se3'), [0, 0]);
  t.ok(errors(seen(TILTED, helix), 'yaw')[0] > 1);
  const mirrored = (s) => ({ ...helix(s), p: helix(s).p.with(2, -helix(s).p[2]) });
  t.ok(errors(mirrored, 'se3')[0] > 0.5, 'no mirror');
  // A line that is 1% too long: the error grows from the middle after a fit, and from one end after `start`.
  const long = sample((s) => ({ ...straight(s), p: scale(straight(s).p, 1.01) }));
  const stats = (alignment) => score(long, sample(straight), { alignment }).figures.ate.positionMetres;
  near(t, [stats('se3').max, stats('yaw').median, stats('start').max, stats('start').median], [0.2, 0.1, 0.4, 0.2]);
});

t.test('where positions leave a rotation free, orientations settle it', async (t) => {
  const jitter = (s) => [0.002 * Math.sin(7 * s), 0.002 * Math.cos(11 * s), 0.002 * Math.sin(5 * s)];
  for (const [path, T, alignment, note] of [
    [straight, TILTED, 'se3', /straight line/],
    [still, TILTED, 'se3', /hardly moves/],
    [still, YAWED, 'yaw', /hardly moves/],
  ]) {
    const result = score(sample(seen(T, shifted(path, jitter))), sample(path), { alignment });
    near(t, rmses(result), [0, 0], 0.01);
    t.match(result.notes.join(), note);
  }
});

t.test('relative error finds a known scale error and a known heading drift, in any frame', async (t) => {
  const relative = (path, segments) =>
    score(sample(seen(TILTED, path)), sample(straight), { alignment: 'none', segments }).figures.relative;
  const [ten, tooLong] = relative((s) => ({ ...straight(s), p: scale(straight(s).p, 1.03) }), [10, 50]);
  near(t, [ten.metres.mean, ten.percent.max, ten.degrees.max], [0.3, 3, 0]);
  t.same([tooLong.segments, tooLong.metres.mean], [0, NaN]);
  // An arc of radius 1000 m in place of the line.
  const arc = (s) => ({ R: yawRotation(s / 500), p: [1000 * Math.sin(s / 500), 1000 * (1 - Math.cos(s / 500)), 0] });
  const [{ metres, degrees }] = relative(arc, [20]);
  near(t, [metres.mean, degrees.mean], [20 ** 2 / 2000, 0.02 * DEGREES], 1e-4);
  t.same(
    relative(straight)
      .map(({ length }) => length)
      .slice(0, 4),
    [1, 2, 5, 10],
  );
});

t.test('NEES is 3 for errors drawn from the covariance, and withheld after a fit', async (t) => {
  const [random, sigmas] = [new Random(1), [0.1, 0.3, 0.2, 0.01, 0.03, 0.02]];
  const noisy = (s) => {
    const draws = sigmas.map((sigma) => (s === 0 ? 0 : random.gaussian(sigma)));
    return { R: mul(exp(draws.slice(3)), helix(s).R), p: add(helix(s).p, draws.slice(0, 3)) };
  };
  const nees = (path, claimed, alignment) => {
    const poses = sample(path, { rate: 200, covariance: diagonal(claimed) });
    return score(poses, sample(helix, { rate: 200 }), { alignment }).figures.nees;
  };
  const { position, orientation } = nees(noisy, sigmas, 'none');
  near(t, [position.mean, orientation.mean], [3, 3], 0.15);
  near(t, [position.inside3Sigma, orientation.inside3Sigma], [0.9973, 0.9973], 0.002);
  near(
    t,
    [
      nees(
        noisy,
        sigmas.map((sigma) => sigma / 3),
        'none',
      ).position.inside3Sigma,
    ],
    [0.683],
    0.02,
  );
  const quarterTurned = seen({ R: yawRotation(Math.PI / 2), p: [1, 2, 3] }, noisy);
  const turned = nees(quarterTurned, [0.3, 0.1, 0.2, 0.03, 0.01, 0.02], 'start');
  near(t, [turned.position.mean, turned.orientation.mean], [3, 3], 0.15);
  t.same(nees(noisy, sigmas, 'yaw').position, { count: 0, mean: NaN, inside3Sigma: NaN });
  t.equal(nees(noisy, [0, 0, 0, 0, 0, 0], 'none').position.count, 0);
});

t.test('frames: an aligned event moves earlier poses, and without one they are left out', async (t) => {
  const covariance = diagonal([1, 1, 1, 1, 1, 1]);
  const local = sent(seen(invert(YAWED), helix), { to: 4.9, frame: 'local', covariance });
  const enu = sent(helix, { from: 5, frame: 'enu', covariance });
  const told = scoreLog([local, event('aligned', 4.5, { T_new_old: toRows(YAWED) }), enu]);
  near(t, [...rmses(told), told.coverage, told.figures.nees.position.count], [0, 0, 1, 151]);
  const untold = scoreLog([local, enu]);
  near(t, [...rmses(untold), untold.coverage], [0, 0, 151 / 201]);
  t.match(untold.notes.join(), /50 poses are left out/);
});

t.test('frames: a restart is aligned apart, and lost poses cost coverage', async (t) => {
  const result = scoreLog([
    sent(helix, { to: 7.9, frame: 'local' }),
    sent(still, { from: 8, to: 9.9, frame: 'local', status: 'lost' }),
    [event('reset', 9.9), event('started', 10)],
    sent(seen(YAWED, helix), { from: 10, frame: 'local', resets: 1 }),
  ]);
  near(t, [...rmses(result), result.coverage, result.figures.resets], [0, 0, 181 / 201, 1]);
  near(t, [Math.max(...result.figures.relative.map(({ metres }) => metres.max))], [0]);
  t.match(result.notes.join(), /2 frames, and each is aligned on its own.*Lost poses/);
});

t.test('time: the denser side is interpolated, a window counts from the truth, and no overlap is told', async (t) => {
  const [sparse, dense] = [sample(helix, { rate: 1 }), sample(helix, { from: -0.003, to: 20.5, rate: 100 })];
  for (const result of [score(sparse, dense), score(dense, sparse)])
    near(t, [...rmses(result), result.figures.count], [0, 0, 21], 1e-3);
  const late = sample(
    shifted(helix, (s) => [s > 110 ? 1 : 0, 0, 0]),
    { from: 100, to: 120 },
  );
  const truth = sample(helix, { from: 100, to: 120 });
  near(t, rmses(score(late, truth, { alignment: 'none', to: 10 })), [0, 0]);
  near(t, rmses(score(late, truth, { alignment: 'none', from: 10.05 })), [1, 0]);
  t.match(score(late, truth, { from: 30 }).problem, /--from and --to leave nothing.* 0.000 to 20.000 s/);
  t.match(
    score(late, sparse).problem,
    /No overlap in time: the run spans 100.000 to 120.000 s and the truth 0.000 to 20/,
  );
});

t.test('many runs give a mean and a deviation, and what is unknown is null', async (t) => {
  const truth = sample(helix, { orientation: [0, 0, 0, 1] });
  const runs = [1, 2, 3].map((metres) => createRun('near', sample(shifted(helix, () => [metres, 0, 0]))));
  const trials = [...runs, createRun('late', sample(helix, { from: 50, to: 60 }))].map((run) => ({ run, truth }));
  const json = JSON.parse(toJson(assess(trials, { alignment: 'none', segments: [5] })));
  near(
    t,
    [json.mean.ate.positionMetres.rmse, json.deviation.ate.positionMetres.rmse, json.mean.coverage],
    [2, 1, 0.75],
  );
  near(t, [json.deviation.relative[0].length, json.mean.relative[0].metres.max], [5, 0]);
  const unknown = [
    json.runs[3].ate.positionMetres.rmse,
    json.mean.ate.orientationDegrees.rmse,
    json.mean.timing.cpuSeconds,
  ];
  t.strictSame(unknown, [null, null, null]);
});

t.test('a log has a run for each session and clock, and a bad line is named', async (t) => {
  const [a, b] = ['a', 'b'].map((session) => sent(helix, { to: 1, session }));
  const lines = jsonLines([a.flatMap((pose, i) => [pose, b[i]]), { type: 'news' }, a]);
  const runs = parseRunLog([...lines, '{"type":"po'], 'log');
  t.same(
    runs.map(({ name, poses }) => `${name} ${poses.length}`),
    ['a 11', 'b 11', 'a#2 11'],
  );
  t.match(runs[0].notes, [/cut short/]);
  for (const [line, message] of [
    ['{"type":"po', /^log line 2 is not a JSON object/],
    [JSON.stringify({ ...a[1], position: [1, 2] }), /^log line 2: position /],
    [JSON.stringify({ ...a[1], orientation: [0, 0, 0, 0] }), /^log line 2: orientation has length 0/],
    ['{"type":"run","version":2}', /version is 2.*Upgrade/],
  ])
    t.throws(() => parseRunLog([lines[0], line, ''], 'log'), { name: 'InputError', message });
  t.throws(() => parseRunLog(['{"type":"flushed"}'], 'log'), /holds no poses/);
});

t.test('a version 1 log is read, and its calibration is plotted against a true rig', async (t) => {
  const lines = fs.readFileSync(new URL('../fixtures/run-log-1.jsonl', import.meta.url), 'utf8').split('\n');
  const [run] = parseRunLog(lines, 'fixture');
  t.match(run, { hasInitialState: true, events: [{ code: 'started' }], timing: { sensors: { imu: { packets: 41 } } } });
  t.same([run.poses.length, run.calibrations.length, run.poses[0].covariance.length], [5, 2, 36]);
  t.match(renderReport(assess([{ run }])), /wheel: speedScale[^]*>estimate</);
  const trueRig = parseRig({
    sensors: { imu: { type: 'imu' }, wheel: { type: 'wheel', input: 'speed', scale: [1.5] } },
  });
  t.match(renderReport(assess([{ run, trueRig }])), /wheel: speedScale[^]*>0\.4<[^]*>error</);
});

t.test('the report of an hour is small, keeps a one-sample peak, and escapes names', async (t) => {
  const wobbly = shifted(helix, (s) => [s === 1234.5 ? 50 : 0.1 * Math.sin(9 * s), 0, 0]);
  const name = '<script>"x"</script>';
  const run = createRun(name, sample(wobbly, { to: 3600, covariance: diagonal([1, 1, 1, 1, 1, 1]) }));
  run.timing = { cpuSeconds: 1, robotSeconds: 2, sensors: { [name]: { packets: 1, meanMs: 1, p99Ms: 1, maxMs: 1 } } };
  run.events.push({ t: 5, code: name, message: name, posesBefore: 50 });
  const html = renderReport(assess([{ run, truth: sample(helix, { to: 3600 }) }], { alignment: 'none' }));
  t.ok(html.length < 600_000, `${html.length} bytes`);
  t.notMatch(html, /<script|"x"|NaN|Infinity|https?:/);
  const [, path] = /aria-label="Position x"[^]*?class="line c0" d="M([^"]+)"/.exec(html);
  const heights = path.split(' ').filter((_, i) => i % 2 === 1);
  t.equal(heights.filter((y) => Math.abs(y - heights[0]) > 50).length, 1);
});
