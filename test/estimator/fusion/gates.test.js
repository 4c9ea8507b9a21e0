import t from 'tap';
import { gateWeight } from '#src/estimator/fusion/gate.js';
import { Random } from '#src/math/random.js';
import { add, scale } from '#src/math/vec3.js';
import { groundTrajectory } from '#src/simulator/index.js';
import { during } from '../../support/faults.js';
import { assertWithin } from '../../support/numeric.js';
import { drive, GNSS, WHEEL, WHEELS } from '../../support/scenario.js';

const BOTH = { sensors: { wheel: WHEEL, gnss: GNSS } };
const shifted = (from, to, sensor = 'gnss') => during(sensor, from, to, ({ enu }) => ({ enu: add(enu, [30, -40, 0]) }));

t.test('the weight is 1 inside the gate, falls beyond it, and is 0 far out', async (t) => {
  t.strictSame([gateWeight(11, 3, 0.99), gateWeight(110, 3, 0.99), gateWeight(1e9, 3, 1)], [1, 0, 1]);
  assertWithin(t, gateWeight(22.7, 3, 0.99), [0.49, 0.51], 'twice the gate');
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
