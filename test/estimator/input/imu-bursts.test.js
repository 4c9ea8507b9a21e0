import t from 'tap';
import { findStampBursts } from '#src/estimator/health/stamp-bursts.js';
import { Estimator } from '#src/estimator/index.js';
import { createImuBursts, ImuBursts } from '#src/estimator/input/imu-bursts.js';
import { Random } from '#src/math/random.js';
import { rms } from '#src/math/statistics.js';
import { assertCountsAddUp, drive, IMU, MOCAP } from '../../support/scenario.js';

/** 3000 samples as `{ t, taken }`. Times are in seconds, and `lost` and `late` are functions of the index. */
function arrivals({ period = 0.01, size = 5, within = 5e-5, lost = () => false, late = () => 0 }) {
  const [samples, held] = [[], []];
  let stamp = 0;
  for (let k = 0; k < 3000; k++) {
    const taken = 1.7e9 + k * period;
    if (!lost(k)) held.push(taken);
    if (Math.floor((k + 1) / size) === Math.floor(k / size)) continue;
    stamp = Math.max(stamp, taken + late(k));
    for (const each of held.splice(0)) samples.push({ t: (stamp += within), taken: each });
  }
  return samples;
}
const stampsOf = (options) => arrivals(options).map((sample) => sample.t);

function spread(samples) {
  const [memory, passed, waiting] = [createImuBursts(), [], []];
  const bursts = new ImuBursts(memory, ({ t, gyro }) => passed.push({ t, error: t - gyro[0] }));
  for (const { t, taken } of samples) {
    bursts.push({ t, gyro: [taken] });
    waiting.push(memory.pending.length);
  }
  bursts.flush();
  return { passed, waiting };
}

const random = new Random(1);
const chance = (share) => () => random.uniform() < share;

// The stamps as they come are off by 24 ms for bursts of five.
for (const [name, options, milliseconds] of [
  ['nearly equal stamps', {}, 0.3],
  ['equal stamps', { within: 0 }, 0.01],
  ['exact stamps', { size: 1, within: 0 }, 0.01],
  ['1 kHz', { period: 0.001, size: 16, within: 1e-5 }, 0.2],
  ['bursts of half a second', { size: 50, within: 0 }, 0.01],
  ['mixed sizes', { size: 3.3 }, 0.3],
  ['jitter of two periods', { late: () => random.between(0, 0.02) }, 4],
  ['bursts that are held up', { late: (k) => (k % 250 === 124 ? 0.035 : 0) }, 0.3],
  ['lost samples', { lost: chance(0.01) }, 2],
  ['lost bursts', { lost: (k) => k % 100 >= 95 }, 0.3],
  ['gaps', { lost: (k) => (k >= 500 && k < 550) || (k >= 1000 && k < 1500) }, 0.3],
]) {
  t.test(`spreading: ${name}`, async (t) => {
    const samples = arrivals(options);
    const { passed, waiting } = spread(samples);
    t.equal(passed.length, samples.length);
    t.ok(
      passed.every((each, k) => k === 0 || each.t > passed[k - 1].t),
      'in order',
    );
    const error = 1000 * rms(passed.map(({ error }) => error));
    t.ok(error < milliseconds, 'near the true times', { error });
    t.ok(Math.max(...waiting.slice(200)) <= Math.ceil(options.size ?? 5), 'one burst waits at most');
  });
}

t.test('spreading follows a step of the clock at once', async (t) => {
  for (const step of [-100, -0.3, 0.3, 100]) {
    const { passed } = spread(
      arrivals({ within: 0 }).map(({ t, taken }, k) => ({
        t: t + step * (k >= 1000),
        taken: taken + step * (k >= 1000),
      })),
    );
    t.ok(Math.max(...passed.map(({ error }) => Math.abs(error))) < 1e-4, `${step} s`);
  }
});

t.test('bursts are told from other flaws of stamps', async (t) => {
  const { size, period, interval } = findStampBursts(stampsOf({ within: 0, lost: (k) => k > 500 && k < 900 }));
  t.ok(Math.abs(size - 5) < 0.05 && Math.abs(period - 0.01) < 1e-4 && Math.abs(interval - 0.05) < 1e-3);
  t.ok(findStampBursts(stampsOf({ size: 2, late: () => random.between(0, 0.005) })));
  const exact = stampsOf({ size: 1 });
  for (const [name, stamps] of Object.entries({
    exact,
    none: [],
    frozen: exact.map(() => 1),
    jitter: stampsOf({ size: 1, late: () => random.between(0, 0.012) }),
    losses: exact.filter(chance(0.5)),
    outages: exact.filter((_, k) => k % 100 < 50),
    disorder: exact.map((stamp) => stamp + random.between(0, 0.05)),
    harmless: stampsOf({ period: 0.001, size: 2 }),
  }))
    t.equal(findStampBursts(stamps), undefined, name);
});

const fly = ({ imu, ...scenario }) =>
  drive({
    sensors: { imu: { ...IMU, ...imu }, mocap: MOCAP },
    trajectory: 'drone',
    duration: 8,
    behaviour: { imu: { rate: 100, burst: 5, jitter: 0.001, accelRate: 125 } },
    ...scenario,
  });

t.test('the key gives the accuracy of exact stamps, with one topic or two', async (t) => {
  const exact = fly({ behaviour: { imu: { rate: 100 } } }).score();
  t.ok(fly({}).score().orientationRmse > 2 * exact.orientationRmse, 'the fault matters');
  for (const accelTopic of [undefined, 'accel']) {
    const { score, diagnosed, health } = fly({ imu: { stamps: 'bursts', accelTopic } });
    t.ok(score().orientationRmse < 1.3 * exact.orientationRmse && score().positionNees < 5, 'figures', score());
    t.strictSame(diagnosed, []);
    assertCountsAddUp(t, health);
  }
});

t.test('health offers the patch, which mends a running session', async (t) => {
  const apply = (estimator) =>
    estimator.configure(estimator.health().diagnoses.find(({ code }) => code === 'stamp_bursts').patch);
  const { diagnosed, health, score } = fly({ duration: 12, actions: [[3, apply]] });
  t.match(
    diagnosed.find(({ code }) => code === 'stamp_bursts'),
    { sensor: 'imu', patch: { sensors: { imu: { stamps: 'bursts' } } } },
  );
  t.match(health, { resets: 0, status: 'tracking', diagnoses: { length: 0 } });
  t.ok(score({ from: 9 }).positionRmse < 0.015, 'the error', score({ from: 9 }));
  assertCountsAddUp(t, health);
});

t.test('packets that are sent twice are no bursts', async (t) => {
  const { diagnosed } = fly({ duration: 4, behaviour: {}, alter: (packet) => [packet, packet] });
  t.strictSame(diagnosed, []);
});

t.test('a snapshot holds the burst that waits, and a reset drops it', async (t) => {
  const { simulation } = fly({ duration: 2, imu: { stamps: 'bursts', accelTopic: 'accel' } });
  const rig = { ...simulation.rig, initialState: simulation.initialState() };
  const steady = new Estimator(rig);
  let restored = new Estimator(rig);
  [...simulation.packets()].forEach(({ packet }, k) => {
    if (k % 47 === 3) restored = Estimator.restore(restored.snapshot());
    for (const each of [steady, restored]) each.push(packet);
  });
  t.strictSame([restored.pose(), restored.health()], [steady.pose(), steady.health()]);
  steady.reset();
  t.equal(steady.health().sensors.imu.waiting, 0);
  assertCountsAddUp(t, steady.health());
});
