import t from 'tap';
import { assertClose } from '../../support/numeric.js';
import { assertCountsAddUp, drive, GNSS, WHEEL } from '../../support/scenario.js';

const BOTH = { sensors: { wheel: WHEEL, gnss: GNSS }, trajectory: 'rover', duration: 15 };
const bits = ({ poses }) => JSON.stringify(poses);

t.test('a late fix corrects the present as it would have on time', async (t) => {
  const ending = { outages: [[13, 20]] };
  const [onTime, late] = [0, 0.85].map((delay) =>
    drive({ ...BOTH, sensors: { gnss: GNSS }, behaviour: { gnss: { ...ending, delay } } }).poses.at(-1),
  );
  assertClose(t, late.position, onTime.position, 0.01);
  assertClose(t, late.covariance, onTime.covariance, 0.01 * onTime.covariance[0]);
});

t.test('a fix that is ahead of the IMU waits for it, and one behind the window is counted', async (t) => {
  const ahead = drive({
    ...BOTH,
    behaviour: { imu: { delay: 0.5 } },
    actions: [[8, (estimator) => t.ok(estimator.health().sensors.gnss.waiting >= 2)]],
  });
  t.same(ahead.health.sensors.gnss.dropped, {});
  const behind = drive({ ...BOTH, behaviour: { gnss: { delay: 2, outages: [[12, 20]] } } });
  t.match(behind.health.sensors.gnss, { fused: 0, dropped: { late: 60 }, lastFused: null });
  const wide = drive({
    ...BOTH,
    behaviour: { gnss: { delay: 2, outages: [[12, 20]] } },
    rig: { estimator: { window: 2.5 } },
  });
  t.equal(wide.health.sensors.gnss.fused, 60);
});

t.test('one stray stamp, past or future, changes nothing', async (t) => {
  const clean = bits(drive(BOTH));
  for (const sensor of ['imu', 'wheel', 'gnss']) {
    for (const offset of [-1e9, -20, 20, 1e9]) {
      let isDue = true;
      const stray = (packet) => {
        if (packet.sensor !== sensor || packet.t < 5 || !isDue) return [packet];
        isDue = false;
        return [packet, { ...packet, t: packet.t + offset }];
      };
      const run = drive({ ...BOTH, alter: stray });
      t.equal(bits(run) === clean, true, `${sensor} by ${offset} s`);
      assertCountsAddUp(t, run.health);
    }
  }
});

t.test('a clock that is set back starts the filter again', async (t) => {
  for (const step of [8, 1000]) {
    const back = drive({
      ...BOTH,
      duration: 25,
      alter: (packet) => [packet.t > 10 ? { ...packet, t: packet.t - step } : packet],
    });
    t.match(back.events, [
      { code: 'started' },
      { code: 'reset', message: /went back/ },
      { code: 'started' },
      { code: 'aligned' },
    ]);
    t.match(back.health, { status: 'tracking', resets: 1 });
    t.ok(back.events[2].t + step < 12, 'within 2 s');
    assertCountsAddUp(t, back.health);
  }
});

t.test('wheels that lose readings, or fall silent for a while, are still fused', async (t) => {
  const { health, score } = drive({
    ...BOTH,
    sensors: { wheel: WHEEL },
    behaviour: {
      wheel: {
        dropRate: 0.5,
        outages: [
          [4, 4.5],
          [8, 11],
        ],
      },
    },
  });
  t.ok(health.sensors.wheel.fused > 0.97 * health.sensors.wheel.received);
  t.ok(score().positionRmse < 0.3);
});

t.test('the epoch does not matter', async (t) => {
  assertClose(t, drive({ ...BOTH, startTime: 1.75e9 }).poses.at(-1).position, drive(BOTH).poses.at(-1).position, 1e-3);
});
