// Where the data shows little, or misleads: what is claimed must still be true.
import t from 'tap';
import { mostRedundant } from '#src/estimator/alignment/keyframes.js';
import { add } from '#src/math/vec3.js';
import { groundTrajectory } from '#src/simulator/index.js';
import { during, furthestFrom, raised } from '../support/faults.js';
import { assertWithin } from '../support/numeric.js';
import { CAR, drive, GNSS, overSeeds, WHEEL, WHEELS } from '../support/scenario.js';

const run = (scenario) => drive({ behaviour: { imu: { rate: 50 } }, ...scenario });
const causesOf = (result) => raised(result).filter((label) => /unit|mount|swapped/.test(label));
const lineAt = (speed) =>
  groundTrajectory(
    [0, 1, 2, 3, 4].map((k) => ({ position: [80 * k * speed, 60 * k * speed, 0] })),
    { interval: 100 },
  );

t.test('wheels that read twice the speed', async (t) => {
  // Given a rover with a speedometer alone,
  const reading = (factor) =>
    run({
      sensors: { wheel: WHEELS.speed },
      trajectory: 'rover',
      duration: 10,
      alter: during('wheel', 0, 99, ({ v, t }) => ({ v: v * factor(t) })),
    });
  // when it reads too much for some seconds, as in skid steering, or all the time,
  const [skidding, steady] = [reading((t) => (t < 4.5 ? 2.237 : 1)), reading(() => 2.237)];
  // then only the steady one is called a unit.
  t.strictSame(causesOf(skidding), []);
  t.ok(raised(skidding).some((label) => label.endsWith('of wheel')));
  t.match(steady.health.diagnoses, [{ code: 'wheel_unit', fix: /mph/ }]);
});

t.test("a burst in the IMU's readings", async (t) => {
  const knock = ({ accel }) => ({ accel: add(accel, [60, 0, 0]) });
  const glitch = ({ gyro }) => ({ gyro: add(gyro, [0, 0, 10]) });
  for (const [trajectory, burst] of [
    ['car', knock],
    ['rover', glitch],
  ]) {
    // Given a robot whose mounts and units are right, when its IMU reads wildly for 0.1 s,
    const scenario = { trajectory, duration: 9, alter: during('imu', 5, 5.1, burst) };
    // then no mount or unit is blamed, and no slip: the IMU is named.
    t.strictSame(causesOf(run({ ...scenario, sensors: { car: CAR } })), []);
    const { diagnosed } = run({ ...scenario, sensors: { wheel: WHEEL } });
    t.strictSame(
      raised({ diagnosed }).filter((label) => / of /.test(label) && !label.startsWith('clipping')),
      ['imu_burst of imu'],
    );
  }
});

t.test('fixes jump, and nothing else aids', async (t) => {
  // Given a car with GNSS alone, when its fixes jump by 50 m for 3 s,
  const scenario = { sensors: { gnss: GNSS }, duration: 10 };
  const jumped = run({ ...scenario, alter: during('gnss', 6, 9, ({ enu }) => ({ enu: add(enu, [30, -40, 0]) })) });
  // then its poses are those of a run without these fixes.
  const alter = (packet) => (packet.sensor === 'gnss' && packet.t >= 6 && packet.t < 9 ? [] : [packet]);
  t.ok(furthestFrom(jumped, run({ ...scenario, alter })) < 1e-3);
});

t.test('height on a straight line', async (t) => {
  for (const seed of [1, 4]) {
    // Given wheels and an accelerometer with a bias, when they start cold on a level line at 1 m/s,
    const sensors = { imu: { type: 'imu' }, wheel: { type: 'wheel', radii: [0.3, 0.3], baseline: 1.5 } };
    const { poses, simulation } = run({ sensors, start: 'cold', trajectory: lineAt(1), duration: 15, seed });
    // then the slope that they report is the one that reads just as that bias does, and no more.
    const slope = (poses.at(-1).position[2] - poses[0].position[2]) / (poses.at(-1).t - poses[0].t);
    const alike = simulation.truth(0).accelBias[0] / 9.81;
    t.ok(Math.abs(alike) > 0.01 && Math.abs(slope - alike) < 0.003, 'slope', { slope, alike });
  }
});

t.test('the nonholonomic constraint alone on a straight road', async (t) => {
  // Given a car at 10 m/s, when nothing shows its speed,
  const { nees } = overSeeds(4, (seed) => ({
    nees: run({ sensors: { car: CAR }, trajectory: lineAt(10), duration: 30, seed }).score().positionNees,
  }));
  // then its covariance owns up to the drift.
  assertWithin(t, nees, [1, 7], 'NEES');
});

t.test('a rough wheel mount and a wandering receiver', async (t) => {
  // Given a rover whose wheels' yaw is less sure than the heading must be,
  const believed = { wheel: { calibrate: ['extrinsics'], priorSigma: { rotation: 0.1 } } };
  const scenario = { sensors: { wheel: WHEEL, gnss: GNSS }, believed, start: 'cold' };
  // when it keeps a steady course, or turns while its fixes wander by far more than their noise,
  const steady = run({ ...scenario, trajectory: lineAt(1), duration: 4 });
  const alter = during('gnss', 0, 99, ({ enu, t }) => ({ enu: add(enu, [0, 0, 3.5 * Math.sin(t)]) }));
  const wandering = run({ ...scenario, trajectory: 'warehouse', duration: 10, alter });
  // then it says what it lacks, or aligns once the yaw is known.
  t.match(steady.health, { frame: 'local', waitingFor: /yaw of wheel.*priorSigma\.rotation/ });
  t.strictSame(wandering.codes.slice(0, 2), ['started', 'aligned']);
  const { t: time } = wandering.events[1];
  t.ok(wandering.score({ frame: 'enu', to: time + 0.5 }).orientationRmse < 0.15);
});

t.test('keyframes over a long way', async (t) => {
  // Given room for 30 keyframes, when fixes come for 300 m, a little nearer to each other than at first,
  const kept = [];
  for (let x = 0; x < 300; x += x < 30 ? 1 : 0.5) {
    if (kept.length === 30) kept.splice(kept.indexOf(mostRedundant(kept)), 1);
    kept.push({ point: { p: [x, 0, 0] }, variance: [1, 1, 1] });
  }
  // then they are spread over all of it.
  t.ok(Math.max(...kept.slice(1).map(({ point }, k) => point.p[0] - kept[k].point.p[0])) < 30);
});
