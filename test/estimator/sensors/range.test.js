import t from 'tap';
import { multilaterate } from '#src/estimator/sensors/range/multilateration.js';
import { decodeSnapshot } from '#src/estimator/snapshot/snapshot.js';
import { Random } from '#src/math/random.js';
import { distance } from '#src/math/vec3.js';
import { COMPASS, DVL, roam, UWB } from '../../support/aids.js';
import { assertPassed, during, raised } from '../../support/faults.js';
import { assertWithin, average } from '../../support/numeric.js';
import { assertCountsAddUp, GNSS, overSeeds } from '../../support/scenario.js';

const rangesTo = (anchors, p, error = () => 0) =>
  anchors.map((anchor, k) => ({ anchor, range: distance(anchor, p) + error(k) }));
const CEILING = [
  [0, 0, 4],
  [20, 0, 4],
  [20, 15, 4],
  [0, 15, 4],
];

t.test('multilateration', async (t) => {
  const random = new Random(1);
  const anchors = Object.values(UWB.anchors);
  const squares = Array.from({ length: 200 }, () => {
    const p = random.gaussian3(8);
    const { enu, sigma } = multilaterate(
      rangesTo(anchors, p, () => random.gaussian(0.1)),
      0.11,
      'below',
    ) ?? { enu: p, sigma: [0] };
    return ((enu[0] - p[0]) / sigma[0]) ** 2;
  });
  assertWithin(t, average(squares), [0.6, 1.1], 'every place is found, with an honest sigma');
  const solve = (places, p, side, error) => multilaterate(rangesTo(places, p, error), 0.1, side)?.enu;
  t.ok(distance(solve(CEILING, [5, 6, 1], 'below'), [5, 6, 1]) < 0.01, 'under anchors in one plane');
  t.ok(distance(solve(CEILING, [5, 6, 1], 'above'), [5, 6, 7]) < 0.01, 'or above them, as the rig says');
  t.ok(
    distance(
      solve(anchors, [5, 6, 1], 'above', (k) => (k === 1 ? 3 : 0)),
      [5, 6, 1],
    ) < 0.01,
    'with one path blocked',
  );
  t.equal(
    solve(
      [
        [0, 0, 0],
        [9, 0, 0],
        [9, 0, 3],
        [0, 0, 3],
      ],
      [4, 5, 1],
      'below',
    ),
    undefined,
    'anchors on one wall',
  );
  t.equal(
    solve(
      [
        [0, 0, 0],
        [4, 0, 0],
        [9, 0, 0],
      ],
      [4, 5, 1],
      'below',
    ),
    undefined,
    'anchors in a line',
  );
});

for (const rest of [0, 5]) {
  t.test(`ranges alone start a filter in the anchors' frame, after ${rest} s at rest`, async (t) => {
    const run = roam({ sensors: { uwb: UWB }, rest });
    t.match(run.events, [{ code: 'started', message: /uwb/ }, { code: 'aligned' }]);
    t.ok(run.events[0].t < 2);
    // Without a heading, the IMU may be anywhere around the tag, which is 0.36 m from it.
    t.ok(run.score().positionRmse < (rest ? 0.5 : 0.25), 'from the first pose on');
    // One run has one draw of the anchors' biases, which are most of its error.
    const { positionNees } = overSeeds(8, (seed) => roam({ sensors: { uwb: UWB }, rest, seed, duration: 10 }).score());
    assertWithin(t, positionNees, [0.5, 6], 'NEES');
    t.ok(run.score({ from: 13 }).orientationRmse < 0.05);
    t.match(run.health, { frame: 'local', status: 'tracking', resets: 0, diagnoses: { length: 0 } });
    t.match(run.health.sensors.uwb, { dropped: { duplicate: undefined } }, 'ranges may share a stamp');
    assertWithin(t, run.health.sensors.uwb.rate, [9.9, 10.1], 'rounds a second');
  });
}

t.test('ranges that come later move the filter into their frame, which beside GNSS is ENU', async (t) => {
  const late = roam({ sensors: { uwb: UWB, dvl: DVL }, behaviour: { uwb: { outages: [[0, 5]] } } });
  t.match(late.events.at(-1), { code: 'aligned', sensor: 'uwb' });
  t.ok(late.score({ from: 9 }).positionRmse < 0.25);
  assertCountsAddUp(t, late.health);
  const run = roam({ sensors: { uwb: UWB, gnss: GNSS } });
  t.match(run.health, { frame: 'enu', diagnoses: { length: 0 } });
});

t.test("each anchor's bias is estimated", async (t) => {
  const sensors = { uwb: { ...UWB, noise: 0.03, biasSigma: 0.3 }, gnss: { ...GNSS, noise: [0.02, 0.02, 0.02] } };
  const behaviour = { gnss: { outages: [[8, 99]] } };
  const errorWith = (believed) =>
    roam({ sensors, behaviour, believed, start: 'given' }).score({ from: 10 }).positionRmse;
  t.ok(errorWith() < 0.08);
  t.ok(errorWith({ uwb: { biasSigma: 1e-4, gate: 1 } }) > 0.16, 'which matters');
});

t.test('a blocked anchor is left out and named, from the start on too', async (t) => {
  for (const from of [0, 5]) {
    const alter = during('uwb', from, 10, ({ anchor, range }) => ({ range: range + (anchor === '007' ? 2 : 0) }));
    const run = roam({ sensors: { uwb: UWB }, alter });
    assertPassed(t, run, ['blocked_anchor of uwb']);
    t.match(run.diagnosed[0].message, /anchor 007 are \S+ m too long/);
    t.ok(run.score({ from: 3 }).positionRmse < 0.3);
    t.equal(run.health.sensors.uwb.noiseScale, 1);
  }
});

t.test('a packet that comes twice is a duplicate, and an unknown anchor is named', async (t) => {
  const alter = (packet) => (packet.anchor === 'a' ? [packet, packet, { ...packet, anchor: '__proto__' }] : [packet]);
  const run = roam({ sensors: { uwb: UWB }, start: 'given', duration: 4, alter });
  t.match(run.health.sensors.uwb.dropped, { duplicate: 40, unused: 40 });
  t.match(run.health.diagnoses, [{ code: 'unknown_anchor', message: /"__proto__"/ }]);
  assertCountsAddUp(t, run.health);
});

t.test('more anchors in reach than the state has biases for are all fused', async (t) => {
  const random = new Random(2);
  const anchors = Object.fromEntries(Array.from({ length: 30 }, (_, k) => [`a${k}`, random.gaussian3(20)]));
  const run = roam({
    sensors: { uwb: { ...UWB, anchors } },
    start: 'given',
    duration: 4,
    behaviour: { uwb: { rate: 4 } },
  });
  t.strictSame(raised(run), []);
  t.ok(run.score({ from: 1 }).positionRmse < 0.15);
});

for (const [name, change] of Object.entries({
  'in millimetres': ({ range }) => ({ range: 1000 * range }),
  'that are garbage': ({ t: time, range }) => ({ range: 40 * Math.abs(Math.sin(1e4 * (time + range))) + 1 }),
})) {
  t.test(`ranges ${name} agree on no place, and are never believed`, async (t) => {
    const run = roam({
      sensors: { uwb: UWB, dvl: DVL },
      start: 'given',
      duration: 20,
      alter: during('uwb', 3, Infinity, change),
    });
    t.ok(run.score().positionRmse < 0.5, 'the pose stays', { metres: run.score().positionRmse });
    t.match(run.health, { resets: 0, diagnoses: [{ sensor: 'uwb' }] });
  });
}

t.test('a parked base with a velocity sensor keeps all its headings open until it moves', async (t) => {
  const anchors = { a: [-4, -2, 2.6], b: [10, -2, 0.4], c: [10, 9, 2.8], d: [-4, 9, 0.3], e: [3, 3, 3.5] };
  for (const seed of [0, 5]) {
    const run = roam({
      sensors: { uwb: { type: 'range', anchors }, dvl: DVL },
      trajectory: 'mecanum',
      rest: 4,
      duration: 12,
      seed,
    });
    t.ok(run.poses.find((pose) => pose.t > 3.5).covariance[35] > 1);
    t.ok(run.score({ from: 9 }).orientationRmse < 0.05);
    t.strictSame(raised(run), []);
  }
});

t.test('a parked robot runs one filter, and a compass gives it the heading of a frame in ENU', async (t) => {
  const parked = { rest: 10, duration: 6 };
  const { estimator, health } = roam({ sensors: { uwb: UWB }, ...parked });
  t.equal(decodeSnapshot(estimator.snapshot()).life.filters.length, 1);
  t.match(health, { atRest: true, waitingFor: /heading/ });
  const run = roam({ sensors: { uwb: UWB, compass: COMPASS, gnss: GNSS }, ...parked });
  t.match(run.health, { frame: 'enu', diagnoses: { length: 0 } });
  t.ok(run.score({ from: 4 }).orientationRmse < 0.1 && run.score({ from: 4 }).positionRmse < 0.3);
});

t.test('a tag that freezes is left out and named', async (t) => {
  const frozen = {};
  const alter = during('uwb', 5, Infinity, ({ anchor, range }) => ({ range: (frozen[anchor] ??= range) }));
  const run = roam({ sensors: { uwb: UWB, dvl: DVL }, start: 'given', alter });
  t.match(run.health.diagnoses, { length: 1, 0: { code: 'frozen', sensor: 'uwb' } });
  t.ok(run.score({ from: 7 }).positionRmse < 0.4);
});
