// Corridors, slipping wheels, and what receivers and pose sensors do: jumps, no fix, no sigma, another datum.
import t from 'tap';
import { EnuFrame } from '#src/math/geodesy.js';
import { fromRows, transformPoint } from '#src/math/se3.js';
import { add, distance } from '#src/math/vec3.js';
import { groundTrajectory, simulate } from '#src/simulator/index.js';
import { assertJumpsAnnounced, assertPassed, during, furthestFrom, raised } from '../../../test/support/faults.js';
import { assertWithin } from '../../../test/support/numeric.js';
import {
  assertCountsAddUp,
  drive,
  GNSS,
  IMU,
  LEFT,
  MOCAP,
  mount,
  ROOF,
  TIGHT,
  WHEEL,
  WHEELS,
} from '../../../test/support/scenario.js';
import { startServer } from '../../../test/support/server.js';

const BOTH = { wheel: WHEEL, gnss: GNSS };
const SITE = { lat: 48.1, lon: 11.6, alt: 520 };
const rover = (scenario) => drive({ trajectory: 'rover', sigma: TIGHT, ...scenario });

const corridor = (scenario, ...walls) =>
  rover({
    sensors: { wheel: WHEEL, roof: { ...ROOF, maxRange: 25 } },
    behaviour: { roof: { columns: 120, rate: 5 } },
    world: { walls: [[-500, -2, 500, -2], [-500, 2.5, 500, 2.5], ...walls], floor: -0.3, ceiling: 3 },
    trajectory: groundTrajectory(
      [0, 1, 2, 3, 4, 5].map((k) => ({ position: [20 * k, 0.5 * (k % 2), 0] })),
      { interval: 5 },
    ),
    duration: 25,
    ...scenario,
  });

t.test('a plain corridor of 100 m', async (t) => {
  for (const seed of [1, 2]) {
    // Given a robot with wheels,
    const wheels = corridor({ seed, sensors: { wheel: WHEEL }, behaviour: {} });
    // when it also has a LiDAR that sees only walls, floor and ceiling,
    const run = corridor({ seed });
    // then it is no worse off, and health names the direction after a second, not at the first scan.
    t.ok(run.score().positionRmse <= wheels.score().positionRmse);
    t.strictSame([raised(run), run.codes], [['weak_geometry of roof'], ['started']]);
    assertWithin(t, run.diagnosed[0].since, [1, 2], 'raised');
    const [{ evidence }] = run.health.diagnoses;
    t.ok(Math.abs(evidence.x) > 0.99 && evidence.translations === 1, 'along the corridor', { evidence });
  }
});

t.test('the end of a corridor', async (t) => {
  // Given a robot in a corridor,
  // when the wall at its end comes into view,
  const run = corridor({ duration: 9 }, [40, -2, 40, 2.5]);
  // then the diagnosis clears.
  assertPassed(t, run, ['weak_geometry of roof']);
});

/** m/s that the wheels read too much, by the seconds since the slip began. */
const SLIPS = { sudden: () => 3, slight: () => 0.3, gradual: (seconds) => 0.2 * seconds };
const FASTER = {
  wheelRates: ({ left, right }, extra) => ({ left: left + extra / 0.3, right: right + extra / 0.3 }),
  wheelSpeeds: ({ left, right }, extra) => ({ left: left + extra, right: right + extra }),
  twist: ({ v }, extra) => ({ v: v + extra }),
  speed: ({ v }, extra) => ({ v: v + extra }),
};
const SLIPPING = [
  ...Object.keys(WHEELS).map((input) => [input, { gnss: GNSS }, 6]),
  ['wheelRates', { left: { ...LEFT, features: 30 } }, 2],
  ['twist', { roof: ROOF }, 2],
];
for (const [input, aid, from] of SLIPPING) {
  const [name] = Object.keys(aid);
  t.test(`wheels that report ${input} slip, beside ${name}`, async (t) => {
    // Given a rover with a second aid,
    const behaviour = { [name]: { left: { rate: 10 }, roof: { columns: 120, rate: 5 } }[name] ?? {} };
    const scenario = { sensors: { wheel: WHEELS[input], ...aid }, behaviour, duration: from + 4 };
    const clean = rover(scenario);
    for (const [kind, extra] of Object.entries(SLIPS)) {
      // when its wheels spin for 2 s,
      const alter = during('wheel', from, from + 2, (packet) => FASTER[input](packet, extra(packet.t - from)));
      const run = rover({ ...scenario, alter });
      // then that adds under 0.2 m, is named, and the wheels are fused again.
      t.ok(furthestFrom(run, clean) < 0.2, `${kind}: ${furthestFrom(run, clean)} m`);
      t.strictSame([run.codes, run.health.sensors.wheel.state], [['started'], 'fusing']);
      assertPassed(t, run, ['wheel_slip of wheel']);
    }
  });
}

const SHIFT = [30, -40, 0];
const shifted = (name, from, to) =>
  during(name, from, to, ({ enu, position }) => (enu ? { enu: add(enu, SHIFT) } : { position: add(position, SHIFT) }));

for (const [name, config] of Object.entries({ gnss: GNSS, mocap: MOCAP })) {
  const sensors = { wheel: WHEEL, [name]: config };

  t.test(`${name} jumps by 50 m for 3 s`, async (t) => {
    // Given a car with wheels,
    const scenario = { sensors, duration: 12 };
    // when the sensor jumps and comes back,
    const run = drive({ ...scenario, alter: shifted(name, 6, 9) });
    // then the pose moves by under 0.5 m, and the jump is named with its size.
    t.ok(furthestFrom(run, drive(scenario)) < 0.5);
    t.strictSame(run.codes, ['started']);
    assertWithin(t, run.diagnosed[0].evidence.metres, [48.5, 51.5], 'its size');
    assertPassed(t, run, [`position_jump of ${name}`]);
  });

  for (const [company, all] of Object.entries({ 'beside wheels': sensors, alone: { [name]: config } })) {
    t.test(`${name} keeps to another place, ${company}`, async (t) => {
      // Given a car that reports the pose of its body,
      // when the sensor jumps by 50 m and stays there,
      const rig = { T_imu_body: mount([0, 0, 0.3], [-2, 0.5, 0]) };
      const run = drive({ sensors: all, rig, duration: 18, alter: shifted(name, 6, 99), everyPose: true });
      // then the pose follows after 7 s, in one announced jump that odom does not make.
      t.match(run.events.slice(1), { length: 1, 0: { code: 'recovered', reason: 'rejected', sensor: name } });
      assertWithin(t, run.events[1].t, [13, 13.5], 'time');
      t.equal(run.health.resets, 1);
      t.ok(distance(run.poses.at(-1).position, add(run.simulation.truePose(18).position, SHIFT)) < 0.8);
      assertJumpsAnnounced(t, run);
      assertPassed(t, run, [`position_jump of ${name}`, ...(all.wheel ? [] : ['no_aiding'])]);
      assertCountsAddUp(t, run.health);
    });
  }
}

t.test('fixes jump before the heading is known', async (t) => {
  for (const [until, shift] of [
    [4, [0, 0, 0]],
    [99, SHIFT],
  ]) {
    // Given a rover that has just started,
    // when its fixes jump by 50 m, for 3 s or for good,
    const run = rover({ sensors: BOTH, start: 'cold', duration: 15, alter: shifted('gnss', 1, until) });
    // then it keeps its filter, and aligns to the fixes that last.
    t.strictSame(run.codes, ['started', 'aligned']);
    t.ok(distance(run.poses.at(-1).position, add(run.simulation.truth(15).p, shift)) < 0.6);
    assertPassed(t, run, ['position_jump of gnss']);
    assertCountsAddUp(t, run.health);
  }
});

t.test('the heading to north becomes known', async (t) => {
  // Given a car that is parked, with good fixes,
  // when it drives off after 5 s,
  const run = drive({ sensors: BOTH, start: 'cold', rest: 5, rig: { origin: SITE }, duration: 12, everyPose: true });
  // then enu is declared only then, with the heading right, by the announced transform, and odom does not jump.
  const { poses, events, simulation } = run;
  const first = poses.findIndex(({ frame }) => frame === 'enu');
  t.strictSame(run.codes, ['started', 'aligned']);
  t.ok(poses[first].t > 6 && poses.slice(0, first).every(({ geodetic }) => !geodetic));
  t.ok(run.score({ frame: 'enu', to: poses[first].t + 0.1 }).orientationRmse < 0.15, 'within three times headingSigma');
  t.ok(distance(transformPoint(fromRows(events[1].T_new_old), poses[first - 1].position), poses[first].position) < 0.2);
  t.ok(distance(new EnuFrame(SITE).toEnu(poses.at(-1).geodetic), simulation.truth(12).p) < 0.6);
  assertJumpsAnnounced(t, run);
  assertPassed(t, run, []);
});

t.test('a parked robot with a wandering receiver', async (t) => {
  // Given a parked car,
  // when its fixes wander by metres,
  const wander = during('gnss', 0, 99, ({ enu, t }) => ({
    enu: add(enu, [2 * Math.sin(t / 7), 2 * Math.cos(t / 5), 0]),
  }));
  const run = drive({ sensors: BOTH, start: 'cold', rest: 100, duration: 60, alter: wander });
  // then it never claims a heading, and says what it is waiting for.
  t.match(run.health, { frame: 'local', waitingFor: /metres of travel/ });
  t.strictSame(run.codes, ['started']);
  t.ok(run.health.sensors.gnss.waiting <= 30, 'its keyframes are bounded');
  assertPassed(t, run, []);
});

t.test('two robots of a fleet on one spot', async (t) => {
  // Given a server with a site origin,
  const server = await startServer(t, { origin: SITE });
  const rig = { sensors: { imu: IMU, ...BOTH } };
  // when two robots whose first fixes lie 50 m apart end up on one spot,
  const poses = [];
  for (const [seed, from] of [
    [1, 0],
    [2, 5],
  ]) {
    const simulation = simulate({ rig: { ...rig, origin: SITE }, trajectory: 'car', duration: 12, seed });
    const robot = await server.robot(`car${seed}`, rig);
    robot.sendJson([...simulation.packets()].map(({ packet }) => packet).filter((packet) => packet.t >= from));
    await robot.flush();
    const { pose, health } = await server.state(`car${seed}`);
    t.strictSame([pose.frame, health.origin, health.diagnoses], ['enu', SITE, []]);
    poses.push(pose);
  }
  // then they report the same coordinates.
  t.ok(distance(poses[0].position, poses[1].position) < 0.6);
});

const NO_FIXES = [
  { fix: 'none', lat: 9 },
  { fix: false, lat: NaN },
  { fix: -1, lon: 9 },
  { lat: 0, lon: 0, alt: 0 },
];

t.test('a receiver that has no fix yet', async (t) => {
  // Given a parked car without an origin,
  // when its receiver has no fix for 4 s, in each way that drivers say so,
  const site = new EnuFrame(SITE);
  const alter = ({ enu, ...packet }) => [
    enu ? { ...packet, ...site.toGeodetic(enu), ...NO_FIXES[Math.floor(packet.t)] } : packet,
  ];
  const run = drive({
    sensors: BOTH,
    start: 'cold',
    rest: 100,
    duration: 7,
    alter,
    behaviour: { gnss: { phase: 0.1 } },
  });
  // then none is fused or becomes the origin, and the diagnosis clears with the first fixes, before any is fused.
  t.match(run.health.sensors.gnss, { fused: 0, dropped: { noFix: 20 } });
  t.ok(Math.hypot(...site.toEnu(run.health.origin)) < 5);
  assertPassed(t, run, ['no_fix of gnss']);
});

t.test('a receiver that loses its fix', async (t) => {
  // Given a car,
  const scenario = { sensors: BOTH, duration: 8, behaviour: { gnss: { phase: 0.1 } } };
  // when its receiver goes on sending a place near the truth, but says that it has no fix,
  const run = drive({ ...scenario, alter: during('gnss', 2, 5, () => ({ fix: 'none' })) });
  // then the poses are those of a silent receiver.
  t.ok(furthestFrom(run, drive({ ...scenario, behaviour: { gnss: { phase: 0.1, outages: [[2, 5]] } } })) < 1e-3);
  assertPassed(t, run, ['no_fix of gnss']);
});

const CERTAIN = {
  gnss: [GNSS, (sigma) => ({ sigma: [sigma, sigma, sigma] }), 5e-3],
  mocap: [
    MOCAP,
    (sigma) => ({ covariance: Array.from({ length: 36 }, (_, k) => (k % 7 === 0 ? sigma ** 2 : 0)) }),
    1e-4,
  ],
};
for (const [name, [config, stating, floor]] of Object.entries(CERTAIN)) {
  t.test(`${name} claims to be exact`, async (t) => {
    // Given a rover,
    const run = (sigma, scenario) =>
      rover({
        sensors: { [name]: config },
        duration: 3,
        alter: during(name, -1, 99, () => stating(sigma)),
        ...scenario,
      });
    // when the sensor states a sigma of 0, or of next to 0,
    const [zero, tiny] = [run(0), run(1e-12, { noise: false })];
    // then 0 means the rig's noise, and the other has a floor.
    t.equal(furthestFrom(zero, rover({ sensors: { [name]: config }, duration: 3 })), 0);
    t.ok(furthestFrom(tiny, run(1e-9, { noise: false })) < 1e-9);
    t.ok(Math.sqrt(tiny.poses.at(-1).covariance[0]) > floor / 2);
    assertPassed(t, zero, []);
    assertPassed(t, tiny, []);
  });
}
