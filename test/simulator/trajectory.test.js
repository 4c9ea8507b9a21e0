import t from 'tap';
import { applyTransposed, transposedMul } from '#src/math/mat3.js';
import { exp, log, yawRotation } from '#src/math/so3.js';
import { norm, scale, sub } from '#src/math/vec3.js';
import { builtInTrajectory, freeTrajectory, groundTrajectory, retime, TRAJECTORY_NAMES } from '#src/simulator/index.js';
import { mountedMotion } from '#src/simulator/trajectory/motion.js';
import { average, largestDifference } from '../support/numeric.js';

// Quarter seconds include every knot and both ends of the pull-away, where a derivative would jump.
const TIMES = Array.from({ length: 480 }, (_, i) => i / 4);

/** The worst disagreement of any derivative with central differences. */
function derivativeError(at, step = 1e-5) {
  const errors = TIMES.flatMap((time) => {
    const [before, now, after] = [at(time - step), at(time), at(time + step)];
    const slope = (key) => scale(sub(after[key], before[key]), 0.5 / step);
    return [
      largestDifference(now.velocity, slope('p')),
      largestDifference(now.acceleration, slope('velocity')),
      largestDifference(now.angularVelocity, scale(log(transposedMul(before.R, after.R)), 0.5 / step)),
      largestDifference(now.angularAcceleration, slope('angularVelocity')),
    ];
  });
  return Math.max(...errors);
}

for (const name of TRAJECTORY_NAMES) {
  t.test(`${name} has exact derivatives, also retimed and through a mount`, async (t) => {
    const path = builtInTrajectory(name);
    const retimed = retime(path, { pace: 1.7, rest: 2 });
    const mount = { R: exp([0.3, -1.1, 2]), p: [1.5, -0.4, 0.8] };
    t.ok(derivativeError(path.at) < 1e-5);
    t.ok(derivativeError((time) => mountedMotion(retimed.at(time), mount)) < 1e-4);
  });
}

t.test('the built-in paths keep their speeds, and ground ones never slide or lift', async (t) => {
  for (const [name, speed] of Object.entries({ car: 10, warehouse: 1.5, rover: 1.5, drone: 3.3 })) {
    const motions = TIMES.map(builtInTrajectory(name).at);
    const slide = Math.max(
      ...motions.map(({ R, velocity }) => largestDifference(applyTransposed(R, velocity), [norm(velocity), 0, 0])),
    );
    const [pitch, roll] = [6, 7].map((k) => Math.max(...motions.map(({ R }) => Math.abs(R[k]))));
    t.ok(Math.abs(average(motions.map(({ velocity }) => norm(velocity))) / speed - 1) < 0.1, `${name} speed`);
    t.ok(name === 'drone' ? slide > 1 : slide < 1e-12, `${name} slide`);
    t.ok(name === 'warehouse' ? pitch + roll < 1e-12 : Math.min(pitch, roll) > 0.05, `${name} tilt`);
  }
});

t.test('the mecanum base slides on a level floor as it turns, and the underwater vehicle dives slowly', async (t) => {
  const [base, diver] = ['mecanum', 'underwater'].map((name) => TIMES.map(builtInTrajectory(name).at));
  const sideways = ({ R, velocity }) => Math.abs(applyTransposed(R, velocity)[1]);
  t.ok(base.every(({ R, p }) => p[2] === 0 && Math.abs(R[8] - 1) < 1e-12));
  t.ok(base.some((motion) => sideways(motion) > 0.8 && Math.abs(motion.angularVelocity[2]) > 0.3));
  t.ok(diver.every(({ velocity }) => norm(velocity) < 1));
  t.ok(diver.some(({ p }) => p[2] < -6));
});

const WAYPOINTS = [
  { position: [0, 0, 0], yaw: 0 },
  { position: [4, 1, 2], yaw: 2 },
  { position: [1, 5, -1], yaw: 4 - 2 * Math.PI },
];

t.test('a path passes through its waypoints, on every lap if it is closed', async (t) => {
  for (const [closed, start, duration] of [
    [false, 0, 4],
    [true, 6000, Infinity],
  ]) {
    const path = freeTrajectory(WAYPOINTS, { interval: 2, closed });
    t.equal(path.duration, duration);
    WAYPOINTS.forEach(({ position, yaw }, i) => {
      const { p, R, angularVelocity } = path.at(start + 2 * i);
      t.ok(largestDifference([...p, ...R], [...position, ...yawRotation(yaw)]) < 1e-9);
      t.ok(angularVelocity[2] > 0.5, 'it turns the short way');
    });
  }
});

t.test('a rest is perfectly still, and the path still reaches its end', async (t) => {
  const path = retime(freeTrajectory(WAYPOINTS, { interval: 2 }), { rest: 3, pullAway: 1, pace: 2 });
  const { velocity, acceleration, angularVelocity } = path.at(3);
  t.equal(norm(velocity) + norm(acceleration) + norm(angularVelocity), 0);
  t.ok(largestDifference(path.at(path.duration).p, WAYPOINTS[2].position) < 1e-9);
});

t.test('refuses paths that cannot be followed', async (t) => {
  t.throws(() => builtInTrajectory('cars'), /Did you mean "car"/);
  t.throws(() => freeTrajectory(WAYPOINTS.slice(2), { interval: 1 }), /at least 2/);
  t.throws(() => freeTrajectory(WAYPOINTS, { interval: 0 }), /interval is 0/);
  t.throws(() => groundTrajectory([WAYPOINTS[0], WAYPOINTS[0]], { interval: 1 }), /no direction of travel/);
});
