import t from 'tap';
import { Random } from '#src/math/random.js';
import { add, norm } from '#src/math/vec3.js';
import { groundTrajectory } from '#src/simulator/index.js';
import { assertClose, assertWithin } from '../../../../test/support/numeric.js';
import {
  assertCountsAddUp,
  bodyErrors,
  CAR,
  drive,
  GNSS,
  MOCAP,
  overSeeds,
  WHEEL,
  WHEELS,
} from '../../../../test/support/scenario.js';

const cold = (scenario) => drive({ start: 'cold', ...scenario });
const STRAIGHT = groundTrajectory(
  [0, 1, 2, 3, 4].map((k) => ({ position: [80 * k, 60 * k, 0] })),
  { interval: 10 },
);

t.test('a still robot with a shaking IMU starts without a jerk, and stays put', async (t) => {
  const random = new Random(1);
  const shake = (packet) => [
    {
      ...packet,
      accel: add(packet.accel, [0, 0, 2 * Math.sin(190 * packet.t)]),
      gyro: add(packet.gyro, random.gaussian3(0.005)),
    },
  ];
  const { poses, events, simulation } = cold({
    sensors: {},
    trajectory: 'drone',
    rest: 100,
    duration: 60,
    alter: shake,
  });
  t.match(events, [{ code: 'started', message: /at rest/ }]);
  t.ok(poses[0].t < 2);
  t.match(poses.at(-1), { status: 'tracking', frame: 'local' });
  t.ok(norm(poses.at(-1).position) < 0.05);
  t.ok(bodyErrors(poses.at(-1), simulation.truth(60)).tilt < 0.03);
});

t.test('a jolt pauses the hold at rest, and driving off ends it', async (t) => {
  const jolt = (packet) => [
    packet.t > 5 && packet.t < 6
      ? { ...packet, accel: add(packet.accel, [2 * Math.cos(2 * Math.PI * packet.t), 0, 0]) }
      : packet,
  ];
  const { poses, simulation } = cold({ sensors: {}, rest: 20, duration: 25, alter: jolt });
  t.equal(poses.find((pose) => pose.t > 19).status, 'tracking');
  t.equal(poses.at(-1).status, 'deadReckoning');
  t.ok(bodyErrors(poses.at(-1), simulation.truth(poses.at(-1).t)).velocity < 0.5, 'at 10 m/s');
});

t.test('an IMU in motion with nothing else does not start, and health says what is missing', async (t) => {
  const { poses, health } = cold({ sensors: {}, trajectory: 'drone', pace: 2, duration: 8 });
  t.equal(poses.length, 0);
  t.match(health, { status: 'initializing', waitingFor: /second at rest/ });
  assertCountsAddUp(t, health);
});

for (const [input, wheel] of Object.entries(WHEELS)) {
  t.test(`joining a drive at 10 m/s with the wheel input ${input}`, async (t) => {
    const { poses, events, simulation } = cold({ sensors: { wheel }, duration: 4 });
    t.match(events, [{ code: 'started', message: /IMU and wheel/ }]);
    t.ok(poses[0].t < 1);
    const { tilt, velocity } = bodyErrors(poses[0], simulation.truth(poses[0].t));
    t.ok(tilt < 0.04 && velocity < 0.15, `tilt ${tilt}, velocity ${velocity}`);
  });
}

t.test('wheels show a gyro bias that is far above the usual', async (t) => {
  const biased = (packet) => [packet.gyro ? { ...packet, gyro: add(packet.gyro, [0, 0, 0.4]) } : packet];
  const level = { ...WHEEL, T_imu_sensor: undefined };
  const { poses, simulation } = cold({
    sensors: { wheel: level },
    trajectory: 'warehouse',
    duration: 5,
    alter: biased,
  });
  assertClose(t, [poses.at(-1).angularVelocity[2]], [simulation.truth(poses.at(-1).t).angularVelocity[2]], 0.06);
});

const ALIGNING = {
  'wheels and GNSS': [{ sensors: { wheel: WHEEL, gnss: GNSS }, duration: 10 }, 3],
  'wheels and late GNSS': [
    { sensors: { wheel: WHEEL, gnss: GNSS }, behaviour: { gnss: { delay: 0.85 } }, duration: 10 },
    4,
  ],
  'GNSS in a car': [{ sensors: { gnss: GNSS, car: CAR }, duration: 10 }, 3],
  'GNSS on a slow rover that cannot slide': [
    { sensors: { gnss: GNSS, car: CAR }, trajectory: 'rover', duration: 12 },
    7,
  ],
  'GNSS on a drone': [
    { sensors: { gnss: GNSS }, trajectory: 'drone', duration: 25, behaviour: { imu: { rate: 100 } } },
    20,
  ],
  'GNSS, from rest': [{ sensors: { gnss: GNSS }, rest: 3, duration: 15 }, 9],
  'GNSS on a slow rover, from rest': [
    { sensors: { gnss: GNSS }, trajectory: 'rover', rest: 3, duration: 32, behaviour: { imu: { rate: 100 } } },
    26,
  ],
  'GNSS, from a given local state': [{ sensors: { gnss: GNSS }, start: 'local', duration: 8 }, 2],
};
for (const [name, [scenario, seconds]] of Object.entries(ALIGNING)) {
  t.test(`${name}: enu comes in time, with an honest covariance`, async (t) => {
    const mean = overSeeds(8, (seed) => {
      const { poses, score, codes, health } = cold({ ...scenario, seed });
      t.notOk(codes.includes('reset'));
      assertCountsAddUp(t, health);
      return { ...score({ frame: 'enu' }), alignedAt: poses.find(({ frame }) => frame === 'enu').t };
    });
    t.ok(mean.alignedAt < seconds, `aligned at ${mean.alignedAt}`);
    assertWithin(t, mean.positionNees, [1.5, 5], 'position');
    assertWithin(t, mean.orientationNees, [1, 5], 'orientation');
  });
}

t.test('a wild fix among the keyframes does not spoil the heading', async (t) => {
  const wild = (packet) => [
    packet.enu && Math.abs(packet.t - 1) < 0.1 ? { ...packet, enu: add(packet.enu, [40, -30, 0]) } : packet,
  ];
  const { score, health } = cold({
    sensors: { wheel: WHEEL, gnss: GNSS },
    trajectory: 'rover',
    duration: 10,
    alter: wild,
  });
  t.equal(health.sensors.gnss.dropped.gated, 1);
  t.ok(score({ frame: 'enu' }).orientationRmse < 0.06);
});

t.test('steady cruising that was taken for rest is put right when the late fixes come', async (t) => {
  const scenario = {
    sensors: { gnss: GNSS, car: CAR },
    trajectory: STRAIGHT,
    behaviour: { gnss: { outages: [[0, 3]] } },
    duration: 15,
  };
  const { events, score } = cold(scenario);
  t.match(events, [
    { message: /at rest/ },
    { code: 'reset', sensor: 'gnss' },
    { message: /IMU and gnss/ },
    { code: 'aligned' },
  ]);
  t.ok(score({ from: 12 }).positionRmse < 0.6);
});

t.test('on a straight road GNSS alone gives a position, but no heading', async (t) => {
  const { poses, score, health } = cold({ sensors: { gnss: GNSS }, trajectory: STRAIGHT, duration: 15 });
  t.ok(poses[0].t < 2);
  t.ok(score({ from: 5 }).horizontalRmse < 1.2);
  t.match(health, { frame: 'local', waitingFor: /A turn/ });
  t.ok(poses.at(-1).covariance[35] > 0.5 ** 2);
});

t.test('a pose sensor starts the filter in its own frame, or moves it there when it comes later', async (t) => {
  const early = cold({ sensors: { mocap: MOCAP }, trajectory: 'drone', duration: 5 });
  t.match(early.events, [{ message: /from mocap/ }]);
  t.ok(early.score({ from: 1 }).positionRmse < 0.02);
  const late = cold({
    sensors: { wheel: WHEEL, mocap: MOCAP },
    behaviour: { mocap: { outages: [[0, 4]], sigma: true } },
    duration: 8,
  });
  t.match(late.events, [{ message: /IMU and wheel/ }, { code: 'aligned', sensor: 'mocap' }]);
  t.ok(late.score({ from: 4.2 }).positionRmse < 0.02);
  t.equal(late.health.frame, 'local');
});
