// One sensor is wrong. The short form of `npm run bench:faults`, and the situations that it cannot make.
import t from 'tap';
import { runCase } from '#bench/faults/run.js';
import { Estimator } from '#src/estimator/index.js';
import { add, addScaled, distance, UNIT_Z } from '#src/math/vec3.js';
import { simulate } from '#src/simulator/index.js';
import { during, raised } from '../../../test/support/faults.js';
import { assertCountsAddUp, drive, GNSS, IMU, TIGHT, WHEEL, WHEELS } from '../../../test/support/scenario.js';
import { paced } from '../../../test/support/stops.js';

const SLOW = { imu: { rate: 100 } };
const RTK = { ...GNSS, noise: [0.02, 0.02, 0.04] };
const rover = (scenario) => drive({ trajectory: 'rover', sigma: TIGHT, behaviour: SLOW, ...scenario });
const errorAt = ({ poses, simulation }, time) => {
  const pose = poses.find((each) => each.t >= time);
  return distance(pose.position, simulation.truth(pose.t).p);
};

for (const [rig, sensor, fault] of [
  ['rover-rtk', 'imu', 'frozen'],
  ['rover-rtk', 'wheel', 'km/h'],
  ['rover-rtk', 'wheel', 'high-by-25%'],
  ['rover-rtk', 'gnss', 'frozen'],
  ['rover-rtk', 'gnss', 'height'],
  ['car', 'wheel', 'frozen'],
  ['car', 'gnss', 'jump-for-5s'],
  ['warehouse', 'mocap', 'zero'],
  ['two-receivers', 'gnss', 'garbage'],
  ['stereo', 'imu', 'frozen'],
  ['stereo', 'right', 'garbage'],
  ['lidar', 'imu', 'frozen-for-5s'],
]) {
  t.test(`${rig}: ${sensor} is ${fault}`, async (t) => {
    const { error, without, isNamed, falseBlames, overconfident } = runCase({ rig, sensor, fault, seed: 1 });
    t.ok(error < 2 * without + 0.2, `${error} m, and ${without} m without it`);
    t.strictSame([isNamed, falseBlames], [true, []], 'it is named, and no other sensor');
    t.ok(overconfident < 0.02, `${overconfident} of the poses are over 5 sigmas off`);
  });
}

t.test('wheels that are the only aid begin to read 25% high', async (t) => {
  const { error, without, isNamed } = runCase({ rig: 'wheels-alone', sensor: 'wheel', fault: 'grows-by-25%', seed: 1 });
  t.ok(error < without / 2, `${error} m, and ${without} m on the IMU alone`);
  t.ok(isNamed);
});

t.test('the only receiver freezes, and stays out while the speed grows uncertain', async (t) => {
  let frozen;
  const alter = during('gnss', 8, 99, ({ enu }) => ({ enu: (frozen ??= enu) }));
  const { poses } = rover({ sensors: { imu: { ...IMU, accelNoise: 0.1 }, gnss: GNSS }, duration: 35, alter });
  t.strictSame(poses.filter((pose) => pose.t > 12 && pose.status === 'tracking').length, 0);
});

t.test('the only receiver sends outliers half of the time, and the filter runs on', async (t) => {
  const alter = during('gnss', 5, 99, ({ t: time, enu }) =>
    time % 2 < 1.1 ? { enu: add(enu, [30 * Math.sin(40 * time), 30 * Math.cos(40 * time), 0]) } : {},
  );
  const run = rover({ sensors: { gnss: { ...GNSS, maxNoiseScale: 1 } }, duration: 25, alter });
  t.strictSame(
    run.events.filter(({ code }) => code === 'reset'),
    [],
  );
  t.ok(errorAt(run, 24) < 2, `${errorAt(run, 24)} m`);
});

t.test('an IMU without noise repeats its values in steady motion, and is believed', async (t) => {
  // Given a robot that speeds up smoothly for 2 s and then keeps its speed,
  const initialState = { t: 0, position: [0, 0, 0], orientation: [0, 0, 0, 1], velocity: [1, 0, 0] };
  const estimator = new Estimator({ sensors: { imu: IMU, wheel: { type: 'wheel', input: 'speed' } }, initialState });
  for (let k = 0; k <= 500; k++) {
    const time = k / 100;
    const left = Math.max(2 - time, 0);
    estimator.push({ sensor: 'imu', t: time, gyro: [0, 0, 0.01 * left], accel: [left / 2, 0, 9.81] });
    if (k % 5 === 0) estimator.push({ sensor: 'wheel', t: time, v: 2 - left ** 2 / 4 });
  }
  // then nothing is diagnosed, and the gyro still holds the heading.
  t.strictSame(estimator.health().diagnoses, []);
  t.ok(Math.sqrt(estimator.pose().covariance[35]) < 0.2);
});

t.test('a robot with wheels alone rides a lift', async (t) => {
  // Given a robot that has stopped, when it rises by 6 m in 7 s with its wheels still,
  const level = paced('warehouse', 1, [[1, 0]], 2);
  const ramp = (time) => Math.min(Math.max(time, 0), 1);
  const rise = (time) => (time <= 0 ? 0 : ramp(time) ** 2 / 2 + Math.max(time - 1, 0));
  const isAccelerating = (time) => Number(time > 0 && time <= 1);
  const at = (time) => {
    const motion = level.at(time);
    const lift = (f) => f(time - 8) - f(time - 14);
    const [p, acceleration] = [
      addScaled(motion.p, UNIT_Z, lift(rise)),
      addScaled(motion.acceleration, UNIT_Z, lift(isAccelerating)),
    ];
    return { ...motion, p, velocity: addScaled(motion.velocity, UNIT_Z, lift(ramp)), acceleration };
  };
  const run = rover({ sensors: { wheel: WHEEL }, trajectory: { ...level, at }, duration: 19 });
  // then it arrives on the upper floor, and is held there.
  t.ok(errorAt(run, 18) < 0.6, `${errorAt(run, 18)} m`);
  t.match(run.health, { status: 'tracking', atRest: true, resets: 0 });
});

t.test('wheels spin with no other aid', async (t) => {
  // Given a parked robot, when its wheels spin at 1 m/s for 8 s,
  const alter = during('wheel', 4, 12, ({ v }) => ({ v: v + 1 }));
  const run = rover({ sensors: { wheel: WHEELS.twist }, rest: 99, duration: 15, alter });
  // then it stays where it is, is not tracking meanwhile, and says that it cannot be sure who is wrong.
  t.ok(errorAt(run, 14) < 0.6, `${errorAt(run, 14)} m`);
  t.ok(run.poses.every((pose) => pose.t < 6 || pose.t > 12 || pose.status !== 'tracking'));
  t.match(
    run.diagnosed.find(({ code }) => code === 'rejected'),
    { sensor: 'wheel', message: /No other sensor can tell/ },
  );
  t.equal(run.health.status, 'tracking');
});

t.test('fixes that the filter has followed are right again', async (t) => {
  // Given RTK fixes that are 2 m off for so long that the pose follows, when they return,
  const alter = during('gnss', 4, 14, ({ enu }) => ({ enu: add(enu, [2, 0, 0]) }));
  const run = rover({ sensors: { wheel: WHEEL, gnss: RTK }, duration: 16, alter });
  // then the pose goes back at once. Until the choice was made, its covariance covered both places.
  t.ok(errorAt(run, 13.5) > 1.9 && errorAt(run, 14.5) < 0.1);
  t.ok(
    run.poses.filter((pose) => pose.t > 6 && pose.t < 10).every(({ covariance }) => 5 * Math.sqrt(covariance[0]) > 2),
  );
  assertCountsAddUp(t, run.health);
});

t.test('a reset does not start from wheels that send km/h', async (t) => {
  // Given a car whose wheels have been left out, when it is reset,
  const alter = during('wheel', 0, 99, ({ v }) => ({ v: 3.6 * v }));
  const actions = [[6, (estimator) => estimator.reset()]];
  const run = drive({ sensors: { wheel: WHEELS.speed, gnss: GNSS }, behaviour: SLOW, duration: 25, alter, actions });
  // then it starts from its fixes, once.
  t.match(
    run.events.filter(({ code }) => code === 'started'),
    { length: 2, 1: { message: /gnss/ } },
  );
  t.ok(errorAt(run, 24) < 1.5);
  t.notOk(raised(run).some((label) => label.endsWith('of gnss')));
});

t.test('a filter that keeps failing is not tracking', async (t) => {
  // Given a rover whose gyro is wrecked again and again,
  const alter = during('imu', 0, 99, ({ t, gyro }) => ({
    gyro: t % 10 > 1 && t % 10 < 2 ? add(gyro, [1.2, 1.2, 0]) : gyro,
  }));
  const run = rover({ sensors: { wheel: WHEEL }, duration: 30, alter });
  // when it has failed twice, then no later pose says tracking.
  const [, second] = run.events.filter(({ code }) => code === 'reset');
  const later = run.poses.filter((pose) => pose.t > second.t);
  t.ok(later.length > 50 && later.every(({ status }) => status !== 'tracking'));
});

t.test('a snapshot from the middle of a trial continues bit for bit', async (t) => {
  const rig = { sensors: { imu: IMU, wheel: WHEEL, gnss: RTK } };
  const simulation = simulate({ rig, trajectory: 'rover', duration: 13, seed: 1, sensors: SLOW });
  const jump = during('gnss', 4, 99, ({ enu }) => ({ enu: add(enu, [2, 0, 0]) }));
  const packets = [...simulation.packets()].flatMap(({ packet }) => jump(packet));
  const endOf = (cuts) => {
    let estimator = new Estimator({ ...rig, initialState: simulation.initialState() });
    for (const packet of packets) {
      estimator.push(packet);
      if (packet.sensor === 'imu' && cuts(packet.t)) estimator = Estimator.restore(estimator.snapshot());
    }
    return [estimator.pose(), estimator.health()];
  };
  const whole = endOf(() => false);
  t.equal(whole[1].resets, 1);
  t.strictSame(
    endOf((time) => time > 4 && Math.round(100 * time) % (time < 5.3 ? 5 : 100) === 0),
    whole,
  );
});
