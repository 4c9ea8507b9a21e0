import t from 'tap';
import { gateWeight } from '#src/estimator/fusion/gate.js';
import { Random } from '#src/math/random.js';
import { add, distance, scale } from '#src/math/vec3.js';
import { groundTrajectory } from '#src/simulator/index.js';
import { assertWithin } from '../../support/numeric.js';
import { assertCountsAddUp, drive, GNSS, WHEEL, WHEELS } from '../../support/scenario.js';

const BOTH = { sensors: { wheel: WHEEL, gnss: GNSS } };
const during = (sensor, from, to, change) => (packet) => [
  packet.sensor === sensor && packet.t >= from && packet.t < to ? { ...packet, ...change(packet) } : packet,
];
const shifted = (from, to, sensor = 'gnss') => during(sensor, from, to, ({ enu }) => ({ enu: add(enu, [30, -40, 0]) }));

t.test('the weight is 1 inside the gate, falls beyond it, and is 0 far out', async (t) => {
  t.strictSame([gateWeight(11, 3, 0.99), gateWeight(110, 3, 0.99), gateWeight(1e9, 3, 1)], [1, 0, 1]);
  assertWithin(t, gateWeight(22.7, 3, 0.99), [0.49, 0.51], 'twice the gate');
});

t.test('a 50 m jump for 3 s is rejected', async (t) => {
  const { score, health, codes } = drive({ ...BOTH, alter: shifted(10, 13) });
  t.equal(health.sensors.gnss.dropped.gated, 15);
  t.ok(score({ from: 10, to: 14 }).positionRmse < 0.4);
  t.strictSame(codes, ['started']);
});

t.test('fixes that keep to another place win after 7 s, with one announced jump that odom does not make', async (t) => {
  const { poses, events, simulation, health } = drive({ ...BOTH, alter: shifted(10, 99), everyPose: true });
  t.match(events, [{ code: 'started' }, { code: 'recovered', sensor: 'gnss', message: /about (49|50)\.\d m/ }]);
  assertWithin(t, events[1].t, [17, 17.5], 'time');
  t.match(health, { resets: 1, status: 'tracking' });
  t.ok(distance(poses.at(-1).position, add(simulation.truth(30).p, [30, -40, 0])) < 0.6);
  t.ok(poses.slice(1).every((pose, k) => distance(pose.odom.position, poses[k].odom.position) < 15 * 0.005));
  assertCountsAddUp(t, health);
});

t.test('a receiver cannot overrule the filter while another backs it, nor with noise', async (t) => {
  const backed = drive({ sensors: { gnss: GNSS, second: GNSS }, alter: shifted(5, 99, 'second') });
  t.strictSame(backed.codes, ['started']);
  t.ok(backed.score().positionRmse < 0.5);
  const random = new Random(1);
  const noisy = drive({
    ...BOTH,
    alter: during('gnss', 5, 99, ({ enu }) => ({ enu: add(enu, random.gaussian3(500)) })),
  });
  t.strictSame(noisy.codes, ['started']);
});

t.test('a start with the heading reversed is put right', async (t) => {
  const turnAround = (estimator, simulation) => {
    const {
      position,
      orientation: [x, y, z, w],
      velocity,
    } = simulation.initialState();
    estimator.reset({ frame: 'enu', position, orientation: [-y, x, w, -z], velocity: scale(velocity, -1) });
  };
  const { score, health } = drive({ ...BOTH, duration: 60, actions: [[0, turnAround]] });
  t.ok(score({ from: 50 }).positionRmse < 0.5 && score({ from: 50 }).orientationRmse < 0.05);
  t.equal(health.status, 'tracking');
});

t.test('wheels that spin for 2 s are rejected, and then fused again', async (t) => {
  const { score, health, codes } = drive({
    ...BOTH,
    alter: during('wheel', 10, 12, ({ left, right }) => ({ left: left + 15, right: right + 15 })),
  });
  assertWithin(t, health.sensors.wheel.dropped.gated / health.sensors.wheel.rate, [1.9, 2.6], 'seconds rejected');
  t.ok(health.sensors.wheel.lastFused > 29.5);
  t.ok(score({ from: 10 }).positionRmse < 0.3);
  t.strictSame(codes, ['started']);
});

t.test('good wheels are not locked out by an IMU that was knocked', async (t) => {
  const knock = during('imu', 5, 5.05, ({ accel }) => ({ accel: add(accel, [100, 0, 0]) }));
  const { codes, health } = drive({ sensors: { wheel: WHEEL }, alter: knock });
  t.ok(codes.includes('recovered'));
  t.ok(health.sensors.wheel.lastFused > 29.5);
  t.equal(health.status, 'tracking');
});

t.test('a speedometer that reads the same in reverse does not drag the robot forward', async (t) => {
  const road = groundTrajectory(
    [
      [0, 0],
      [20, 3],
      [40, -2],
      [60, 4],
      [80, 0],
    ].map(([x, y]) => ({ position: [x, y, 0] })),
    { interval: 5 },
  );
  // Along the road and back: 2 m/s at most, reversing from 10 s on.
  const at = (time) => {
    const w = Math.PI / 20;
    const [clock, rate, change] = [
      4 + 3 * Math.sin(w * time),
      3 * w * Math.cos(w * time),
      -3 * w * w * Math.sin(w * time),
    ];
    const { R, p, velocity, acceleration, angularVelocity, angularAcceleration } = road.at(clock);
    const second = (x, dx) => add(scale(dx, rate * rate), scale(x, change));
    return {
      R,
      p,
      velocity: scale(velocity, rate),
      acceleration: second(velocity, acceleration),
      angularVelocity: scale(angularVelocity, rate),
      angularAcceleration: second(angularVelocity, angularAcceleration),
    };
  };
  const unsigned = during('wheel', 0, 99, ({ v }) => ({ v: Math.abs(v) }));
  const { score, codes } = drive({
    sensors: { wheel: WHEELS.speed },
    trajectory: { at, duration: 28, ground: true },
    duration: 28,
    alter: unsigned,
  });
  t.ok(score().positionRmse < 0.5, `${score().positionRmse} m`);
  t.strictSame(codes, ['started']);
});

t.test('the planar constraint holds the height', async (t) => {
  const climb = (planar) => {
    const { poses } = drive({
      sensors: { wheel: { ...WHEEL, planar, slip: { angle: 0.05 } } },
      trajectory: 'warehouse',
      duration: 40,
    });
    return Math.abs(poses.at(-1).position[2] - poses[0].position[2]);
  };
  t.ok(climb(true) < 0.02 && climb(true) < climb(false) / 3, `${climb(true)} m against ${climb(false)} m`);
});
