// Diagnoses that carry a patch: where the patch shows, and when there is none.
import t from 'tap';
import { describeDiagnoses } from '#src/cli/terminal/summary.js';
import { reviewDiagnoses } from '#src/estimator/health/diagnoses.js';
import { Estimator } from '#src/estimator/index.js';
import { scale } from '#src/math/vec3.js';
import { parseRig } from '#src/protocol/rig.js';
import { logLine } from '#src/recordings/session/foxglove.js';
import { HEALTH_SCHEMA, healthMessage } from '#src/server/foxglove/health.js';
import { during } from '../support/faults.js';
import { drive, GNSS } from '../support/scenario.js';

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
