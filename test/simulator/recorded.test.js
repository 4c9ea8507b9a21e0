import t from 'tap';
import { applyTransposed, transposedMul } from '#src/math/mat3.js';
import { Random } from '#src/math/random.js';
import { exp, fromQuaternion, log, toQuaternion } from '#src/math/so3.js';
import { add, distance, norm, scale, sub } from '#src/math/vec3.js';
import { builtInTrajectory, recordedTrajectory, simulate } from '#src/simulator/index.js';
import { rms } from '../support/numeric.js';
import { mount } from '../support/scenario.js';

const EPOCH = 1.7e9;
const range = (count, step) => Array.from({ length: count }, (_, k) => k * step);
const posesOf = (at, times) =>
  times.map((time) => ({ t: EPOCH + time, position: at(time).p, orientation: toQuaternion(at(time).R) }));
const angle = (A, B) => norm(log(transposedMul(A, B)));
const wheeled = (wheel) => ({ sensors: { imu: { type: 'imu' }, wheel: { type: 'wheel', input: 'twist', ...wheel } } });
const drone = builtInTrajectory('drone');

/** The most by which a stated derivative is off the central difference. */
function derivativeError(path, h = 1e-4) {
  const errors = range(20, path.duration / 21).flatMap((time) => {
    const [before, now, after] = [-h, 0, h].map((step) => path.at(time + 0.3 + step));
    const slope = (key) => scale(sub(after[key], before[key]), 0.5 / h);
    return [
      distance(slope('p'), now.velocity),
      distance(slope('velocity'), now.acceleration),
      distance(scale(log(transposedMul(before.R, after.R)), 0.5 / h), now.angularVelocity),
      distance(slope('angularVelocity'), now.angularAcceleration),
    ];
  });
  return Math.max(...errors);
}

t.test('noisy, uneven poses with flipped and repeated rows give the true accelerations', async (t) => {
  const random = new Random(1);
  const times = range(600, 0.02).map((time) => time && time + random.between(0, 0.019));
  const poses = posesOf(drone.at, times).map(({ t, position, orientation }, k) => ({
    t,
    position: add(add(position, [5e5, 5e6, 0]), random.gaussian3(0.02)),
    orientation: orientation.map((value) => (k % 3 ? 1 : -1) * (value + random.gaussian(0.002))),
  }));
  const path = recordedTrajectory([poses[0], ...poses]);
  const error = (key) => rms(range(100, 0.1).map((time) => distance(path.at(time + 1)[key], drone.at(time + 1)[key])));
  t.ok(error('acceleration') < 0.15);
  t.ok(error('angularVelocity') < 0.02);
  t.ok(Math.abs(path.fit.distance.rms / (0.02 * Math.sqrt(3)) - 1) < 0.1, 'it leaves the poses by their noise');
  t.ok(derivativeError(path) < 1e-3);
  t.ok(recordedTrajectory(poses, { smoothing: 0.02 }).fit.peakAcceleration > 5 * path.fit.peakAcceleration);
});

t.test('sparse poses are those of the body frame', async (t) => {
  const rig = { sensors: { imu: { type: 'imu' } }, T_imu_body: mount([0.3, -1, 2], [1, 0.5, -0.2]) };
  const trajectory = recordedTrajectory(posesOf(drone.at, range(25, 0.5)), { rig });
  const { position, orientation } = simulate({ rig, trajectory }).truePose(5.25);
  t.ok(distance(position, drone.at(5.25).p) < 0.01);
  t.ok(angle(fromQuaternion(orientation), drone.at(5.25).R) < 0.01);
});

const rover = builtInTrajectory('rover');
/** Forwards, to a stop, and back the same way. */
const shuttle = (time) => rover.at(4 - 4 * Math.cos(time / 4));
const crabbing = (time) => ({ p: [2 * time, 0, 0], R: exp([0, 0, 0.1 + time / 500]) });
for (const [name, at, truth] of [
  ['reverses', shuttle, shuttle],
  ['has no orientations', (time) => ({ p: shuttle(time).p, R: exp([0, 0, 0]) }), shuttle],
  ['crabs', crabbing, () => ({ R: exp([0, 0, 0]) })],
]) {
  t.test(`wheels roll along a path that ${name}`, async (t) => {
    const path = recordedTrajectory(posesOf(at, range(240, 0.1)), { rig: wheeled() });
    for (const time of [3, 12.5, 20]) {
      const { R, p, velocity } = path.at(time);
      t.ok(Math.hypot(...applyTransposed(R, velocity).slice(1)) < 1e-9);
      t.ok(distance(p, at(time).p) < 0.1);
      t.ok(
        distance(
          [R[0], R[3], R[6]],
          [0, 3, 6].map((k) => truth(time).R[k]),
        ) < 0.1,
      );
    }
    t.ok(derivativeError(path) < 1e-3);
  });
}

t.test('a planar wheel gets a level floor, and a turn on the spot is kept', async (t) => {
  const level = recordedTrajectory(posesOf(rover.at, range(100, 0.1)), { rig: wheeled({ planar: true }) });
  t.ok(Math.abs(level.at(8).p[2] - level.at(0).p[2]) < 1e-9 && level.at(8).R[8] > 1 - 1e-9);
  t.ok(level.fit.level && level.fit.distance.max > 0.3, 'the lost height is reported');
  const spin = (time) => ({ p: [1, 2, 0], R: exp([0, 0, time]) });
  const path = recordedTrajectory(posesOf(spin, range(100, 0.1)), { rig: wheeled() });
  t.ok(angle(path.at(7).R, spin(7).R) < 1e-3);
});

t.test('refusals name the cause', async (t) => {
  const fit =
    (times, at = drone.at, rig) =>
    () =>
      recordedTrajectory(posesOf(at, times), { rig });
  t.throws(fit(range(4, 1)), /has 4 poses over 3.00 s/);
  t.throws(fit(range(50, 0.01)), /has 50 poses over 0.49 s/);
  t.throws(fit([...range(20, 0.1), 5, 5.1]), /has a gap of 3.10 s after the stamp 1700000001.9, 1.9 s in/);
  t.throws(fit(range(20, 1e8)), /Give stamps in seconds/);
  const lift = (time) => ({ p: [time / 10, 0, time], R: exp([0, 0, 0]) });
  t.throws(fit(range(50, 0.1), lift, wheeled()), /where the sensor wheel cannot roll/);
});
