// Diagnoses that carry a patch: where the patch shows, and when there is none.
import t from 'tap';
import { SessionWatch } from '#src/cli/bridge/session-watch.js';
import { describeDiagnoses } from '#src/cli/terminal/summary.js';
import { MinsClient } from '#src/client/index.js';
import { reviewDiagnoses } from '#src/estimator/health/diagnoses.js';
import { Estimator } from '#src/estimator/index.js';
import { scale } from '#src/math/vec3.js';
import { parseRig } from '#src/protocol/rig.js';
import { logLine } from '#src/recordings/session/foxglove.js';
import { HEALTH_SCHEMA, healthMessage } from '#src/server/foxglove/health.js';
import { during } from '../support/faults.js';
import { drive, GNSS, IMU, MOCAP, WHEEL } from '../support/scenario.js';
import { eventually, PARKED_RIG, parkedImu, startServer } from '../support/server.js';

const accelTimes = (factor) => during('imu', 0, Infinity, ({ accel }) => ({ accel: scale(accel, factor) }));
const patchesOf = ({ diagnosed }) => diagnosed.flatMap(({ patch }) => patch ?? []);

t.test('a patch shows wherever its diagnosis does', async (t) => {
  const run = drive({ sensors: { gnss: GNSS }, duration: 3, alter: accelTimes(1 / 9.80665) });
  const patch = { sensors: { imu: { accelUnit: 'g' } } };
  const text = JSON.stringify(patch);
  t.strictSame(patchesOf(run), [patch], 'in one event');
  t.match(run.health.diagnoses, [{ code: 'accel_unit', patch }]);
  t.strictSame(Estimator.restore(run.estimator.snapshot()).health(), run.health, 'after a snapshot');
  t.ok(describeDiagnoses(run.notices, run.health.diagnoses, 0).includes(`  Patch: ${text}`), 'in a summary');
  t.match(logLine(run.notices.find(({ diagnosis }) => diagnosis?.patch)).message, `Patch: ${text}`, 'in a log');
  t.equal(healthMessage(run.health).diagnoses[0].patch, text, 'in Foxglove');
  t.strictSame(HEALTH_SCHEMA.properties.diagnoses.items.properties.patch, { type: 'string' });
});

t.test("a revised patch reaches REST and the bridge's log, and the metrics count its diagnosis once", async (t) => {
  const server = await startServer(t);
  const robot = await server.robot('r', PARKED_RIG);
  const logged = t.capture(console, 'log');
  const watch = new SessionWatch(new MinsClient(server.url), 'r');
  await watch.open();
  const fix = (t) => ({ sensor: 'gnss', t: t - 18, enu: [1, 2, 3] });
  robot.sendJson(parkedImu(0, 800).flatMap((sample, k) => (k % 20 ? [sample] : [sample, fix(sample.t)])));
  await robot.flush();
  const { patch } = (await server.state('r')).health.diagnoses.find(({ code }) => code === 'clock_offset');
  const lines = () => logged.calls.map(({ args }) => args[0]).filter((line) => line.includes('clock_offset'));
  await eventually(() => lines().length === 2);
  await watch.close();
  t.ok(lines()[1].endsWith(`Patch: ${JSON.stringify(patch)}`));
  t.match((await server.request('GET', '/metrics')).body, /code="clock_offset"} 1$/m);
  t.equal((await server.request('PATCH', '/v1/sessions/r/config', patch)).status, 200);
  t.notMatch(JSON.stringify((await server.state('r')).health.diagnoses), 'clock_offset');
});

t.test('a patch that comes or changes later is announced, without a flood', async (t) => {
  const rig = parseRig({ sensors: { imu: { type: 'imu' }, gnss: GNSS } });
  const eventsOf = (offsetAt) => {
    const events = [];
    const context = { rig, imuName: 'imu', announce: (event) => events.push(event) };
    for (let [open, now] = [[], 0]; now < 100; now += 0.25) {
      const timeOffset = offsetAt(now);
      const patch = timeOffset && { patch: { sensors: { gnss: { timeOffset } } } };
      const finding = { code: 'clock_offset', sensor: 'gnss', message: '', fix: '', evidence: {}, ...patch };
      open = reviewDiagnoses(context, open, [finding], { now, t: now });
    }
    return events;
  };
  const told = (offsetAt) =>
    eventsOf(offsetAt).map(({ t, revised, diagnosis }) => [t, revised, diagnosis.patch?.sensors.gnss.timeOffset]);
  t.strictSame(
    told((now) => (now < 0.5 || now >= 60 ? 0 : now < 30 ? 5 + (now % 0.5) : 9)),
    [
      [0, undefined, undefined],
      [0.5, true, 5],
      [30, true, 9],
      [60, true, undefined],
    ],
  );
  t.strictSame(
    told(() => Infinity),
    [[0, undefined, undefined]],
    'a patch that the rig would refuse is left out',
  );
  const restless = eventsOf((now) => 2 ** ((4 * now) % 7));
  t.equal(restless.length, 6, 'a patch that changes at each of 400 checks');
  t.notMatch(describeDiagnoses(restless, [], 0)[0], 'times', 'it was raised once');
});

t.test("an accelerometer's unit is named only if it fits", async (t) => {
  const run = (scenario) => drive({ sensors: { gnss: GNSS }, duration: 4, ...scenario });
  t.strictSame(patchesOf(run({ believed: { imu: { accelUnit: 'g' } } })), [
    { sensors: { imu: { accelUnit: 'm/s2' } } },
  ]);
  const shaking = during('imu', 0, Infinity, ({ t }) => ({ accel: [Math.sin(90 * t), Math.cos(90 * t), 0] }));
  for (const [name, alter] of Object.entries({ 'vibration without gravity': shaking, mg: accelTimes(102) })) {
    const { health, diagnosed } = run({ alter });
    t.match(health.diagnoses, [{ code: 'accel_unit', fix: /^Send the specific force/ }], name);
    t.strictSame(patchesOf({ diagnosed }), []);
  }
});

/** Drives a rover, and applies the first patch that is raised. */
function selfRepaired({ duration = 24, behaviour, ...scenario }) {
  const applied = [];
  // Late packets go on after the IMU's last one, so health is taken before that.
  let health;
  const apply = (estimator) => {
    const { t, diagnoses } = (health = estimator.health());
    const found = applied.length === 0 && diagnoses.find(({ patch }) => patch);
    if (found) estimator.configure(found.patch);
    if (found) applied.push({ ...found, t });
  };
  const actions = Array.from({ length: 2 * duration }, (_, k) => [k / 2, apply]);
  const run = drive({
    trajectory: 'rover',
    duration,
    behaviour: { imu: { rate: 100 }, ...behaviour },
    actions,
    ...scenario,
  });
  return { ...run, health, applied: applied[0] };
}

t.test('packets that come late are told from a clock that is behind', async (t) => {
  const sensors = { wheel: WHEEL, mocap: MOCAP };
  for (const name of Object.keys(sensors)) {
    const late = selfRepaired({ sensors, behaviour: { [name]: { delay: 3 } } });
    t.strictSame(
      [late.applied.code, late.applied.patch],
      ['too_late', { estimator: { window: 4 } }],
      `${name} is late`,
    );
    const behind = selfRepaired({ sensors, believed: { [name]: { timeOffset: -3 } } });
    t.match(behind.applied, { code: 'clock_offset', sensor: name }, `${name} is behind`);
    for (const { health } of [late, behind])
      t.strictSame([health.diagnoses, health.sensors[name].state], [[], 'fusing']);
  }
  const fixes = selfRepaired({ sensors: { wheel: WHEEL, gnss: GNSS }, believed: { gnss: { timeOffset: -3 } } });
  t.not(fixes.applied?.code, 'too_late', 'noisy fixes may leave it open, and never blame the link');
  const parked = selfRepaired({ sensors: { gnss: GNSS }, rest: 12, duration: 12, behaviour: { gnss: { delay: 3 } } });
  t.equal(parked.applied, undefined, 'not at rest');
  t.match(
    parked.health.diagnoses.find(({ code }) => code === 'too_late'),
    { fix: /^Either/ },
  );
});

t.test("one patch mends all sensors on a clock far from the IMU's, and the filter finds the rest", async (t) => {
  const run = selfRepaired({
    sensors: { wheel: WHEEL, mocap: MOCAP },
    start: 'cold',
    behaviour: { mocap: { delay: 0.15 } },
    alter: (packet) => [packet.sensor === 'imu' ? packet : { ...packet, t: packet.t + 1.7e9 }],
  });
  t.ok(run.applied.t < 4 && run.score({ from: 14 }).positionRmse < 0.02);
  const { sensors } = run.estimator.calibration();
  for (const [name, { timeOffset }] of Object.entries({ wheel: WHEEL, mocap: MOCAP }))
    t.ok(Math.abs(sensors[name].timeOffset.values[0] + 1.7e9 - timeOffset) < 0.01, name);
  t.strictSame(run.health.diagnoses, []);
});

t.test('a noise is raised once no other fault explains the scatter, and only once', async (t) => {
  const understated = (factor) =>
    during('gnss', 0, Infinity, () => ({ sigma: GNSS.noise.map((each) => each / factor) }));
  const unstated = during('gnss', 0, Infinity, () => ({ sigma: undefined }));
  const sensors = { wheel: WHEEL, gnss: GNSS };
  for (const [sensor, key, truth, scenario] of [
    ['imu', 'gyroNoise', IMU.gyroNoise, { believed: { imu: { gyroNoise: IMU.gyroNoise / 6 } } }],
    ['gnss', 'noise', GNSS.noise[0], { believed: { gnss: { noise: scale(GNSS.noise, 1 / 6) } }, alter: unstated }],
    ['gnss', 'sigmaScale', 6, { alter: understated(6) }],
  ]) {
    const { applied, health, diagnosed } = selfRepaired({
      sensors,
      duration: 40,
      behaviour: { gnss: { rate: 5 } },
      ...scenario,
    });
    t.strictSame(Object.keys(applied.patch.sensors[sensor]), [key]);
    const ratio = [applied.patch.sensors[sensor][key]].flat()[0] / truth;
    t.ok(ratio > 0.6 && ratio < 1.5 && applied.t - applied.since >= 15, `${key} is ${ratio} times the truth`);
    t.strictSame([health.diagnoses, diagnosed.filter(({ since }) => since >= applied.t)], [[], []]);
  }
});

t.test("a receiver's height is blamed only if two others agree", async (t) => {
  const alter = during('msl', 0, Infinity, ({ enu: [east, north, up] }) => ({ enu: [east, north, up + 22] }));
  const pair = selfRepaired({ sensors: { first: GNSS, msl: GNSS }, alter });
  t.match(pair, { applied: undefined, health: { diagnoses: [{ code: 'height_offset' }] } });
  const { applied, health } = selfRepaired({ sensors: { first: GNSS, second: GNSS, msl: GNSS }, alter });
  t.strictSame([applied.patch, health.diagnoses], [{ sensors: { msl: { useHeight: false } } }, []]);
});
