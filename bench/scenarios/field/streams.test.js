// Faults of a sensor's stream: silence, clocks, noise figures, point times and clipping.
import t from 'tap';
import { Estimator } from '#src/estimator/index.js';
import { groundTrajectory, miscalibrate } from '#src/simulator/index.js';
import { assertWithin } from '../../../test/support/numeric.js';
import {
  assertCountsAddUp,
  drive,
  GNSS,
  IMU,
  LEFT,
  MOCAP,
  ROOF,
  TIGHT,
  WHEEL,
} from '../../../test/support/scenario.js';

const AIDS = { wheel: WHEEL, gnss: GNSS, mocap: MOCAP, camera: { ...LEFT, features: 30 }, roof: ROOF };
const LIGHT = { gnss: { rate: 5 }, roof: { columns: 90 } };

/** A rover with the named sensor and one other. `fault` is its behaviour, and `change` maps its packets. */
function rover(name, { fault, change = (packet) => [packet], ...scenario } = {}) {
  const names = name === 'imu' ? ['wheel', 'gnss'] : [name, name === 'wheel' ? 'gnss' : 'wheel'];
  return drive({
    sensors: Object.fromEntries(names.map((each) => [each, AIDS[each]])),
    behaviour: Object.fromEntries(
      ['imu', ...names].map((each) => [each, { ...LIGHT[each], ...(each === name && fault) }]),
    ),
    alter: (packet) => (packet.sensor === name ? change(packet) : [packet]),
    trajectory: 'rover',
    duration: 6,
    sigma: TIGHT,
    ...scenario,
  });
}

const raised = ({ diagnosed }) => diagnosed.map(({ code, sensor }) => `${code} of ${sensor}`);
const statesOf = ({ notices }, name) =>
  notices.filter(({ code, sensor }) => code === 'sensor' && sensor === name).map(({ to }) => to);

for (const name of Object.keys(AIDS)) {
  t.test(`${name} falls silent`, async (t) => {
    // Given a rover that is tracking, when one sensor sends nothing for 3 s,
    const run = rover(name, { fault: { outages: [[3, 6]] }, duration: 9 });
    // then it is named within 2 s, and every packet is accounted for.
    t.strictSame(raised(run), [`silent of ${name}`]);
    assertWithin(t, run.diagnosed[0].since, [4, 5]);
    t.strictSame(
      statesOf(run, name).filter((state) => state !== 'waiting'),
      ['fusing', 'silent', 'fusing'],
    );
    t.strictSame(run.health.diagnoses, [], 'it clears');
    assertCountsAddUp(t, run.health);
  });

  t.test(`${name} is on another clock`, async (t) => {
    for (const offset of [-1.7e9, -37, 18]) {
      // Given a rover, when one sensor's stamps are off by an epoch or by leap seconds,
      const run = rover(name, { change: (packet) => [{ ...packet, t: packet.t + offset }], duration: 3 });
      // then the sensor and the offset are named.
      t.strictSame(raised(run), [`clock_offset of ${name}`]);
      assertWithin(t, run.diagnosed[0].evidence.offset - offset, [-0.15, 0.15]);
    }
  });

  t.test(`${name} stamps in another unit`, async (t) => {
    for (const [unit, factor] of Object.entries({ milliseconds: 1e3, nanoseconds: 1e9 })) {
      // Given a rover, when one sensor's stamps are not in seconds,
      const run = rover(name, { change: (packet) => [{ ...packet, t: packet.t * factor }], duration: 3 });
      // then the sensor and the unit are named.
      t.strictSame(raised(run), [`stamp_unit of ${name}`]);
      t.match(run.diagnosed[0].fix, unit);
    }
  });

  t.test(`${name} sends a stray stamp`, async (t) => {
    // Given a rover,
    const clean = rover(name, { duration: 3 });
    for (const step of [-1e9, -20, 20, 1e9]) {
      // when one packet comes again with a stamp from the past or the future,
      let isDue = true;
      const change = (packet) =>
        packet.t > 1.5 && isDue ? ((isDue = false), [packet, { ...packet, t: packet.t + step }]) : [packet];
      const run = rover(name, { change, duration: 3 });
      // then nothing changes.
      t.strictSame([run.poses.at(-1), run.diagnosed], [clean.poses.at(-1), []], `${step} s`);
    }
  });
}

t.test('the IMU falls silent', async (t) => {
  // Given a rover, when its IMU stops and its wheels go on,
  let health;
  const run = rover('imu', {
    fault: { outages: [[2, 4.5]] },
    duration: 10,
    actions: [[4, (estimator) => (health = estimator.health())]],
  });
  // then the IMU alone is named within 2 s.
  t.match(health, {
    diagnoses: { length: 1, 0: { code: 'silent', sensor: 'imu' } },
    sensors: { imu: { state: 'silent' } },
  });
  t.strictSame(run.health.diagnoses, []);
});

t.test('a sensor never speaks', async (t) => {
  // Given a rig with wheels, when they send nothing, then health says so within 2 s.
  const { diagnosed } = rover('wheel', { change: () => [], duration: 2 });
  t.match(diagnosed, { length: 1, 0: { code: 'silent', sensor: 'wheel', message: /nothing yet/ } });
});

t.test('a slow receiver on a slow link is not taken for silent', async (t) => {
  t.strictSame(raised(rover('gnss', { fault: { rate: 1, phase: 0.99, delay: 0.95 } })), []);
});

t.test('fixes come later than the window', async (t) => {
  // Given a window of 1 s, when fixes take 2 s, then the delay and the setting are named,
  let health;
  const actions = [
    [4, (estimator) => estimator.configure({ estimator: { window: 3 } })],
    [8, (estimator) => (health = estimator.health())],
  ];
  const diagnosed = rover('gnss', { fault: { delay: 2 }, duration: 9, actions }).diagnosed.filter(
    ({ since }) => since < 8,
  );
  t.match(diagnosed, { length: 1, 0: { code: 'too_late', sensor: 'gnss', fix: /estimator.window of 3/ } });
  // and the fix works.
  t.match(health, { diagnoses: { length: 0 }, sensors: { gnss: { state: 'fusing' } } });
});

for (const [unit, factor] of Object.entries({ milliseconds: 1e3, microseconds: 1e6, nanoseconds: 1e9 })) {
  t.test(`every stamp is in ${unit}`, async (t) => {
    // Given a rover, when all its stamps count from 1970 in another unit,
    const alter = (packet) => [{ ...packet, t: (1.7e9 + packet.t) * factor }];
    const { health } = rover('imu', { alter, start: 'cold', duration: 1 });
    // then the IMU and the unit are named, and nothing else is blamed.
    t.match(health.diagnoses, { length: 1, 0: { code: 'stamp_unit', sensor: 'imu', fix: unit } });
    assertCountsAddUp(t, health);
  });
}

for (const step of [-3600, -2, -0.4, 5, 3600]) {
  t.test(`the robot's clock steps by ${step} s`, async (t) => {
    // Given a rover, when its clock steps for good,
    let seen;
    const run = rover('imu', {
      alter: (packet) => [{ ...packet, t: packet.t + (packet.t > 3 ? step : 0) }],
      actions: [[4, (estimator) => (seen = estimator.health())]],
      duration: 12,
    });
    // then a new epoch is announced within 1 s, and it tracks again.
    t.equal(seen.resets > 0, true);
    t.match(run.events.slice(1, 3), [
      { code: 'reset', sensor: 'imu', reason: step < 0 ? 'clock_step' : 'imu_gap' },
      { code: 'started', jump: { metres: Number } },
    ]);
    t.match(run.health, { status: 'tracking', diagnoses: { length: 0 } });
    assertWithin(t, run.poses.at(-1).t - step, [11.9, 12.1]);
    assertCountsAddUp(t, run.health);
  });
}

const tenth = (noise) =>
  JSON.parse(JSON.stringify(noise), (_, value) => (typeof value === 'number' ? value / 10 : value));

for (const [name, config] of Object.entries({ imu: IMU, ...AIDS })) {
  t.test(`the noise of ${name} is a guess`, async (t) => {
    // Given a rig, when one noise is set 10 times too low,
    const key = name === 'imu' ? 'gyroNoise' : 'noise';
    const { health } = rover(name, { believed: { [name]: { [key]: tenth(config[key]) } }, duration: 8 });
    // then there is a warning that names the sensor and the key, and the robot still tracks.
    t.match(health, {
      status: 'tracking',
      diagnoses: { length: 1, 0: { code: 'noise_too_low', sensor: name, fix: key } },
    });
    if (name !== 'imu' && name !== 'roof') t.ok(health.sensors[name].innovation > 3, 'its innovation shows it');
  });
}

t.test("a LiDAR's point times are missing or in another unit", async (t) => {
  const withTimes = (map) =>
    rover('roof', { change: (packet) => [{ ...packet, times: map && packet.times.map(map) }], duration: 3 });
  // Given a rover with a LiDAR,
  const error = withTimes((time) => time).score().positionRmse;
  // when its scans have no times, then they are used, and named in the first turn.
  const bare = withTimes(undefined);
  t.ok(bare.health.sensors.roof.fused > 20 && bare.score().positionRmse < 0.15);
  t.strictSame(raised(bare), ['point_times of roof']);
  // When the times span far more than a scan, then that is diagnosed, and they are used in the unit that fits.
  for (const [unit, factor] of Object.entries({ milliseconds: 1e3, nanoseconds: 1e9 })) {
    const run = withTimes((time) => time * factor);
    t.match(run.diagnosed, { length: 1, 0: { code: 'point_times', sensor: 'roof', message: unit } });
    assertWithin(t, run.score().positionRmse / error, [0.9, 1.1]);
  }
  // When they span far less, or count from an epoch, then that is diagnosed, and they are left out.
  for (const map of [(time) => time / 1000, (time) => time + 1.7e9])
    t.match(withTimes(map).diagnosed, { length: 1, 0: { code: 'point_times', message: /left out/ } });
});

t.test('calibration on a flat, straight road', async (t) => {
  // Given every sensor calibrating from a tape measure's values,
  const sensors = { wheel: WHEEL, gnss: GNSS, camera: AIDS.camera, roof: ROOF };
  const believed = miscalibrate({ sensors: { imu: IMU, ...sensors } }, { seed: 1, level: 0.5 }).sensors;
  // when the robot drives straight on at a steady speed,
  const trajectory = groundTrajectory(
    [0, 1, 2, 3].map((k) => ({ position: [20 * k, 0, 0] })),
    { interval: 10 },
  );
  const report = drive({ sensors, believed, behaviour: LIGHT, trajectory, duration: 20 }).estimator.calibration();
  // then what such motion cannot show stays inside its prior, and is not called converged.
  const start = new Estimator({ sensors: believed }).calibration();
  for (const name of Object.keys(sensors)) {
    for (const group of ['translation', 'timeOffset']) {
      const { values, priors, converged } = report.sensors[name][group];
      const moves = values.map((value, k) => (value - start.sensors[name][group].values[k]) / priors[k]);
      t.ok(!converged && moves.every((move) => Math.abs(move) < 3), `${name} ${group}`, { moves, converged });
    }
  }
  t.ok(report.needs.some(({ motion }) => motion === 'turn'));
});

for (const [reading, range, shock] of [
  ['accel', 30, 90],
  ['gyro', 4.4, 12],
]) {
  t.test(`the ${reading} clips`, async (t) => {
    // Given a rover, when five knocks take its IMU far beyond its range, and each leaves it where it was,
    const shape = [-1, -1, -1, -1, -1, 5, 5, -1, -1, -1, -1, -1].map((share) => (share * shock) / 5);
    const knock = (time) => (time >= 3 && time < 4 ? (shape[Math.round(200 * time) % 40] ?? 0) : 0);
    const change = (packet) => [
      { ...packet, [reading]: packet[reading].with(0, Math.min(packet[reading][0] + knock(packet.t), range)) },
    ];
    const [declared, undeclared] = [{ [`${reading}Range`]: range }, {}].map((imu) =>
      rover('imu', { change, believed: { imu }, duration: 9 }),
    );
    // then the samples are counted, and with a declared range the filter owns up to the error.
    t.equal(declared.health.sensors.imu.clipped, 10);
    const [honest, naive] = [declared, undeclared].map((run) => run.score({ from: 3.5 }));
    t.ok(honest.positionNees < 8 && honest.orientationNees < 8 && honest.positionRmse < naive.positionRmse, 'honest', {
      honest,
      naive,
    });
    t.strictSame([raised(declared), declared.health.diagnoses], [['clipping of imu'], []]);
    t.match(undeclared.diagnosed[0], { code: 'clipping', fix: `Declare ${reading}Range: ${range}` });
  });
}

t.test('a sensor and its session go through their life cycles', async (t) => {
  // Given a rover with wheels alone, when they read wildly for a while, and are then switched off and on,
  const switched = (enabled) => (estimator) => estimator.configure({ sensors: { wheel: { enabled } } });
  const run = rover('wheel', {
    sensors: { wheel: WHEEL },
    behaviour: {},
    change: (packet) => [packet.t > 2 && packet.t < 4 ? { ...packet, left: 90, right: 90 } : packet],
    actions: [
      [6, switched(false)],
      [8, switched(true)],
    ],
    duration: 11,
  });
  // then each change is one event, which starts from the state before.
  t.strictSame(statesOf(run, 'wheel'), ['fusing', 'rejecting', 'fusing', 'off', 'waiting', 'fusing']);
  const changes = run.notices.filter(({ code }) => code === 'status').map(({ from, to }) => `${from} to ${to}`);
  const outage = ['tracking to deadReckoning', 'deadReckoning to tracking'];
  t.strictSame(changes, ['initializing to tracking', ...outage, ...outage]);
  t.equal(run.notices.filter(({ code }) => code === 'cleared').length, run.diagnosed.length);
});

t.test('a robot with wheels alone loses its stream for a while', async (t) => {
  // Given a robot far from its origin, when nothing comes for 10 s,
  const alter = (packet) => [{ ...packet, t: packet.t + (packet.t > 4 ? 10 : 0) }];
  const { events } = drive({ sensors: { wheel: WHEEL }, trajectory: 'rover', duration: 7, alter });
  // then it starts again from where it was, and not from the origin.
  t.match(events.slice(1), [{ code: 'reset', reason: 'imu_gap' }, { code: 'started' }]);
  t.ok(events[2].jump.metres < 1.5 && events[2].jump.radians < 0.4, 'a small jump', events[2].jump);
});
