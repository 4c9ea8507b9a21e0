import t from 'tap';
import { DOPPLER, DVL, FLOW, roam } from '../../support/aids.js';
import { during, raised } from '../../support/faults.js';
import { assertWithin } from '../../support/numeric.js';
import { bodyErrors, CAR, GNSS, mount, TIGHT, WHEEL } from '../../support/scenario.js';

const lastErrors = ({ poses, simulation }) => bodyErrors(poses.at(-1), simulation.truth(poses.at(-1).t));

t.test('it keeps a drone tracking, and fast packets are fused as their mean', async (t) => {
  const fly = (sensors, behaviour) => roam({ sensors, behaviour, start: 'given', sigma: TIGHT });
  const run = fly({ dvl: DVL }, { dvl: { rate: 100 } });
  t.match(run.health, { status: 'tracking', diagnoses: { length: 0 }, sensors: { dvl: { state: 'fusing' } } });
  t.ok(run.score().positionRmse < fly({}).score().positionRmse / 10);
  assertWithin(t, run.health.sensors.dvl.innovation, [0.7, 1.3], 'normalised innovation');
  t.ok(run.health.sensors.dvl.fused > 1450);
});

for (const [name, sensor] of Object.entries({ DVL, FLOW, DOPPLER })) {
  t.test(`${name} starts a filter in motion, despite an outlier`, async (t) => {
    const run = roam({
      sensors: { sensor },
      alter: during('sensor', 0.5, 0.6, () => ({ velocity: [40, -9, 3] })),
      duration: 10,
    });
    t.match(run.events[0], { code: 'started', message: /from the IMU and sensor/ });
    t.ok(run.events[0].t < 2);
    t.match(run.health, { status: 'tracking', resets: 0 });
    t.ok(lastErrors(run).tilt < 0.02 && lastErrors(run).velocity < 0.2, 'it has converged', lastErrors(run));
  });
}

t.test("in the world's axes it gives north, from rest, and fixes then give ENU", async (t) => {
  const alone = roam({ sensors: { doppler: DOPPLER }, rest: 3 });
  t.match(alone.events, [{ code: 'started' }, { code: 'aligned', sensor: 'doppler' }]);
  t.ok(alone.events[1].t > 3, 'no yaw hypotheses run while it is parked');
  t.ok(alone.score({ from: 10 }).orientationRmse < 0.03);
  t.match(alone.health, { frame: 'local', resets: 0 });
  const run = roam({ sensors: { doppler: DOPPLER, gnss: GNSS }, rest: 3 });
  t.match(run.health, { frame: 'enu', resets: 0, diagnoses: { length: 0 } });
  t.ok(run.score({ from: 8 }).positionRmse < 0.3);
});

t.test('one that comes in north, east and down is named, and the fixes give the heading', async (t) => {
  const alter = during('doppler', 0, Infinity, ({ velocity: [e, n, u] }) => ({ velocity: [n, e, -u] }));
  const run = roam({ sensors: { doppler: DOPPLER, gnss: GNSS, wheel: WHEEL }, trajectory: 'car', alter, duration: 20 });
  t.match(run.health.diagnoses, { length: 1, 0: { code: 'rejected', sensor: 'doppler' } });
  t.ok(run.score({ from: 15 }).positionRmse < 0.4);
});

t.test('one that fits only now and then is kept out for longer each time', async (t) => {
  const alter = during('doppler', 2, Infinity, ({ t: time, velocity: [e, n, u] }) => ({
    velocity: [time % 4 < 2 ? e : e + 1, n, u],
  }));
  const run = roam({ sensors: { doppler: DOPPLER, gnss: GNSS }, start: 'given', alter, duration: 25 });
  const returns = run.notices.filter(({ sensor, to }) => sensor === 'doppler' && to === 'fusing');
  t.ok(returns.length > 1 && returns.at(-1).t < 15, 'it comes back at first, and then no more', { returns });
  t.ok(run.score({ from: 12 }).positionRmse < 0.5);
});

t.test('the status follows the axes that are measured', async (t) => {
  const statusOf = (axes, more) => {
    const speed = { type: 'velocity', T_imu_sensor: CAR.T_imu_sensor, axes };
    return roam({ sensors: { speed, ...more }, trajectory: 'car', start: 'given', duration: 4 }).health.status;
  };
  t.strictSame(
    [statusOf(['z']), statusOf(['x']), statusOf(['x'], { car: CAR }), statusOf(['x', 'y'])],
    ['deadReckoning', 'deadReckoning', 'tracking', 'tracking'],
  );
});

t.test('a base that drives sideways is followed, and held when it stops', async (t) => {
  const base = { ...FLOW, noise: 0.01 };
  t.ok(roam({ sensors: { base }, trajectory: 'mecanum', start: 'given', sigma: TIGHT }).score().positionRmse < 0.2);
  t.match(roam({ sensors: { base }, trajectory: 'mecanum', rest: 10, duration: 8 }).health, { atRest: true });
});

t.test('a sole sensor whose lever is 1.8 m off is followed and named, and is not taken to be turned', async (t) => {
  const believed = { dvl: { T_imu_sensor: mount([0.3, -0.2, 0.9], [-1.4, -0.3, 0.2]) } };
  const run = roam({ sensors: { dvl: DVL }, believed, start: 'given', duration: 20 });
  t.strictSame(raised(run), ['wrong_lever of dvl']);
  t.match(run.health, { status: 'tracking' });
  t.ok(run.score().orientationRmse < 0.03);
});
