// The simulator's world is flat. These tests lay it on the Earth far from the origin that the estimator is given.
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { evaluate } from '#src/evaluation/index.js';
import { EnuFrame } from '#src/math/geodesy.js';
import { apply, fromColumns } from '#src/math/mat3.js';
import { compose, fromRows, IDENTITY_TRANSFORM, transformOf, transformPoint } from '#src/math/se3.js';
import { toQuaternion } from '#src/math/so3.js';
import { distance, sub, UNIT_X, UNIT_Y, UNIT_Z, ZERO } from '#src/math/vec3.js';
import { groundTrajectory, simulate } from '#src/simulator/index.js';
import { CAR, GNSS, IMU, MOCAP, ROOF, WHEEL } from '../support/scenario.js';

const SITE = new EnuFrame({ lat: 48.1, lon: 11.6, alt: 520 });
const FAR = new EnuFrame({ lat: 44, lon: 6, alt: 30 });

/** T_a_b of two ENU frames. */
function between(a, b) {
  const at = (enu) => a.toEnu(b.toGeodetic(enu));
  return { R: fromColumns(...[UNIT_X, UNIT_Y, UNIT_Z].map((axis) => sub(at(axis), at(ZERO)))), p: at(ZERO) };
}

function moved(T, fields) {
  const { R, p } = compose(T, transformOf(fields));
  const velocity = fields.velocity && { velocity: apply(T.R, fields.velocity) };
  return { ...fields, position: [...p], orientation: toQuaternion(R), ...velocity };
}

/** Runs a robot at SITE, with all its positions given in the ENU of `frame`. */
function run(frame, { sensors, isCold, isGeodetic, behaviour, duration = 8, trajectory = 'car' }) {
  const T = frame === SITE ? IDENTITY_TRANSFORM : between(frame, SITE);
  const rig = { sensors: { imu: IMU, ...sensors } };
  const simulation = simulate({ rig, trajectory, duration, seed: 1, sensors: { imu: { rate: 50 }, ...behaviour } });
  const initialState = isCold ? undefined : moved(T, simulation.initialState('enu'));
  const [poses, events] = [[], []];
  const options = { onPose: () => poses.push(estimator.pose()), onEvent: (event) => events.push(event) };
  let estimator = new Estimator({ ...rig, origin: frame.origin, initialState }, options);
  let count = 0;
  for (const { packet } of simulation.packets()) {
    const { enu, ...rest } = packet;
    if (enu) estimator.push({ ...rest, ...(isGeodetic ? SITE.toGeodetic(enu) : { enu: transformPoint(T, enu) }) });
    else estimator.push(packet.position ? moved(T, packet) : packet);
    if (++count === 200) estimator = Estimator.restore(estimator.snapshot(), options);
  }
  const truth = (time) => {
    const state = simulation.truth(time);
    return { ...state, ...compose(T, state), velocity: apply(T.R, state.velocity) };
  };
  const inEnu = poses.filter((pose) => pose.frame === 'enu');
  return { T, poses, events, estimator, score: evaluate(inEnu, truth) };
}

const LATE = { outages: [[0, 2]] };
const SCENARIOS = {
  'geodetic fixes and wheels': { sensors: { gnss: GNSS, wheel: WHEEL }, isCold: true, isGeodetic: true },
  'enu fixes alone': { sensors: { gnss: GNSS, car: CAR }, isCold: true },
  'a given state': { sensors: { wheel: WHEEL } },
  'a start from poses': { sensors: { gnss: GNSS, mocap: MOCAP }, isCold: true, duration: 3 },
  'an alignment to poses': {
    sensors: { wheel: WHEEL, gnss: GNSS, mocap: MOCAP },
    behaviour: { mocap: LATE, gnss: LATE },
    isCold: true,
    duration: 4,
  },
};
for (const [name, scenario] of Object.entries(SCENARIOS)) {
  t.test(`an origin 630 km away, with ${name}`, async (t) => {
    const [near, far] = [run(SITE, scenario), run(FAR, scenario)];
    for (const figure of ['positionRmse', 'orientationRmse', 'positionNees', 'orientationNees'])
      t.ok(far.score[figure] < 1.15 * near.score[figure], figure, { far: far.score, near: near.score });
    const [here, there] = [near.poses.at(-1), far.poses.at(-1)];
    t.ok(distance(SITE.toEnu(there.geodetic), here.position) < 0.03, 'geodetic');
    t.ok(distance(there.velocity, apply(far.T.R, here.velocity)) < 0.03, 'velocity');
    t.strictSame(far.estimator.health().diagnoses, []);
    for (const { T_new_old, t: time } of far.events.filter((event) => event.T_new_old && scenario.sensors.wheel)) {
      const next = far.poses.findIndex((pose) => pose.frame === 'enu');
      const expected = transformPoint(fromRows(T_new_old), far.poses[next - 1].position);
      t.ok(distance(expected, far.poses[next].position) < 0.5, `the transform announced at ${time} s`);
    }
  });
}

t.test("a LiDAR's map is in the frame of the poses", async (t) => {
  const scenario = {
    sensors: { roof: ROOF },
    behaviour: { roof: { columns: 60, rate: 5 } },
    trajectory: 'rover',
    duration: 0.5,
  };
  const [near, far] = [run(SITE, scenario), run(FAR, scenario)];
  const [here, there] = [near, far].map(({ estimator }) => [...estimator.map().subarray(0, 3)]);
  t.ok(distance(there, transformPoint(far.T, here)) < 0.1);
});

t.test('a flight of 60 km from the origin', async (t) => {
  // Given an aircraft that weaves east along the equator, at a steady height,
  const origin = new EnuFrame({ lat: 0, lon: 0.1, alt: 0 });
  const DEGREES_A_METRE = { lat: 1 / 110574.3, lon: 1 / 111319.49 };
  const placeOf = ([x, y, z]) => ({ lat: y * DEGREES_A_METRE.lat, lon: 0.1 + x * DEGREES_A_METRE.lon, alt: z });
  const waypoints = Array.from({ length: 25 }, (_, k) => ({ position: [2500 * k, 60 * (k % 2), 0] }));
  const rig = { sensors: { imu: IMU, gnss: { ...GNSS, noise: 0.02 } } };
  const simulation = simulate({
    rig,
    trajectory: groundTrajectory(waypoints, { interval: 10 }),
    duration: 235,
    seed: 1,
    sensors: { imu: { rate: 20 }, gnss: { rate: 2 } },
  });
  // when its up has turned by 9 mrad against the origin's,
  const initialState = simulation.initialState('enu');
  const [flat, estimator] = [undefined, origin.origin].map((at) => new Estimator({ ...rig, origin: at, initialState }));
  for (const { packet } of simulation.packets()) {
    const { enu, ...rest } = packet;
    flat.push(packet);
    estimator.push(enu ? { ...rest, ...placeOf(enu) } : packet);
  }
  // then its pose in the origin's ENU is the one that it has on a flat Earth, and no fix was rejected.
  const { R, p } = transformOf(flat.pose());
  const [found, expected] = [
    transformOf(estimator.pose()),
    compose(between(origin, new EnuFrame(placeOf(p))), { R, p: ZERO }),
  ];
  t.ok(distance(found.p, expected.p) < 0.05);
  t.ok(distance(apply(found.R, UNIT_Z), apply(expected.R, UNIT_Z)) < 0.001);
  t.match(estimator.health(), { resets: 0, sensors: { gnss: { dropped: { gated: undefined } } } });
});
