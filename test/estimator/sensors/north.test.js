// Compasses and two antennas.
import t from 'tap';
import { EnuFrame } from '#src/math/geodesy.js';
import { add, distance } from '#src/math/vec3.js';
import { LevelFrame } from '#src/estimator/context/level-frame.js';
import { ANTENNAS, COMPASS, DVL, ORIGIN, roam } from '../../support/aids.js';
import { assertPassed, during, raised } from '../../support/faults.js';
import { assertClose } from '../../support/numeric.js';
import { bodyErrors, GNSS, MOCAP, WHEEL } from '../../support/scenario.js';

const PARKED = { rest: 10, duration: 6 };

for (const [name, north] of Object.entries({ 'a compass': COMPASS, 'two antennas': ANTENNAS })) {
  t.test(`${name}: a parked robot is in ENU at once`, async (t) => {
    const run = roam({ sensors: { north, gnss: GNSS }, ...PARKED });
    t.ok(run.poses.find(({ frame }) => frame === 'enu').t < 2.5);
    t.match(run.health, { resets: 0, diagnoses: { length: 0 } });
    t.ok(run.score({ from: 3 }).orientationRmse < 0.06);
    t.strictSame(
      run.events.map(({ t }) => t),
      run.events.map(({ t }) => t).toSorted((a, b) => a - b),
      'events are in order',
    );
  });

  t.test(`${name}: without positions the local frame is turned to north`, async (t) => {
    const run = roam({ sensors: { north, dvl: DVL }, duration: 8 });
    t.equal(run.health.frame, 'local');
    t.ok(run.score({ from: 3 }).orientationRmse < 0.06);
  });

  t.test(`${name}: a frame with axes of its own is not turned`, async (t) => {
    const alter = during('north', 0, Infinity, ({ yaw }) => (yaw === undefined ? {} : { yaw: yaw + 2 }));
    const believed = north.hardIron && { north: { declination: 2 } };
    const run = roam({
      sensors: { north, mocap: MOCAP },
      alter,
      believed,
      duration: 8,
      behaviour: { mocap: { rate: 10 } },
    });
    t.match(run.health, { diagnoses: { length: 0 }, sensors: { north: { state: 'fusing' } } });
    t.ok(run.score({ from: 3 }).orientationRmse < 0.01);
  });
}

t.test("the declination is the place's, unless the rig states one", async (t) => {
  const origin = { lat: -45.9, lon: 170.5, alt: 0 };
  const errorWith = (believed) =>
    roam({ sensors: { compass: COMPASS, gnss: GNSS }, rig: { origin }, believed, ...PARKED }).score({ from: 3 })
      .orientationRmse;
  t.ok(errorWith() < 0.06);
  // In Dunedin a compass points 26 degrees east of north.
  assertClose(t, [errorWith({ compass: { declination: 0 } })], [0.45], 0.06);
});

t.test('with no place and no declination, a compass does not claim ENU', async (t) => {
  t.equal(roam({ sensors: { compass: COMPASS, gnss: GNSS }, rig: {}, ...PARKED }).health.frame, 'local');
});

t.test('a first heading that is an outlier does not stay', async (t) => {
  const alter = during('antennas', 0, 0.35, ({ yaw }) => ({ yaw: yaw + 2 }));
  const run = roam({
    sensors: { antennas: ANTENNAS, gnss: GNSS },
    alter,
    behaviour: { antennas: { phase: 0.3 } },
    ...PARKED,
  });
  t.ok(run.score({ frame: 'enu' }).orientationRmse < 0.03);
});

t.test('antennas that are mounted across the robot are named, and the fixes give the heading', async (t) => {
  const alter = during('antennas', 0, Infinity, ({ yaw }) => ({ yaw: yaw + Math.PI / 2 }));
  const run = roam({ sensors: { antennas: ANTENNAS, gnss: GNSS, wheel: WHEEL }, trajectory: 'car', rest: 3, alter });
  t.match(run.health.diagnoses, { length: 1, 0: { code: 'rejected', sensor: 'antennas' } });
  t.ok(run.score({ from: 11 }).positionRmse < 0.4);
});

t.test('with no other word on north, a heading that turns for a while or freezes is left out', async (t) => {
  let frozen;
  for (const [until, change] of [
    [12, ({ yaw }) => ({ yaw: yaw + 0.5 })],
    [99, ({ yaw }) => (frozen ??= { yaw })],
  ]) {
    const alter = during('antennas', 5, until, change);
    const run = roam({ sensors: { antennas: ANTENNAS, dvl: DVL }, trajectory: 'underwater', start: 'given', alter });
    t.ok(run.score().orientationRmse < 0.03);
    t.ok(run.diagnosed.every(({ sensor }) => sensor === 'antennas'));
  }
});

t.test('a disturbed field is left out and named, and never tilts the estimate', async (t) => {
  const fly = (change, duration) =>
    roam({
      sensors: { compass: COMPASS, dvl: DVL },
      start: 'given',
      duration,
      alter: during('compass', 5, 10, change),
    });
  const run = fly(({ field }) => ({ field: add(field, [15e-6, 9e-6, 10e-6]) }), 15);
  assertPassed(t, run, ['magnetic_disturbance of compass']);
  t.ok(run.health.sensors.compass.dropped.disturbed > 90);
  t.ok(run.score().orientationRmse < 0.03);
  const parked = roam({
    sensors: { compass: COMPASS },
    ...PARKED,
    alter: during('compass', 3, 9, ({ field }) => ({ field: add(field, [1.5e-6, 0, 0]) })),
  });
  const tiltAt = (pose) => bodyErrors(pose, parked.simulation.truth(pose.t)).tilt;
  assertClose(t, [tiltAt(parked.poses.at(-1))], [tiltAt(parked.poses.find(({ t }) => t > 2.7))], 0.002);
});

t.test('a hard iron that is far from the stated one is found within a turn', async (t) => {
  const believed = { compass: { hardIron: [20e-6, 10e-6, 2e-6] } };
  const run = roam({ sensors: { compass: COMPASS, gnss: GNSS }, believed, trajectory: 'rover', rest: 3, duration: 25 });
  t.ok(distance(run.estimator.calibratedRig().sensors.compass.hardIron, COMPASS.hardIron) < 3e-6);
  t.ok(raised(run).includes('calibration_outlier of compass'), 'the user is told to correct the rig');
  t.equal(run.health.sensors.compass.state, 'fusing');
  t.ok(run.score({ from: 20 }).orientationRmse < 0.04);
});

t.test('100 km east of the origin, true east has turned with the meridians', async (t) => {
  const level = new LevelFrame({ memory: {}, enu: new EnuFrame(ORIGIN.origin) });
  t.equal(level.eastYaw, 0);
  level.moveTo([1e5, 0, 0]);
  assertClose(t, [level.eastYaw], [(1e5 / 6.39e6) * Math.tan((ORIGIN.origin.lat * Math.PI) / 180)], 1e-4);
});
