// What holds for velocities, odometry, barometers, compasses, headings and ranges alike.
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { simulate } from '#src/simulator/index.js';
import {
  AIDED_RIGS,
  ANTENNAS,
  BAROMETER,
  COMPASS,
  DOPPLER,
  DVL,
  FLOW,
  ORIGIN,
  roam,
  roamLate,
  UWB,
  VIO,
} from '../../support/aids.js';
import { raised } from '../../support/faults.js';
import { assertWithin } from '../../support/numeric.js';
import { assertCalibrated, assertCountsAddUp, GNSS, IMU, MOCAP, roughMount } from '../../support/scenario.js';

// bench/sweeps/estimator/aids.test.js checks the covariance of these runs over 20 seeds.
for (const [name, rig] of Object.entries(AIDED_RIGS)) {
  t.test(`${name}: late and unordered packets are fused`, async (t) => {
    const run = roamLate(rig, 1);
    const { fused, received } = run.health.sensors.sensor;
    assertCountsAddUp(t, run.health);
    assertWithin(t, fused / received, [0.9, 1], 'the share of packets that are fused');
    t.strictSame(raised(run), []);
  });
}

const EXACT = { ...MOCAP, noise: { position: 0.002, orientation: 0.001 } };
/** Precise enough to converge in a short run, and the groups that each has. */
const CALIBRATED = {
  'a velocity in the body': [DVL, ['rotation', 'translation', 'timeOffset', 'intrinsics']],
  'a velocity in the world': [{ ...DOPPLER, noise: 0.005 }, ['translation', 'timeOffset', 'intrinsics']],
  odometry: [{ ...VIO, noise: 0.005 }, ['rotation', 'translation', 'timeOffset', 'intrinsics']],
  'a barometer': [{ ...BAROMETER, noise: 0.003, drift: 1e-4 }, ['translation', 'timeOffset']],
  'a compass': [{ ...COMPASS, noise: 5e-8 }, ['rotation', 'timeOffset', 'intrinsics']],
  'a heading': [{ ...ANTENNAS, noise: 0.002 }, ['rotation', 'timeOffset']],
  ranges: [{ ...UWB, noise: 0.01 }, ['translation', 'timeOffset']],
};

for (const [name, [sensor, groups]] of Object.entries(CALIBRATED)) {
  t.test(`${name}: its mount, time offset and intrinsics are calibrated online`, async (t) => {
    const rough = { ...roughMount(sensor), ...(sensor.scale && { scale: [1] }) };
    if (sensor.hardIron) rough.hardIron = [4e-6, -4e-6, 1e-6];
    const { estimator, simulation } = roam({
      sensors: { sensor, mocap: EXACT },
      believed: { sensor: rough },
      start: 'given',
      duration: 25,
      pace: 1.5,
      behaviour: { imu: { rate: 100 }, mocap: { rate: 10 }, sensor: { rate: 10 } },
    });
    // No yaw of an axis shows a turn about that axis.
    const unseen = sensor.type === 'heading' ? 'rotation.x' : undefined;
    assertCalibrated(t, estimator, 'sensor', simulation.rig.sensors.sensor, { groups, unseen });
  });
}

t.test('a packet without a value is counted, and changes nothing', async (t) => {
  const empty = {
    dvl: { velocity: [null, null, NaN] },
    vio: { position: null, orientation: [0, 0, 0, 1] },
    barometer: { pressure: null },
    compass: { field: [1e-5, null, 1e-5] },
    antennas: { yaw: NaN },
    uwb: { anchor: 'a', range: 0 },
  };
  const sensors = {
    gnss: GNSS,
    dvl: DVL,
    vio: VIO,
    barometer: BAROMETER,
    compass: COMPASS,
    antennas: ANTENNAS,
    uwb: UWB,
  };
  const fly = (alter) => roam({ sensors, start: 'given', duration: 2, alter });
  const silent = fly((packet) => (packet.sensor in empty ? [] : [packet]));
  const { health, poses } = fly((packet) => [{ ...packet, altitude: undefined, ...empty[packet.sensor] }]);
  for (const name in empty) t.match(health.sensors[name], { fused: 0, dropped: { unused: Number } }, name);
  assertCountsAddUp(t, health);
  t.ok(Math.hypot(...poses.at(-1).position.map((value, i) => value - silent.poses.at(-1).position[i])) < 0.01);
});

t.test('a snapshot goes on exactly as the estimator that made it, from a cold start on', async (t) => {
  const sensors = {
    imu: IMU,
    doppler: DOPPLER,
    flow: FLOW,
    vio: VIO,
    barometer: BAROMETER,
    compass: COMPASS,
    uwb: UWB,
  };
  const rig = { ...ORIGIN, sensors };
  const simulation = simulate({
    rig,
    trajectory: 'drone',
    duration: 6,
    sensors: { imu: { rate: 50 }, flow: { rate: 50 } },
  });
  const steady = new Estimator(rig);
  let restored = new Estimator(rig);
  [...simulation.packets()].forEach(({ packet }, k) => {
    if (k % 97 === 0) restored = Estimator.restore(restored.snapshot());
    for (const estimator of [steady, restored]) estimator.push(packet);
  });
  t.equal(steady.pose().status, 'tracking');
  t.strictSame([restored.pose(), restored.health()], [steady.pose(), steady.health()]);
});

t.test('a silent sensor is named', async (t) => {
  const behaviour = { barometer: { outages: [[0, 9]] } };
  const { health } = roam({ sensors: { gnss: GNSS, barometer: BAROMETER }, behaviour, start: 'given', duration: 4 });
  t.match(health.diagnoses, [{ code: 'silent', sensor: 'barometer' }]);
});
