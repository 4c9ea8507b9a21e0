import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { createArrivals, noteStamp } from '#src/estimator/context/arrivals.js';
import { createImuJoin, ImuJoin } from '#src/estimator/input/imu-join.js';
import { assertCountsAddUp, drive, GNSS, IMU, WHEEL } from '../../support/scenario.js';

const SPLIT = { ...IMU, accelTopic: 'accel' };
const run = (scenario) =>
  drive({
    sensors: { imu: SPLIT, wheel: WHEEL, gnss: GNSS },
    duration: 8,
    behaviour: { imu: { rate: 100, accelRate: 62.5, accelPhase: 0.003 } },
    ...scenario,
  });
const halvesOf = ({ gyro, accel, ...rest }) =>
  gyro
    ? [
        { ...rest, gyro },
        { ...rest, accel, gyro: null },
      ]
    : [rest];

t.test('halves with equal stamps give the poses of whole packets', async (t) => {
  const whole = { sensors: { wheel: WHEEL }, duration: 3 };
  t.strictSame(drive({ ...whole, believed: { imu: SPLIT }, alter: halvesOf }).poses, drive(whole).poses);
});

t.test('the accelerometer may be slower, faster, out of order or lossy', async (t) => {
  for (const imu of [{ accelRate: 62.5 }, { accelRate: 400 }, { accelRate: 130, jitter: 0.03, dropRate: 0.02 }]) {
    const { score, health, diagnosed } = run({ behaviour: { imu: { rate: 100, accelPhase: 0.003, ...imu } } });
    t.ok(score().positionRmse < 0.3, 'the error', score());
    t.strictSame(diagnosed, []);
    t.ok(health.sensors.imu.fused > 750, 'a sample for each gyro reading');
    assertCountsAddUp(t, health);
  }
});

t.test('a faster accelerometer is averaged, so that its vibration does not alias', async (t) => {
  const joined = [];
  const gyroArrivals = createArrivals();
  for (const stamp of [0, 0.01]) noteStamp(gyroArrivals, stamp, 1);
  const join = new ImuJoin(createImuJoin(), gyroArrivals, { next: (reading) => joined.push(reading), drop() {} });
  for (let k = 0; k < 1000; k++) {
    const stamp = k / 1000;
    join.pushAccel({ t: stamp, gyro: [0, 0, 0], accel: [Math.cos(2 * Math.PI * 100 * stamp), stamp, 0] });
    if (k % 10 === 0) join.pushGyro({ t: stamp, gyro: [0, 0, 0] });
  }
  t.equal(joined.length, 100);
  t.ok(joined.slice(1).every(({ t, accel }) => Math.abs(accel[0]) < 0.15 && Math.abs(accel[1] - t) < 1e-9));
});

t.test('a half that goes silent is named, and the session recovers', async (t) => {
  for (const [half, noun] of Object.entries({ gyro: 'gyro', accel: 'accelerometer' })) {
    let during;
    const { diagnosed, health } = run({
      duration: 12,
      alter: (packet) => (packet[half] && packet.t > 2 && packet.t < 5 ? [] : [packet]),
      actions: [[4.9, (estimator) => (during = estimator.health())]],
    });
    t.match(diagnosed[0], { code: 'silent', sensor: 'imu', message: `The ${noun} of imu has sent nothing for` });
    t.match(during, { diagnoses: { length: 1, 0: { message: noun } }, sensors: { imu: { state: 'silent' } } });
    t.ok(during.sensors.imu.waiting <= 101, 'the wait is bounded');
    t.match(health, { status: 'tracking', diagnoses: { length: 0 }, sensors: { imu: { state: 'fusing' } } });
    [during, health].forEach((each) => assertCountsAddUp(t, each));
  }
});

t.test('an accelerometer on another clock is named', async (t) => {
  for (const offset of [-30, 30]) {
    const { health } = run({ duration: 4, alter: (each) => [each.accel ? { ...each, t: each.t + offset } : each] });
    t.match(health.diagnoses, { length: 1, 0: { code: 'imu_unpaired', sensor: 'imu' } });
    t.ok(Math.abs(health.diagnoses[0].evidence.offset - offset) < 0.05);
  }
});

t.test('stray stamps cost single samples, and a step of the clock one reset', async (t) => {
  let count = 0;
  const strays = run({ alter: (each) => [++count % 301 ? each : { ...each, t: each.t + (count % 2 ? 500 : -500) }] });
  t.match(strays.health, { resets: 0, status: 'tracking' });
  t.ok(strays.health.sensors.imu.fused > 785);
  for (const step of [-100, -2, 100]) {
    const { health } = run({ alter: (each) => [each.t > 3 ? { ...each, t: each.t + step } : each] });
    t.equal(health.resets, 1);
    t.ok((health.sensors.imu.dropped.unpaired ?? 0) < 8, 'only readings at the step are lost');
    t.ok(Math.abs(health.t - 8 - step) < 0.05, 'it follows the new clock');
    assertCountsAddUp(t, health);
  }
});

t.test('a snapshot holds the readings that wait', async (t) => {
  const { simulation } = run({ duration: 3 });
  const rig = { ...simulation.rig, initialState: simulation.initialState() };
  const steady = new Estimator(rig);
  let restored = new Estimator(rig);
  [...simulation.packets()].forEach(({ packet }, k) => {
    if (k % 97 === 0) restored = Estimator.restore(restored.snapshot());
    for (const each of [steady, restored]) each.push(packet);
  });
  t.strictSame([restored.pose(), restored.health()], [steady.pose(), steady.health()]);
});

t.test('the key can be set and removed while the session runs', async (t) => {
  const estimator = new Estimator({ sensors: { imu: IMU } });
  const gyro = { sensor: 'imu', t: 0, gyro: [0, 0, 0] };
  t.throws(() => estimator.push(gyro), { path: 'imu.accel' });
  estimator.configure({ sensors: { imu: { accelTopic: 'accel' } } });
  estimator.push(gyro);
  t.throws(() => estimator.push({ sensor: 'imu', t: 0 }), { code: 'bad_packet' });
  t.throws(() => estimator.push({ ...gyro, accel: 0 }), { path: 'imu.accel' });
  t.match(estimator.health().sensors.imu, { received: 1, waiting: 1 });
  estimator.configure({ sensors: { imu: { accelTopic: null } } });
  t.match(estimator.health().sensors.imu, { waiting: 0, dropped: { unpaired: 1 } });
  t.throws(() => estimator.push(gyro), { path: 'imu.accel' });
});
