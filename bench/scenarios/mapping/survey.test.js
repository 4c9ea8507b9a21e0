import t from 'tap';
import { record } from '#bench/maps/run.js';
import { closeLoops } from '#src/mapping/loops/close-loops.js';
import { DriveLog } from '#src/mapping/odometry/drive-log.js';
import { odometryGraph } from '#src/mapping/odometry/odometry-graph.js';
import { surveyRecording } from '#src/mapping/survey-recording.js';
import { EnuFrame } from '#src/math/geodesy.js';
import { mulTransposed } from '#src/math/mat3.js';
import { compose, invert, transformOf } from '#src/math/se3.js';
import { yawOf } from '#src/math/so3.js';
import { rms } from '#src/math/statistics.js';
import { add, distance } from '#src/math/vec3.js';
import { estimatePackets } from '#src/offline/estimate.js';
import { parseRig } from '#src/protocol/rig.js';
import { warehouse } from '#src/simulator/index.js';
import { mount } from '../../../test/support/scenario.js';

const site = warehouse({ aisles: 3, aisleLength: 12, people: 4 });

async function survey(drive, alter = (packet) => [packet], options = {}) {
  const { rig, packets, simulationAt } = record({ site, scanner: 'laser', isGiven: true, ...drive });
  const recording = {
    packets: () => packets.flatMap(alter).map((packet, k) => ({ packet, progress: k / packets.length })),
  };
  const result = await surveyRecording(recording, parseRig(rig), options);
  const truthAt = (t) => transformOf(simulationAt(t).truePose(t));
  return { ...result, poses: [...result.trajectory], truthAt, imuAt: (t) => simulationAt(t).truth(t) };
}

/** Horizontal errors, once the first pose has been moved onto the truth. */
function errorsOf(poses, truthAt) {
  const T_true_surveyed = compose(truthAt(poses[0].t), invert(transformOf(poses[0])));
  return poses.map((pose) => {
    const [[x, y], [u, v]] = [compose(T_true_surveyed, transformOf(pose)).p, truthAt(pose.t).p];
    return Math.hypot(x - u, y - v);
  });
}

/** No kept loop joins two places that the survey has otherwise than the truth. */
function assertLoopsTrue(t, { loops, scans, imuAt }) {
  const misses = loops
    .filter(({ isKept }) => isKept)
    .map(({ from, to }) => {
      const [a, b] = [scans[from], scans[to]];
      return Math.abs(distance(a.T_world_imu.p, b.T_world_imu.p) - distance(imuAt(a.t).p, imuAt(b.t).p));
    });
  t.ok(misses.length > 0 && Math.max(...misses) < 0.1, `${misses.length} loops, at worst ${Math.max(...misses)} m off`);
}

t.test('loops take out the drift of a stretch without scans, among identical aisles', async (t) => {
  const rig = {
    T_imu_body: mount([0, 0, 1], [0.5, 0.2, 0]),
    sensors: { imu: { type: 'imu', gyroNoise: 0.01 }, wheel: { type: 'wheel', input: 'speed' } },
  };
  const result = await survey({ seconds: 110, rig }, (packet) => {
    if (packet.t < 20 || packet.t > 55) return [packet];
    return packet.sensor === 'scan'
      ? []
      : [packet.gyro ? { ...packet, gyro: add(packet.gyro, [0, 0, 0.007]) } : packet];
  });
  const { poses, run, truthAt, warnings, anchor } = result;
  const [filtered, surveyed] = [[...run.track], poses].map((all) =>
    errorsOf(all, truthAt).filter((_, k) => all[k].t > 55),
  );
  t.ok(rms(filtered) > 0.15 && rms(surveyed) < 0.05, `${rms(filtered)} m by the filter, ${rms(surveyed)} m surveyed`);
  assertLoopsTrue(t, result);
  t.same(
    poses.map(({ t }) => t),
    [...run.track].map(({ t }) => t),
  );
  t.ok(
    poses.every(({ position }, k) => k === 0 || distance(position, poses[k - 1].position) < 0.03),
    'the path has no step',
  );
  t.same({ warnings, anchor }, { warnings: [], anchor: undefined });
});

t.test('the next aisle looks the same, and is no loop', async (t) => {
  const { poses, truthAt } = await survey({
    site: warehouse({ aisles: 20, aisleLength: 36, people: 20 }),
    seconds: 125,
  });
  t.ok(Math.max(...errorsOf(poses, truthAt)) < 0.2, `at worst ${Math.max(...errorsOf(poses, truthAt))} m off`);
});

t.test(
  'odometry that is unsure by an aisle is not moved to the next one, while the scans fit where they are',
  async (t) => {
    const { packets, ...drive } = record({
      site: warehouse({ aisles: 6, aisleLength: 9 }),
      scanner: 'laser',
      seconds: 75,
      isGiven: true,
    });
    const log = new DriveLog();
    await estimatePackets(packets, parseRig(drive.rig), { onScan: (scan) => log.addScan(scan) });
    const { keyframes } = log;
    for (const { covariance } of keyframes) for (const k of [21, 28]) covariance[k] += 0.2 ** 2;
    const graph = odometryGraph(keyframes, log.T_world_odometry);
    const work = closeLoops(keyframes, graph);
    let next = work.next();
    while (!next.done) next = work.next();
    const moved = Math.max(...next.value.poses.map(({ p }, k) => distance(p, graph.poses[k].p)));
    t.ok(moved < 0.2, `at most ${moved} m off`);
  },
);

for (const scanner of ['laser', 'lidar']) {
  t.test(`after a reset, a ${scanner} finds the earlier drive by its place, in the opposite direction`, async (t) => {
    const carried = { at: 32, route: ['round', { from: 58, reverse: true }] };
    const result = await survey({ scanner, seconds: 56, carried }, (packet) =>
      packet.t > 28 && packet.t < 32 ? [] : [packet],
    );
    const { poses, truthAt, run, warnings, loops, scans } = result;
    t.match(
      run.events.filter(({ code }) => code === 'reset'),
      [{ reason: 'imu_gap' }],
    );
    t.ok(Math.max(...errorsOf(poses, truthAt)) < 0.15, `at worst ${Math.max(...errorsOf(poses, truthAt))} m off`);
    const turnOf = ({ from, to }) => Math.abs(yawOf(mulTransposed(scans[from].T_world_imu.R, scans[to].T_world_imu.R)));
    t.ok(loops.some((loop) => loop.isKept && turnOf(loop) > 3));
    assertLoopsTrue(t, result);
    t.same(warnings, []);
  });
}

t.test('a part that nothing ties to the rest is warned of', async (t) => {
  const { warnings, loops } = await survey(
    { seconds: 14, carried: { at: 9, route: ['aisle', { aisle: 2 }] } },
    (packet) => (packet.t > 5 && packet.t < 9 ? [] : [packet]),
  );
  t.same(loops, []);
  t.match(warnings, [/started again at (9|10)\.\d s, and nothing ties/]);
});

t.test('fixes turn the map to north and anchor it, and an outlier does not bend it', async (t) => {
  const earth = new EnuFrame({ lat: 48.1, lon: 11.6, alt: 520 });
  const rig = {
    sensors: { gnss: { type: 'gnss', noise: [0.2, 0.2, 0.4], T_imu_sensor: mount([0, 0, 0], [0.8, -0.4, 1]) } },
  };
  const geodetic = ({ enu, ...packet }) => [
    enu
      ? { ...packet, ...earth.toGeodetic([enu[0] + (packet.t > 20 && packet.t < 24 ? 30 : 0), enu[1], enu[2]]) }
      : packet,
  ];
  const { poses, anchor, truthAt } = await survey(
    { seconds: 40, isGiven: false, rig, route: ['round', { from: 22 }] },
    geodetic,
  );
  const frame = new EnuFrame(anchor);
  const errors = poses.map(({ t, position }) => distance(earth.toEnu(frame.toGeodetic(position)), truthAt(t).p));
  t.equal(anchor.yaw, 0);
  t.ok(Math.max(...errors) < 0.3, `at worst ${Math.max(...errors)} m off`);

  const short = await survey({ seconds: 3, rig }, geodetic);
  t.match(short, { anchor: undefined, warnings: [/no anchor/] });
});

t.test('a survey without scans is refused, and a stopped one rejects', async (t) => {
  await t.rejects(
    survey({ seconds: 2 }, (packet) => (packet.sensor === 'scan' ? [] : [packet])),
    /has no scan with a pose/,
  );
  const stop = new AbortController();
  const onProgress = (share) => share > 0.2 && stop.abort(new Error('enough'));
  await t.rejects(survey({ seconds: 2 }, undefined, { signal: stop.signal, onProgress }), /enough/);
});
