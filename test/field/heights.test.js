// Fixes without a height, and a rig that distrusts what a receiver says of its height or its sigmas.
import t from 'tap';
import { EnuFrame } from '#src/math/geodesy.js';
import { add } from '#src/math/vec3.js';
import { assertPassed, during, furthestFrom } from '../support/faults.js';
import { assertCountsAddUp, CAR, drive, GNSS, WHEEL } from '../support/scenario.js';

const SITE = new EnuFrame({ lat: 45.5, lon: 6.7, alt: 1700 });
const car = (scenario) =>
  drive({ sensors: { wheel: WHEEL, gnss: GNSS }, duration: 8, behaviour: { imu: { rate: 50 } }, ...scenario });

/** An `alter` that turns each fix into the geodetic packets that `change` makes of it. */
const geodetic =
  (change) =>
  ({ enu, ...packet }) =>
    enu ? change({ ...packet, ...SITE.toGeodetic(enu) }) : [packet];

function assertOnSite(t, { poses, simulation, health }) {
  const pose = poses.at(-1);
  const [found, truth] = [SITE.toEnu(pose.geodetic), simulation.truth(pose.t).p];
  t.ok(Math.hypot(found[0] - truth[0], found[1] - truth[1]) < 0.5, 'east and north', { found, truth });
  t.ok(Math.abs(found[2] - truth[2]) < 1, 'height', { found, truth });
  t.ok(Math.abs(health.origin.alt - 1700) < 5, "the origin's height");
  assertCountsAddUp(t, health);
}

const NO_HEIGHT = [{ alt: NaN }, { alt: null, sigma: [0, 0, null] }, { alt: undefined }, { alt: 0, fix: '2d' }];

for (const aid of [{ wheel: WHEEL }, { car: CAR }]) {
  t.test(`the first fixes have no height, beside ${Object.keys(aid)}`, async (t) => {
    // Given a car without an origin, on a mountain,
    // when its fixes lack a height until after it has found north, in each way that drivers say so,
    const alter = geodetic((fix) => [{ ...fix, ...NO_HEIGHT[Math.floor(fix.t)] }]);
    const run = car({ sensors: { gnss: GNSS, ...aid }, start: 'cold', alter });
    // then they give east and north, and the first height becomes the origin's.
    t.ok(run.poses.some(({ frame, t, covariance }) => frame === 'enu' && t < 4 && covariance[14] > 100 ** 2));
    t.strictSame(run.codes, ['started', 'aligned']);
    assertOnSite(t, run);
    assertPassed(t, run, []);
  });
}

t.test('a slow NMEA driver sends each fix several times, and first without a height', async (t) => {
  const alter = geodetic((fix) => [{ ...fix, alt: NaN }, fix, fix, fix]);
  const run = car({ start: 'cold', behaviour: { imu: { rate: 50 }, gnss: { rate: 1, delay: 0.03 } }, alter });
  assertOnSite(t, run);
  assertPassed(t, run, []);
});

t.test('heights that are missing or distrusted have no effect', async (t) => {
  const missing = car({ alter: during('gnss', -1, 99, ({ enu }) => ({ enu: [enu[0], enu[1], null] })) });
  const distrusted = car({
    believed: { gnss: { useHeight: false } },
    alter: during('gnss', 3, 99, ({ enu }) => ({ enu: add(enu, [0, 0, 40]) })),
  });
  for (const run of [missing, distrusted]) {
    const { horizontalRmse, positionRmse } = run.score();
    t.ok(horizontalRmse < 0.3 && positionRmse < 1.5, 'accurate', { horizontalRmse, positionRmse });
    t.ok(run.health.sensors.gnss.fused > 35);
    assertPassed(t, run, []);
  }
});

t.test('sigmaScale multiplies the sigmas that fixes state', async (t) => {
  const stating = (sigma, believed) => car({ duration: 3, believed, alter: during('gnss', -1, 99, () => ({ sigma })) });
  const scaled = stating([0.125, 0, 0.125], { gnss: { sigmaScale: [2, 3, 8] } });
  t.equal(furthestFrom(scaled, stating([0.25, 0, 1])), 0);
});
