// Snapshots that earlier releases stored. `WRITE_FIXTURE=1` writes those of the present format that are still missing;
// a released one is never written again.
import fs from 'node:fs';
import { gunzipSync, gzipSync } from 'node:zlib';
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { decodeSnapshot, SNAPSHOT_VERSION } from '#src/estimator/snapshot/snapshot.js';
import { add, distance } from '#src/math/vec3.js';
import { simulate } from '#src/simulator/index.js';
import { ANTENNAS, BAROMETER, COMPASS, DVL, UWB, VIO } from '../../support/aids.js';
import { during } from '../../support/faults.js';
import { assertCountsAddUp, GNSS, IMU, LEFT, MOCAP, ROOF, WHEEL } from '../../support/scenario.js';

const calibrate = ['extrinsics', 'intrinsics', 'timeOffset'];
const origin = { lat: -33.9, lon: 151.2, alt: 20 };
const imu = { rate: 100, jitter: 0.02 };
const SLOW = { imu: { rate: 50 }, wheel: { rate: 20 } };
const FEW_TRACKS = { ...LEFT, features: 12 };
const SMALL_WINDOW = { landmarks: 4, trackWindow: 1 };

const jumpingFixes = during('gnss', 2, 5, ({ enu }) => ({ enu: add(enu, [30, 0, 0]) }));
const spinningWheels = during('wheel', 3, 4.5, ({ left, right }) => ({ left: 3 * left, right: 3 * right }));

/**
 * By the end of the file's name. Each is cut from a simulation at the time `cut`, and must end in `frame`. `health` is
 * what the restored estimator says at once; format 1 had no diagnoses. `since` is the first format that has it.
 */
const FIXTURES = {
  '.bin': {
    rig: { origin, sensors: { imu: IMU, wheel: { ...WHEEL, calibrate }, gnss: { ...GNSS, calibrate } } },
    sensors: { imu, wheel: { jitter: 0.1 }, gnss: { delay: 0.6 } },
    cut: 1.5,
    frame: 'enu',
    health: () => ({ status: 'tracking', frame: 'local' }),
  },
  '-maps.bin.gz': {
    rig: { estimator: SMALL_WINDOW, sensors: { imu: IMU, left: { ...FEW_TRACKS, calibrate }, roof: ROOF } },
    sensors: { imu, left: { rate: 10 }, roof: { rate: 5, columns: 25 } },
    isGiven: true,
    cut: 1.2,
    frame: 'local',
    health: () => ({ status: 'tracking' }),
  },
  '-parked.bin.gz': {
    rig: { estimator: SMALL_WINDOW, sensors: { imu: IMU, wheel: WHEEL, mocap: MOCAP, left: FEW_TRACKS } },
    sensors: { ...SLOW, mocap: { rate: 10 }, left: { rate: 5 } },
    rest: 7,
    cut: 5,
    frame: 'local',
    health: (version) => ({ status: 'tracking', atRest: version > 1 }),
  },
  '-rejecting.bin.gz': {
    rig: { sensors: { imu: IMU, wheel: WHEEL, gnss: GNSS } },
    sensors: SLOW,
    alter: (packet) => jumpingFixes(packet).flatMap(spinningWheels),
    isGiven: true,
    cut: 4.2,
    frame: 'enu',
    health: (version) => ({
      sensors: { gnss: { dropped: { gated: Number } }, wheel: { dropped: { gated: Number } } },
      // Format 3 is cut in the middle of a trial, before its verdict.
      ...(version === 2 && { diagnoses: [{ code: 'position_jump' }, { sensor: 'gnss' }, { sensor: 'wheel' }] }),
    }),
  },
  '-aids.bin.gz': {
    since: 3,
    rig: {
      origin,
      sensors: { imu: IMU, dvl: DVL, vio: VIO, barometer: BAROMETER, compass: COMPASS, antennas: ANTENNAS, uwb: UWB },
    },
    sensors: { imu: SLOW.imu, dvl: { rate: 50 } },
    isGiven: true,
    cut: 2,
    frame: 'local',
    health: () => ({ status: 'tracking' }),
  },
  '-unstarted.bin.gz': {
    rig: { origin, sensors: { imu: IMU, wheel: WHEEL, gnss: GNSS } },
    sensors: SLOW,
    cut: 0.45,
    frame: 'enu',
    health: () => ({ status: 'initializing', sensors: { wheel: { waiting: 9 }, gnss: { waiting: 2 } } }),
  },
};

/** Adds the name of every key within plain data to `names`. */
function collectKeys(data, names, seen = new Set()) {
  if (typeof data !== 'object' || data === null || ArrayBuffer.isView(data) || seen.has(data)) return;
  seen.add(data);
  const isCollection = Array.isArray(data) || data instanceof Map;
  for (const [key, value] of isCollection ? data.entries() : Object.entries(data)) {
    if (!isCollection) names.add(key);
    collectKeys(value, names, seen);
  }
}
const keys = { stored: new Set(), today: new Set() };

for (const [suffix, fixture] of Object.entries(FIXTURES)) {
  const { cut, frame, health, isGiven, since = 1, alter = (packet) => [packet], ...scenario } = fixture;
  const simulation = simulate({ ...scenario, trajectory: 'rover', seed: 3, duration: 10 });
  const [before, after] = [true, false].map((isBefore) =>
    [...simulation.packets()]
      .filter(({ arrival }) => arrival < cut === isBefore)
      .flatMap(({ packet }) => alter(packet)),
  );
  const fileOf = (version) => new URL(`../../fixtures/snapshot-${version}${suffix}`, import.meta.url);
  const [pack, unpack] = suffix.endsWith('.gz') ? [gzipSync, gunzipSync] : [Buffer.from, Buffer.from];
  const read = (version) => unpack(fs.readFileSync(fileOf(version)));

  const fresh = new Estimator({ ...scenario.rig, ...(isGiven && { initialState: simulation.initialState() }) });
  for (const packet of before) fresh.push(packet);
  if (process.env.WRITE_FIXTURE && !fs.existsSync(fileOf(SNAPSHOT_VERSION)))
    fs.writeFileSync(fileOf(SNAPSHOT_VERSION), pack(fresh.snapshot()));
  for (let version = Math.max(since, 2); version <= SNAPSHOT_VERSION; version++)
    collectKeys(decodeSnapshot(read(version)), keys.stored);
  collectKeys(decodeSnapshot(fresh.snapshot()), keys.today);
  // What an earlier format held at the cut may come a little later today.
  for (const packet of after.slice(0, 40)) fresh.push(packet);
  collectKeys(decodeSnapshot(fresh.snapshot()), keys.today);

  t.test(`snapshot-N${suffix} of every format opens, and tracks on`, async (t) => {
    for (let version = since; version <= SNAPSHOT_VERSION; version++) {
      const estimator = Estimator.restore(read(version));
      t.match(estimator.health(), health(version), `format ${version} is as it was stored`);
      t.equal(estimator.map().length > 0, 'roof' in scenario.rig.sensors, 'with its map');
      for (const packet of after) estimator.push(packet);
      const pose = estimator.pose();
      t.match(pose, { frame, status: 'tracking', resets: 0 }, `format ${version} tracks on`);
      t.ok(distance(pose.position, simulation.truth(pose.t).p) < 0.6);
      assertCountsAddUp(t, estimator.health());
    }
  });
}

t.test('no stored key has been renamed or removed without a migration', async (t) => {
  t.ok(keys.stored.size > 200);
  t.strictSame(
    [...keys.stored].filter((key) => !keys.today.has(key)),
    [],
  );
});
