// Changes of frame, forks, resets and long outages.
import t from 'tap';
import { mapOf, record } from '#bench/maps/run.js';
import { filterAndSmooth, largestJump } from '#bench/smoothing/compare.js';
import { mul } from '#src/math/mat3.js';
import { fromQuaternion, toQuaternion, yawRotation } from '#src/math/so3.js';
import { add, distance, norm } from '#src/math/vec3.js';
import { groundTrajectory, warehouse } from '#src/simulator/index.js';
import { SCENARIOS } from '../../../../test/golden/scenarios.js';
import { during } from '../../../../test/support/faults.js';
import { assertWithin } from '../../../../test/support/numeric.js';
import { GNSS, mount, WHEEL } from '../../../../test/support/scenario.js';
import { smoothDrive } from '../../../../test/support/smoothing.js';

const ROVER = { sensors: { wheel: WHEEL, gnss: GNSS }, trajectory: 'rover', duration: 14 };
const framesOf = (poses) => [...new Set(poses.map(({ frame }) => frame))];
const codesOf = ({ events }) => events.map(({ code }) => code);
const between = (poses, from, to) => poses.filter(({ t }) => t >= from && t <= to);
const sigmaOf = ({ positionCovariance: P }) => Math.sqrt(P[0] + P[4]);

function assertUnbroken(t, { smoothed, track }) {
  t.same(track.marks(), []);
  t.ok(largestJump(smoothed) < 1e-3, `jumps by ${largestJump(smoothed)} m`);
}

for (const [name, scenario] of Object.entries({
  'fixes that begin late': { ...ROVER, duration: 20, behaviour: { gnss: { outages: [[0, 10]] } } },
  'yaw hypotheses after drifting': { ...SCENARIOS['gnss-after-drifting'], trajectory: 'rover' },
  'yaw hypotheses about a pivot': SCENARIOS.gnss,
  'a compass before the fixes': {
    ...SCENARIOS['barometer-magnetometer'],
    duration: 10,
    behaviour: { gnss: { outages: [[0, 6]] } },
  },
})) {
  t.test(`the poses from before north was known are in ENU, with the error of that: ${name}`, async (t) => {
    const run = await smoothDrive({ ...scenario, start: 'cold' });
    t.same([framesOf(run.filtered), framesOf(run.smoothed)], [['local', 'enu'], ['enu']]);
    const early = run.score(run.smoothed.filter((_, i) => run.filtered[i].frame === 'local'));
    t.ok(early.positionRmse < 0.5, `${early.positionRmse} m`);
    assertWithin(t, early.positionNees, [0.3, 9], 'NEES of one run');
    assertUnbroken(t, run);
  });
}

t.test('the poses are those of the body', async (t) => {
  const rig = { T_imu_body: mount([0.1, 0, 2], [-1.5, 0.3, -0.2]) };
  const run = await smoothDrive({ ...ROVER, duration: 5, rig });
  const [filtered, smoothed] = [run.filtered.at(-1), run.smoothed.at(-1)];
  // The last pose has no later data.
  for (const key of ['position', 'orientation', 'velocity']) t.ok(distance(filtered[key], smoothed[key]) < 0.02, key);
  assertWithin(t, sigmaOf(smoothed) / Math.sqrt(filtered.covariance[0] + filtered.covariance[7]), [0.9, 1.1], 'sigma');
  t.ok(run.smoothed.every(({ t, position }) => distance(position, run.simulation.truePose(t).position) < 0.3));
});

t.test(
  'an outage that ends in a correction of many metres leaves no step, and a sigma that shrinks to both ends',
  async (t) => {
    const run = await smoothDrive({
      sensors: { gnss: { ...GNSS, noise: 0.02 } },
      duration: 36,
      behaviour: { gnss: { outages: [[10, 30]] } },
    });
    const [filter, smoother] = [run.filtered, run.smoothed].map((poses) => run.score(between(poses, 10, 30)));
    t.ok(largestJump(run.filtered) > 5);
    t.ok(smoother.positionRmse < filter.positionRmse / 10, `${smoother.positionRmse} m against ${filter.positionRmse}`);
    t.ok(smoother.positionNees < 9, `NEES ${smoother.positionNees}`);
    const [first, middle, last] = [10, 20, 30].map((time) => sigmaOf(between(run.smoothed, time, time + 1)[0]));
    t.ok(first < 0.05 && middle > 0.2 && last < 0.05, `${first}, ${middle} and ${last} m`);
    assertUnbroken(t, run);
  },
);

/** From 6 s on, the wheels read too much by this share more each second. */
const slipping = (share) =>
  during('wheel', 6, Infinity, ({ t, left, right }) => ({
    left: left * (1 + share * (t - 6)),
    right: right * (1 + share * (t - 6)),
  }));

for (const [name, scenario] of Object.entries({
  wheels: { sensors: { wheel: WHEEL, gnss: { ...GNSS, noise: 1 } }, alter: slipping(0.06) },
  fixes: {
    trajectory: 'car',
    alter: during('gnss', 6, 14, ({ t, enu }) => ({ enu: add(enu, [0, 1.2 * (t - 6), 0]) })),
  },
})) {
  t.test(`a fork that is adopted replaces the poses that faulty ${name} had misled`, async (t) => {
    const run = await smoothDrive({ ...ROVER, duration: 18, ...scenario });
    t.ok(codesOf(run).includes('recovered'));
    const [filter, smoother] = [run.filtered, run.smoothed].map((poses) => run.score(between(poses, 6, 12)));
    t.ok(smoother.positionRmse < filter.positionRmse / 3, `${smoother.positionRmse} m against ${filter.positionRmse}`);
    assertUnbroken(t, run);
  });
}

t.test('an error that the filter admits only late is spread over the time before', async (t) => {
  const run = await smoothDrive({
    sensors: { wheel: WHEEL, gnss: { ...GNSS, noise: 1.5 } },
    duration: 18,
    alter: slipping(0.01),
  });
  t.ok(run.score(run.smoothed).positionRmse < run.score(run.filtered).positionRmse);
  assertUnbroken(t, run);
});

t.test('fixes that jump for good leave one marked jump, and do not move the poses before it', async (t) => {
  const run = await smoothDrive({ ...SCENARIOS['fault-fix-jump'], trajectory: 'rover' });
  const marks = run.track.marks();
  t.match(marks, { length: 1, 0: { mark: 'jump' } });
  assertWithin(t, marks[0].metres, [44, 46], 'metres');
  t.ok(run.score(between(run.smoothed, 0, marks[0].t - 0.005)).positionRmse < 0.3);
  t.ok(largestJump(between(run.smoothed, marks[0].t, Infinity)) < 1e-3);
});

t.test('nothing crosses a reset, and each part names its frame', async (t) => {
  const behaviour = { imu: { rate: 100, outages: [[9, 15]] }, gnss: { outages: [[9, 99]] } };
  const whole = await smoothDrive({ ...ROVER, start: 'cold', duration: 20, behaviour });
  const cut = await filterAndSmooth(
    whole.packets.filter(({ t }) => t < 9.5),
    whole.rig,
  );
  t.match(whole.track.marks(), [{ mark: 'reset', from: { frame: 'enu' }, to: { frame: 'local' } }]);
  t.strictSame(between(whole.smoothed, 0, 9), cut.smoothed);
});

t.test('a parked robot stays in its place', async (t) => {
  const { smoothed, ...run } = await smoothDrive(SCENARIOS['stop-and-go']);
  const parked = smoothed.filter(({ t }) =>
    [-1, 0, 1].every((dt) => norm(run.simulation.truth(t + dt)?.velocity ?? [1, 0, 0]) < 1e-6),
  );
  t.ok(parked.length > 300);
  t.ok(parked.every(({ position }) => distance(position, parked[0].position) < 0.015));
});

t.test('far from the origin, the poses follow the curve of the Earth as the published ones do', async (t) => {
  const waypoints = [0, 1, 2, 3, 4].map((k) => ({ position: [30e3 + 300 * k, 40 * (k % 2), 0] }));
  const rig = { origin: { lat: 48, lon: 11, alt: 0 } };
  const run = await smoothDrive({
    ...ROVER,
    rig,
    start: 'cold',
    duration: 40,
    trajectory: groundTrajectory(waypoints, { interval: 10 }),
  });
  const apart = run.filtered.map((pose, i) =>
    pose.frame === 'enu' ? distance(pose.position, run.smoothed[i].position) : 0,
  );
  t.ok(Math.max(...apart) < 1.5, `${Math.max(...apart)} m`);
  t.ok(run.score(run.smoothed).positionRmse < 0.3);
  assertUnbroken(t, run);
});

const site = warehouse({ people: 6 });
const map = mapOf(site, 'grid');

async function smoothInMap(drive, changeRig = (rig) => rig) {
  const { rig, packets, simulationAt } = record({ site, scanner: 'laser', ...drive });
  const run = await filterAndSmooth(packets, changeRig(rig), map);
  const errorOf = ({ t, position }) => distance(position.with(2, 0), simulationAt(t).truePose(t).position.with(2, 0));
  return { ...run, worst: (poses) => Math.max(...poses.map(errorOf)) };
}

t.test('the poses from before the place in a map was found are in that map', async (t) => {
  const run = await smoothInMap({ seconds: 10, route: ['round', { aisle: 3, from: 14 }] });
  t.same([framesOf(run.filtered), framesOf(run.smoothed)], [['local', 'map'], ['map']]);
  t.ok(run.worst(run.smoothed) < 0.05, `${run.worst(run.smoothed)} m`);
  assertWithin(t, sigmaOf(run.smoothed[0]), [0.02, 0.1], "the first pose has the map's error");
  assertUnbroken(t, run);
});

t.test('a rough first pose is corrected from the start', async (t) => {
  const run = await smoothInMap(
    { seconds: 8, isGiven: true },
    ({ initialState: { position, orientation, ...state }, ...rig }) => ({
      ...rig,
      initialState: {
        ...state,
        position: add(position, [0.9, -0.7, 0]),
        orientation: toQuaternion(mul(yawRotation(0.1), fromQuaternion(orientation))),
        sigma: { position: 1, orientation: 0.2 },
      },
    }),
  );
  t.ok(run.worst(run.filtered) > 1);
  t.ok(run.worst(run.smoothed) < 0.1, `${run.worst(run.smoothed)} m`);
  assertUnbroken(t, run);
});

t.test('finding a carried robot moves only the poses since it left the map', async (t) => {
  const run = await smoothInMap({
    seconds: 20,
    isGiven: true,
    carried: { at: 6, route: ['round', { aisle: 3, from: 17 }] },
  });
  const marks = run.track.marks();
  t.match(marks, { length: 1, 0: { mark: 'reset', reason: 'map', to: { frame: 'map' } } });
  t.ok(run.worst(between(run.smoothed, 0, 5)) < 0.15, `${run.worst(between(run.smoothed, 0, 5))} m`);
  t.ok(
    run.worst(between(run.smoothed, marks[0].t, 20)) < 0.15,
    `${run.worst(between(run.smoothed, marks[0].t, 20))} m`,
  );
});
