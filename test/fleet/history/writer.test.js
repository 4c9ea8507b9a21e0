import { readFileSync } from 'node:fs';
import { json } from 'node:stream/consumers';
import t from 'tap';
import { EVERYTHING, summaryOf } from '#src/fleet/history/block.js';
import { contentOf } from '#src/fleet/history/block-reader.js';
import { HistoryWriter } from '#src/fleet/history/history-writer.js';
import { poseOf, toleranceOf } from '#src/fleet/history/row.js';
import { openBlockOf } from '#src/fleet/history/tail.js';
import { walk } from '#src/fleet/history/walk.js';
import { mulTransposed } from '#src/math/mat3.js';
import { fromQuaternion, log } from '#src/math/so3.js';
import { distance, norm } from '#src/math/vec3.js';
import { at, drive, historyOf, recorded } from '../../support/history.js';
import { GNSS, IMU, MOCAP, mount } from '../../support/scenario.js';
import { PARKED_RIG, parkedImu } from '../../support/server.js';

const angleBetween = (a, b) => norm(log(mulTransposed(fromQuaternion(a), fromQuaternion(b))));
const bytesOf = ({ writer }) => writer.tail.blocks.reduce((sum, { bytes }) => sum + bytes.length, 0);
const trackOf = async (history, range = EVERYTHING, maxPoints) =>
  json(await history.track('a', range, { format: 'json', maxPoints }));

/** The largest errors of the stored track at the published stamps, as shares of the tolerance that it states. */
function worstShares({ writer, poses }) {
  const blocks = writer.tail.blocks.map((block) => ({ ...summaryOf(block.name), content: contentOf('a', block) }));
  const worst = { metres: 0, radians: 0, level: 0 };
  for (const pose of poses.filter((_, k) => k % 7 === 0)) {
    const near = blocks.filter(({ from, to }) => from <= pose.t && pose.t <= to).map(({ content }) => content);
    const { row, after } = walk(near, at(pose.t)).next().value;
    const [found, tolerance] = [poseOf(row), toleranceOf(after.level)];
    worst.metres = Math.max(worst.metres, distance(found.position, pose.position) / tolerance.metres);
    worst.radians = Math.max(worst.radians, angleBetween(found.orientation, pose.orientation) / tolerance.radians);
    worst.level = Math.max(worst.level, after.level);
  }
  return worst;
}

const car = drive({ duration: 120, rig: { T_imu_body: mount([0.1, -0.2, 0.7], [1.2, -0.4, 0.3]) } });
const whole = recorded(car.rig).push(car.packets);

t.test('a recent pose has the bits of the published one', async (t) => {
  const unaligned = drive({ duration: 25, trajectory: 'drone', rig: { sensors: { imu: IMU, gnss: GNSS } } });
  const cases = {
    'with a body frame': { ...car, packets: car.packets.slice(0, 4000) },
    'at a standstill': drive({ duration: 12, rest: 8 }),
    'while the heading is searched': { ...unaligned, rig: { ...unaligned.rig, initialState: undefined } },
  };
  for (const [name, { rig, packets }] of Object.entries(cases)) {
    const run = recorded(rig);
    let [checked, wrong] = [0, 0];
    for (let first = 0; first < packets.length; first += 1000) {
      run.push(packets.slice(first, first + 1000));
      for (const pose of run.poses.filter((pose, k) => k % 5 === 0 && pose.t >= run.poses.at(-1).t - 10)) {
        checked++;
        if (JSON.stringify(run.writer.findRecent(at(pose.t))?.pose) !== JSON.stringify(pose)) wrong++;
      }
    }
    t.ok(checked > 50, `${checked} poses ${name}`);
    t.equal(wrong, 0, name);
  }
  t.equal(whole.writer.findRecent(at(100)), undefined, 'old pages are reused');
  const [a, b] = whole.poses.slice(-2);
  const { pose } = whole.writer.findRecent(at(0.75 * a.t + 0.25 * b.t));
  t.ok(
    Math.abs(distance(pose.position, a.position) / distance(a.position, b.position) - 0.25) < 1e-6,
    'and between two',
  );
});

t.test('the stored track is within its tolerance', async (t) => {
  const worst = worstShares(whole);
  t.ok(worst.metres <= 1 && worst.radians <= 1, JSON.stringify(worst));
  t.equal(worst.level, 0);

  const history = historyOf(t, whole.writer.tail);
  const published = whole.poses[3001];
  const { pose } = await history.pose('a', at(published.t));
  t.strictSame(Object.keys(pose), Object.keys(published));
  t.ok(distance(pose.velocity, published.velocity) < 0.35);
  t.ok(distance(pose.angularVelocity, published.angularVelocity) < 0.1);
  t.ok(distance(pose.odom.position, published.odom.position) < 0.05);
  t.ok(Math.abs(pose.geodetic.lat - published.geodetic.lat) < 3e-7);
  const P = published.covariance;
  const errors = P.map(
    (value, k) => (pose.covariance[k] - value) / Math.sqrt(P[7 * (k % 6)] * P[7 * Math.floor(k / 6)]),
  );
  t.ok(Math.max(...errors.map(Math.abs)) < 0.25, 'the covariance');

  const truth = [...car.simulation.truePoses()];
  const driven = truth.slice(1).reduce((sum, { position }, k) => sum + distance(position, truth[k].position), 0);
  const [track, short] = [await trackOf(history), await trackOf(history, EVERYTHING, 50)];
  t.ok(Math.abs(track.distance / driven - 1) < 0.01, `${track.distance} m of ${driven}`);
  t.match(short, {
    poses: { length: 50 },
    thinned: true,
    distance: track.distance,
    segments: [{ start: 0, count: 50 }],
  });
  t.strictSame([short.poses[0], short.poses.at(-1)], [track.poses[0], track.poses.at(-1)]);
  const halves = [
    await trackOf(history, { ...EVERYTHING, to: 61.013 }),
    await trackOf(history, { ...EVERYTHING, from: 61.013 }),
  ];
  t.ok(Math.abs(halves[0].distance + halves[1].distance - track.distance) < 0.002, 'ranges add up');
});

t.test('a robot that shakes stays within the budget, and the tolerance says so', async (t) => {
  const shaking = Array.from({ length: 50 * 300 }, (_, k) => ({
    sensor: 'imu',
    t: k / 50,
    gyro: [0, 0, 2 * Math.cos(k / 3)],
    accel: [0, 0, 9.81],
  }));
  const run = recorded(PARKED_RIG).push(shaking.slice(0, 50 * 100));
  const afterBurst = bytesOf(run);
  const hourly = (18 * (bytesOf(run.push(shaking.slice(50 * 100))) - afterBurst)) / 1e6;
  t.ok(hourly < 1, `${hourly} MB an hour`);
  const worst = worstShares(run);
  t.ok(worst.level > 0 && worst.metres <= 1 && worst.radians <= 1, JSON.stringify(worst));
});

t.test('a parked robot costs next to nothing, and drives nowhere', async (t) => {
  const { rig, packets } = drive({ duration: 130, rest: 130, imuRate: 20 });
  const run = recorded(rig).push(packets);
  t.ok(bytesOf(run) < 1500, `${bytesOf(run)} bytes`);
  const { distance: metres, poses } = await trackOf(historyOf(t, run.writer.tail), {
    ...EVERYTHING,
    from: 100,
    to: 101,
  });
  t.ok(metres < 0.01);
  t.match([poses[0].t, poses.at(-1).t], [100, 101]);
});

t.test('a restored session writes the same bytes', async (t) => {
  let run = recorded(car.rig, { startDate: whole.date - whole.poses.length });
  for (let first = 0; first < car.packets.length; first += 1777)
    run = recorded(car.rig, { from: run.push(car.packets.slice(first, first + 1777)).save() });
  t.ok(whole.writer.tail.blocks.length > 1);
  t.strictSame(run.writer.tail, whole.writer.tail);
});

t.test('nothing is interpolated across a break', async (t) => {
  const rig = { ...PARKED_RIG, sensors: { imu: { type: 'imu' } } };
  const run = recorded(rig).push(parkedImu(0, 400)).push(parkedImu(600, 800));
  run.estimator.reset({ frame: 'enu', position: [1, 2, 3.01], orientation: [0, 0, 0, 1] });
  run.push(parkedImu(800, 1000));
  const restartedAt = run.date;
  run.estimator.reset({ frame: 'enu', position: [50, 0, 0], orientation: [0, 0, 0, 1] });
  run.push(parkedImu(0, 200));
  const history = historyOf(t, run.writer.tail);
  const track = await trackOf(history);
  t.strictSame(
    track.segments.map(({ mark, reason }) => [mark, reason]),
    [
      [undefined, undefined],
      ['gap', undefined],
      ['reset', 'requested'],
      ['reset', 'requested'],
    ],
  );
  t.ok(track.distance < 0.01, 'a jump is no distance');
  const until = (range) => ({ ...range, until: restartedAt });
  for (const [name, find] of Object.entries({
    recent: async (range) => run.writer.findRecent(range),
    stored: (range) => history.pose('a', range),
  })) {
    t.equal(await find(until(at(2.5))), undefined, `${name}: a gap`);
    t.equal(await find(at(3.997)), undefined, `${name}: a reset`);
    t.equal((await find(at(3.995))).pose.resets, 0);
    t.equal((await find(at(4))).pose.resets, 1);
    t.equal((await find(at(0.5012))).pose.position[0], 50, `${name}: of two stamps, the later`);
    t.equal((await find(until(at(0.5012)))).pose.position[0], 1, `${name}: or the one that until leaves`);
  }
  t.equal(await history.pose('a', at(1.2)), undefined, 'a stamp that is about to arrive is not one of the run before');
  t.match(await trackOf(history, EVERYTHING, 4), { truncated: true, poses: { length: 4 }, segments: { length: 2 } });
});

t.test('a correction that no event announces is a jump', async (t) => {
  const rig = { ...PARKED_RIG, sensors: { imu: { type: 'imu' }, mocap: { type: 'pose', noise: MOCAP.noise } } };
  const run = recorded({ ...rig, initialState: { ...rig.initialState, sigma: { position: 10 } } });
  run.push([...parkedImu(0, 200), { sensor: 'mocap', t: 1, position: [9, 2, 3], orientation: [0, 0, 0, 1] }]);
  const { segments, distance: metres } = await trackOf(historyOf(t, run.push(parkedImu(200, 400)).writer.tail));
  t.strictSame(
    segments.map(({ mark }) => mark),
    [undefined, 'jump'],
  );
  t.ok(metres < 0.1);
});

t.test("a block does not pass for another session's", async (t) => {
  const history = historyOf(t, whole.writer.tail);
  const track = await json(await history.track('b', EVERYTHING, { format: 'json' }));
  t.strictSame(track.poses, []);
  t.ok(track.damaged > 0);
});

t.test('format 1 is still read, and continued', async (t) => {
  const { tail, blocks, published } = JSON.parse(readFileSync(new URL('format-1.json', import.meta.url)));
  const unstored = blocks.map((open) => openBlockOf({ open }));
  const restored = new HistoryWriter('a', { firstKey: 0, tail }, unstored).tail;
  t.strictSame(restored.blocks, [...unstored, openBlockOf(tail)]);
  const history = historyOf(t, restored, { historyDays: 36_500 });
  for (const { t: stamp, position, orientation } of published) {
    const { pose } = await history.pose('a', at(stamp));
    t.ok(distance(pose.position, position) <= 0.05 && angleBetween(pose.orientation, orientation) <= Math.PI / 180);
  }
  t.match(await trackOf(history), { segments: [{ frame: 'enu', anchor: { lat: 37.72 } }, { mark: 'reset' }] });
  t.ok((await history.events('a', EVERYTHING, 100)).events.some(({ reason }) => reason === 'requested'));
});
