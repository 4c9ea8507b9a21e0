import t from 'tap';
import { driveInMap, mapOf, record } from '#bench/maps/run.js';
import { Estimator } from '#src/estimator/index.js';
import { buildMap } from '#src/maps/stored-map.js';
import { EnuFrame } from '#src/math/geodesy.js';
import { apply, mul } from '#src/math/mat3.js';
import { fromQuaternion, toQuaternion, yawRotation } from '#src/math/so3.js';
import { average, rms } from '#src/math/statistics.js';
import { add, distance } from '#src/math/vec3.js';
import { warehouse } from '#src/simulator/index.js';
import { assertCountsAddUp, mount } from '../support/scenario.js';

const site = warehouse({ people: 6 });
const [grid, cloud] = [mapOf(site, 'grid'), mapOf(site, 'cloud')];
const LASER = { site, map: grid, scanner: 'laser' };

const worst = (samples) => Math.max(...samples.map(({ error }) => error));
const after = (samples, seconds) => samples.filter(({ pose }) => pose.t >= seconds);
const codesOf = (events) => events.filter(({ code }) => code === 'diagnosed').map(({ diagnosis }) => diagnosis.code);
/** At 1 m/s and 100 Hz, `odom` moves 1 cm in a sample. */
const assertOdomSteady = (t, { odomStep }) => t.ok(odomStep < 0.02, `odom moves by at most ${odomStep} m`);

for (const [scanner, map] of [
  ['laser', grid],
  ['lidar', cloud],
  ['lidar', grid],
]) {
  t.test(`a ${scanner} finds its place in a ${map.surfaces.kind} among people, and stays there`, async (t) => {
    const run = driveInMap({ site, map, scanner, seconds: 24, route: ['round', { aisle: 3, from: 14 }] });
    const { samples, inMap, events, estimator } = run;
    t.equal(samples[0].pose.frame, 'local');
    t.ok(inMap[0].pose.t < 20, `found at ${inMap[0].pose.t} s`);
    t.equal(inMap.length, after(samples, inMap[0].pose.t).length);
    t.ok(worst(inMap) < 0.15, `at worst ${worst(inMap)} m off`);
    t.match(
      events.filter(({ code }) => code === 'aligned'),
      [{ reason: 'map', sensor: 'scan', T_new_old: Array }],
    );
    t.match(estimator.health(), { frame: 'map', resets: 0, map: { name: 'site', hash: map.hash, state: 'tracking' } });
    assertOdomSteady(t, run);
    assertCountsAddUp(t, estimator.health());
  });
}

t.test('a LiDAR that has settled too high or too low in a cloud finds its floor', async (t) => {
  const { rig, packets, simulationAt } = record({ site, scanner: 'lidar', seconds: 4, isGiven: true });
  const content = site.cloud();
  for (const height of [0.9, -1.2]) {
    const estimator = new Estimator(rig, {
      map: buildMap({ ...content, offset: add(content.offset, [0, 0, height]) }, { hash: '' }),
    });
    for (const packet of packets) estimator.push(packet);
    const { t: now, position } = estimator.pose();
    const error = position[2] - height - simulationAt(0).truePose(now).position[2];
    t.ok(Math.abs(error) < 0.1, `${error} m off`);
  }
});

t.test("the covariance allows for the map's own error, however long the robot looks at it", async (t) => {
  const content = site.grid();
  const map = buildMap({ ...content, origin: add(content.origin, [0.04, -0.04, 0]) }, { hash: 'shifted' });
  const { inMap } = driveInMap({ ...LASER, map, seconds: 30, isGiven: true, simulation: { rest: 15 } });
  const [error, nees] = [rms(inMap.map(({ error }) => error)), average(inMap.map(({ nees }) => nees))];
  t.ok(error > 0.03 && error < 0.08, `${error} m off`);
  t.ok(nees > 1 && nees < 6, `NEES ${nees}`);
});

t.test('among identical aisles it waits, and says why', async (t) => {
  const aisles = warehouse({ aisles: 6, aisleLength: 48, people: 6 });
  const symmetric = warehouse({ features: false, people: 6, movedShelves: 0.15 });
  for (const [where, route] of [
    [aisles, ['aisle', { aisle: 2 }]],
    [symmetric, ['round', {}]],
  ]) {
    const { inMap, estimator } = driveInMap({
      site: where,
      map: mapOf(where, 'grid'),
      scanner: 'laser',
      seconds: 35,
      route,
    });
    t.equal(inMap.length, 0);
    t.match(estimator.health(), {
      frame: 'local',
      waitingFor: /places look alike/,
      map: { state: 'ambiguous' },
      diagnoses: [{ code: 'not_localized', fix: /set the pose/ }],
    });
  }
});

t.test('in the map of another building it finds no place', async (t) => {
  const map = mapOf(warehouse({ aisles: 3, pitch: 5.5, rackGap: 1, aisleLength: 12 }), 'grid');
  const { inMap, estimator } = driveInMap({ ...LASER, map, seconds: 30 });
  t.equal(inMap.length, 0);
  t.match(estimator.health().diagnoses, [{ code: 'not_localized' }]);
});

t.test('moved shelves and an unmapped room do no harm: it goes on by odometry, says so, and rejoins', async (t) => {
  const changed = warehouse({ people: 6, movedShelves: 0.25, unmappedRooms: 1 });
  const run = driveInMap({
    site: changed,
    map: grid,
    scanner: 'laser',
    seconds: 65,
    route: ['room', { from: 25 }],
    isGiven: true,
  });
  const { samples, inMap, events, estimator } = run;
  t.equal(inMap.length, samples.length);
  t.ok(worst(inMap) < 0.25, `at worst ${worst(inMap)} m off`);
  t.ok(inMap.some(({ state }) => state === 'offMap'));
  t.same(codesOf(events), ['off_map']);
  t.match(estimator.health(), { resets: 0, map: { state: 'tracking' } });
  t.same(estimator.health().diagnoses, []);
  assertOdomSteady(t, run);
});

t.test('a robot that is carried leaves the map at once, and finds itself again', async (t) => {
  const carried = { at: 6, route: ['round', { aisle: 3, from: 17 }] };
  const run = driveInMap({ ...LASER, seconds: 32, isGiven: true, carried });
  const wrong = run.inMap.filter(({ error }) => error > 0.3).map(({ pose }) => pose.t);
  t.ok(wrong.length > 0 && wrong.at(-1) < 9, `wrong until ${wrong.at(-1)} s`);
  t.match(
    run.events.filter(({ code }) => ['reset', 'aligned'].includes(code)),
    [{ code: 'reset', reason: 'map' }, { code: 'aligned' }],
  );
  t.match(run.samples.at(-1), { state: 'tracking', pose: { frame: 'map', resets: 1 } });
  t.ok(run.samples.at(-1).error < 0.1);
  assertOdomSteady(t, run);
});

for (const [scanner, kind, height] of [
  ['laser', 'grid', 0],
  ['lidar', 'cloud', 4],
]) {
  t.test(`a rough pose of the body is enough for a ${scanner} that drives in a symmetric building`, async (t) => {
    const symmetric = warehouse({ features: false });
    const click = (estimator, simulation) => {
      const { position, orientation } = simulation.truePose(estimator.pose().t);
      const turned = toQuaternion(mul(yawRotation(0.3), fromQuaternion(orientation)));
      estimator.reset({ frame: 'map', of: 'body', position: add(position, [0.6, -0.7, height]), orientation: turned });
    };
    const rig = { T_imu_body: mount([0, 0, 2], [-1.5, 0.3, -0.2]) };
    const drive = { site: symmetric, map: mapOf(symmetric, kind), scanner, seconds: 10, rig };
    const { inMap, ...run } = driveInMap(drive, [[4, click]]);
    t.ok(Math.abs(inMap[0].pose.t - 4) < 0.2);
    t.ok(inMap[0].nees < 9, 'until scans correct it, the pose is as unsure as a click');
    t.ok(worst(after(inMap, 7)) < 0.1, `${worst(after(inMap, 7))} m off`);
    assertOdomSteady(t, run);
  });
}

t.test('new content moves the robot over without a reset', async (t) => {
  const content = site.grid(0.04);
  const next = buildMap({ ...content, origin: add(content.origin, [0.8, 0.5, 0]) }, { hash: 'next' });
  const { inMap, events, estimator } = driveInMap({ ...LASER, seconds: 9, isGiven: true }, [
    [3, (each) => each.useMap(next)],
  ]);
  t.ok(after(inMap, 6).every(({ error }) => Math.abs(error - Math.hypot(0.8, 0.5)) < 0.1));
  t.same(
    events.filter(({ code }) => code === 'reset'),
    [],
  );
  t.match(estimator.health().map, { hash: 'next', state: 'tracking' });
});

t.test('an anchor gives latitude and longitude, and lets GNSS settle what the scans cannot', async (t) => {
  const symmetric = warehouse({ features: false });
  const anchor = { lat: 48.1, lon: 11.6, alt: 520, yaw: 1.1 };
  const earth = new EnuFrame(anchor);
  const geodeticOf = (position) => earth.toGeodetic(apply(yawRotation(anchor.yaw), position));
  const sensors = { gnss: { type: 'gnss', noise: [0.5, 0.5, 1] } };
  const { rig, packets, simulationAt } = record({ site: symmetric, scanner: 'laser', seconds: 25, rig: { sensors } });
  const healthAndPose = (settings) => {
    const estimator = new Estimator(rig, { map: mapOf(symmetric, 'grid', settings) });
    for (const { enu, ...packet } of packets) estimator.push(enu ? { ...packet, ...geodeticOf(enu) } : packet);
    return [estimator.health(), estimator.pose()];
  };
  const [health, pose] = healthAndPose({ anchor });
  const truth = simulationAt(0).truePose(pose.t).position;
  t.match(health, { frame: 'map', map: { state: 'tracking' }, sensors: { gnss: { state: 'fusing' } } });
  t.ok(Math.hypot(pose.position[0] - truth[0], pose.position[1] - truth[1]) < 0.1);
  t.ok(distance(earth.toEnu(pose.geodetic), earth.toEnu(geodeticOf(pose.position))) < 1e-6);

  const [unanchored, unplaced] = healthAndPose();
  t.equal(unanchored.frame, 'local');
  t.equal(unplaced.geodetic, undefined);
  t.ok(unanchored.diagnoses.some(({ code, sensor }) => code === 'map_not_anchored' && sensor === 'gnss'));
});

t.test('a snapshot holds no map, and goes on bit for bit from any point of a search', async (t) => {
  const { rig, packets } = record({ ...LASER, seconds: 16, route: ['round', { aisle: 3, from: 14 }] });
  const whole = new Estimator(rig, { map: grid });
  let restored = new Estimator(rig, { map: grid });
  packets.forEach((packet, k) => {
    whole.push(packet);
    restored.push(packet);
    if (k % 23 === 0) restored = Estimator.restore(restored.snapshot(), { map: grid });
  });
  t.equal(whole.pose().frame, 'map');
  t.strictSame(restored.pose(), whole.pose());
  t.ok(whole.snapshot().length < grid.surfaces.field.byteLength / 2);

  const without = Estimator.restore(whole.snapshot());
  without.configure({});
  t.match(without.health().diagnoses, [{ code: 'map_missing' }]);
});

t.test("a rig without a scanner has its poses in the map's frame", async (t) => {
  const { rig, packets } = record({ ...LASER, seconds: 3, rig: { sensors: { scan: { type: 'pose' } } } });
  const estimator = new Estimator(rig, { map: grid });
  for (const packet of packets) estimator.push(packet);
  t.match(estimator.health(), { frame: 'map', map: { state: 'tracking' } });
});

t.test('states are given in the frames that the rig has', async (t) => {
  const sensors = { imu: { type: 'imu' } };
  const state = { position: [0, 0, 0], orientation: [0, 0, 0, 1] };
  t.throws(() => new Estimator({ sensors, initialState: { t: 0, ...state, frame: 'map' } }), {
    path: 'initialState.frame',
  });
  t.throws(() => new Estimator({ sensors }).reset({ ...state, frame: 'map' }), /rig has no map/);
  t.throws(() => new Estimator({ sensors, map: 'site' }).reset({ ...state, frame: 'enu' }), /frame "map"/);
  t.throws(() => new Estimator({ sensors, map: 'site' }).configure({ map: 'other' }), /cannot change/);
});
