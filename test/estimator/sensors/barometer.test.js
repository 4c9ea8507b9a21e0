import t from 'tap';
import { add } from '#src/math/vec3.js';
import { BAROMETER, DVL, roam } from '../../support/aids.js';
import { assertPassed, during, furthestFrom, raised } from '../../support/faults.js';
import { GNSS, TIGHT } from '../../support/scenario.js';

/** In the International Standard Atmosphere. */
const pressureAt = (altitude) => 101_325 * (1 - altitude / 44_330.77) ** 5.25588;

const fly = (others, scenario) =>
  roam({ sensors: { barometer: BAROMETER, ...others }, rig: {}, start: 'given', sigma: TIGHT, ...scenario });
const heightError = ({ poses, simulation }) => poses.at(-1).position[2] - simulation.truth(poses.at(-1).t).p[2];
const fixesOff = (from, offsetAt) =>
  during('gnss', from, Infinity, ({ t, enu }) => ({ enu: add(enu, offsetAt(t - from)) }));

t.test('alone it holds the height, and the robot is not tracking', async (t) => {
  const run = fly({});
  const { covariance } = run.poses.at(-1);
  t.match(run.health, { status: 'deadReckoning', sensors: { barometer: { state: 'fusing' } } });
  t.ok(Math.abs(heightError(run)) < 0.3);
  t.ok(covariance[14] < 0.3 ** 2 && covariance[0] > 1);
  const alter = during('barometer', 0, Infinity, ({ altitude }) => ({
    altitude: undefined,
    pressure: pressureAt(altitude),
  }));
  t.ok(furthestFrom(fly({}, { alter }), run) < 1e-6, 'a pressure gives the same');
});

t.test('its datum moves with the frame when the filter is aligned', async (t) => {
  const run = fly({ gnss: GNSS, dvl: DVL }, { start: 'cold', alter: fixesOff(0, () => [0, 0, 300]) });
  t.match(run.health, { frame: 'enu', sensors: { barometer: { dropped: { gated: undefined } } } });
  t.strictSame(raised(run), []);
  t.ok(Math.abs(heightError(run) - 300) < 0.5);
});

t.test('a step of its datum is named, costs nothing, and is taken for the new datum', async (t) => {
  for (const others of [{ gnss: GNSS }, { dvl: DVL }]) {
    const run = fly(others, {
      alter: during('barometer', 3, Infinity, ({ altitude }) => ({ altitude: altitude + 20 })),
    });
    assertPassed(t, run, ['rejected of barometer']);
    t.equal(run.health.sensors.barometer.state, 'fusing');
    t.ok(Math.abs(heightError(run)) < 0.5);
  }
});

t.test('fixes that have moved for good are followed beside it: sideways soon, and upwards later', async (t) => {
  const run = fly({ gnss: GNSS }, { alter: fixesOff(3, () => [30, 0, 20]), duration: 38 });
  const [sideways, upwards] = run.events.filter(({ code }) => code === 'recovered');
  t.match([sideways, upwards], [{ sensor: 'gnss' }, { sensor: 'gnss' }]);
  t.ok(sideways.t < 12 && Math.abs(sideways.jump.metres - 30) < 3);
  t.ok(upwards.t > 24 && Math.abs(heightError(run) - 20) < 1);
  t.match(run.health, { status: 'tracking', sensors: { gnss: { state: 'fusing' }, barometer: { state: 'fusing' } } });
});

t.test("a receiver's height that runs away is left out", async (t) => {
  const run = fly({ gnss: GNSS }, { alter: fixesOff(4, (seconds) => [0, 0, -5 * seconds]), duration: 30 });
  t.strictSame(raised(run), ['height_offset of gnss']);
  t.ok(Math.abs(heightError(run)) < 1.5, 'the height stays', { metres: heightError(run) });
  t.equal(run.health.resets, 0);
});
