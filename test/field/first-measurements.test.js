// Outliers among the measurements that a start or an alignment rests on, and motion that shows the heading poorly.
import t from 'tap';
import { mul } from '#src/math/mat3.js';
import { exp, fromQuaternion, toQuaternion } from '#src/math/so3.js';
import { add } from '#src/math/vec3.js';
import { groundTrajectory } from '#src/simulator/index.js';
import { assertCountsAddUp, CAR, drive, GNSS, MOCAP, WHEEL } from '../support/scenario.js';

const IMU_RATE = { imu: { rate: 50 } };

/** An `alter` that changes the packets of `sensor` that have these numbers, counted from 0. */
function spoil(sensor, numbers, change) {
  let k = 0;
  return (packet) => [packet.sensor === sensor && numbers.includes(k++) ? { ...packet, ...change(packet) } : packet];
}

const FIXES = {
  'a car': { sensors: { gnss: GNSS, car: CAR } },
  'a car with a slow receiver': { sensors: { gnss: GNSS, car: CAR }, behaviour: { ...IMU_RATE, gnss: { rate: 1 } } },
  'a rover with wheels': { sensors: { gnss: GNSS, wheel: WHEEL }, trajectory: 'rover' },
};
for (const [name, scenario] of Object.entries(FIXES)) {
  t.test(`wild fixes among the first of ${name}`, async (t) => {
    for (const numbers of [[1], [2], [1, 2], [0, 3, 4]]) {
      // Given a robot that starts in motion,
      // when some of its first fixes are 50 m off,
      const alter = spoil('gnss', numbers, ({ enu }) => ({ enu: add(enu, [30, -40, 5]) }));
      const run = drive({ start: 'cold', duration: 14, behaviour: IMU_RATE, ...scenario, alter });
      // then it starts once, and finds north.
      t.strictSame(run.codes, ['started', 'aligned'], `fixes ${numbers}`);
      t.ok(run.score({ from: 12, frame: 'enu' }).horizontalRmse < 0.7);
      assertCountsAddUp(t, run.health);
    }
  });
}

t.test('a receiver that states a fifth of its noise', async (t) => {
  for (const aid of [{ car: CAR }, { wheel: WHEEL }]) {
    const believed = { gnss: { noise: GNSS.noise.map((sigma) => sigma / 5) } };
    const run = drive({ sensors: { gnss: GNSS, ...aid }, believed, start: 'cold', duration: 12, behaviour: IMU_RATE });
    t.strictSame(run.codes, ['started', 'aligned']);
    t.ok(run.score({ from: 10, frame: 'enu' }).horizontalRmse < 0.7);
  }
});

t.test('two receivers that contradict each other before the heading is known', async (t) => {
  // Given a rover with two receivers,
  // when the second is frozen from the start,
  const alter = (packet) => [packet.sensor === 'second' ? { ...packet, enu: [5, 5, 20] } : packet];
  const sensors = { wheel: WHEEL, second: GNSS, gnss: GNSS };
  const run = drive({ sensors, start: 'cold', duration: 6, behaviour: IMU_RATE, alter });
  // then it aligns to the one that fits its motion.
  t.strictSame(run.codes, ['started', 'aligned']);
  t.ok(run.score({ from: 5, frame: 'enu' }).positionRmse < 0.7);
  assertCountsAddUp(t, run.health);
});

t.test('a robot whose rounds are too small for headingSigma', async (t) => {
  // Given a rover with wheels and a receiver whose noise is a quarter of the width of its rounds,
  const trajectory = groundTrajectory(
    Array.from({ length: 40 }, (_, k) => ({ position: [3 * Math.cos(k), 3 * Math.sin(k), 0] })),
    { interval: 2 },
  );
  const sensors = { wheel: WHEEL, gnss: { ...GNSS, noise: 1.5 } };
  // when more rounds no longer improve its heading,
  const run = drive({ sensors, trajectory, start: 'cold', duration: 35, behaviour: IMU_RATE });
  // then it aligns all the same.
  t.strictSame(run.codes, ['started', 'aligned']);
  t.ok(run.score({ frame: 'enu' }).orientationNees < 9);
});

const WILD_POSES = {
  shifted: ({ position }) => ({ position: add(position, [3, -4, 0]) }),
  turned: ({ orientation }) => ({ orientation: toQuaternion(mul(exp([0, 0, 2]), fromQuaternion(orientation))) }),
};
const POSES = {
  'start the filter': { sensors: { mocap: MOCAP }, trajectory: 'drone' },
  'come later': { sensors: { wheel: WHEEL, mocap: MOCAP }, behaviour: { ...IMU_RATE, mocap: { outages: [[0, 1.5]] } } },
};
for (const [name, scenario] of Object.entries(POSES)) {
  t.test(`wild poses among the first, which ${name}`, async (t) => {
    for (const [kind, change] of Object.entries(WILD_POSES)) {
      for (const numbers of [[0], [1], [0, 1], [2, 3]]) {
        const alter = spoil('mocap', numbers, change);
        const run = drive({ start: 'cold', duration: 3, behaviour: IMU_RATE, ...scenario, alter });
        const { positionRmse, orientationRmse } = run.score({ from: 2.3 });
        t.ok(positionRmse < 0.03 && orientationRmse < 0.02, `${kind} ${numbers}`, { positionRmse, orientationRmse });
        t.equal(run.health.resets, 0);
        assertCountsAddUp(t, run.health);
      }
    }
  });
}

t.test('a heading that stops improving short of headingSigma', async (t) => {
  // Given a drone whose receiver is too noisy for its gentle flight to show the heading as well as the rig asks,
  const fly = (estimator) =>
    drive({
      sensors: { gnss: { ...GNSS, noise: 1.5 } },
      rig: { estimator: { headingSigma: 0.03, ...estimator } },
      trajectory: 'drone',
      start: 'cold',
      duration: 70,
      behaviour: { imu: { rate: 25 }, gnss: { rate: 2 } },
    });
  // when the heading has stopped improving,
  const run = fly();
  // then the frame becomes enu with an honest covariance, unless the rig forbids that.
  t.equal(run.health.frame, 'enu');
  t.ok(run.score({ frame: 'enu' }).orientationNees < 7);
  t.equal(fly({ maxHeadingScale: 1 }).health.frame, 'local');
});
