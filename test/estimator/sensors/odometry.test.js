import t from 'tap';
import { compose, invert, transformOf } from '#src/math/se3.js';
import { toQuaternion } from '#src/math/so3.js';
import { add } from '#src/math/vec3.js';
import { roam, VIO } from '../../support/aids.js';
import { assertPassed, during, furthestFrom, raised } from '../../support/faults.js';
import { assertCountsAddUp, bodyErrors, GNSS, WHEEL } from '../../support/scenario.js';

/** An `alter` under which the odometry begins again at the identity. */
function restartingAt(time) {
  let origin;
  return during('vio', time, Infinity, (packet) => {
    origin ??= invert(transformOf(packet));
    const { R, p } = compose(origin, transformOf(packet));
    return { position: p, orientation: toQuaternion(R) };
  });
}

for (const [name, others] of Object.entries({ alone: {}, 'beside GNSS': { gnss: GNSS } })) {
  t.test(`${name}, a restart and a loop closure are noticed and cost nothing`, async (t) => {
    const fly = (alter) => roam({ sensors: { vio: VIO, ...others }, start: 'given', alter });
    const clean = fly();
    for (const alter of [
      restartingAt(6),
      during('vio', 6, Infinity, ({ position }) => ({ position: add(position, [0.3, 0, 0]) })),
    ]) {
      const run = fly(alter);
      assertPassed(t, run, ['odometry_jump of vio']);
      t.ok(furthestFrom(run, clean) < 0.1, 'the pose stays', { metres: furthestFrom(run, clean) });
      t.match(run.health, { resets: 0, sensors: { vio: { dropped: { jump: Number } } } });
      assertCountsAddUp(t, run.health);
    }
  });
}

t.test('it starts a filter in motion, and beside GNSS the pose is in ENU and not in its frame', async (t) => {
  const alone = roam({ sensors: { vio: VIO }, duration: 8, alter: restartingAt(0.7) });
  t.match(alone.events, { length: 1, 0: { message: /from the IMU and vio/ } });
  const pose = alone.poses.at(-1);
  t.ok(bodyErrors(pose, alone.simulation.truth(pose.t)).velocity < 0.15);
  const run = roam({ sensors: { vio: VIO, gnss: GNSS } });
  t.equal(run.health.frame, 'enu');
  t.ok(run.score({ from: 8 }).positionRmse < 0.4);
});

t.test('poses that come once a second are fused', async (t) => {
  const { health } = roam({ sensors: { vio: VIO }, start: 'given', behaviour: { vio: { rate: 1, delay: 0.2 } } });
  t.match(health, { status: 'tracking', sensors: { vio: { state: 'fusing' } } });
  t.ok(health.sensors.vio.fused >= 13);
});

t.test('poses in one plane do not flatten the hills', async (t) => {
  let [previous, flat] = [undefined, { x: 0, y: 0, yaw: 0 }];
  const alter = during('base', 0, Infinity, (packet) => {
    const { R, p } = compose(invert(previous ?? transformOf(packet)), (previous = transformOf(packet)));
    const [c, s] = [Math.cos(flat.yaw), Math.sin(flat.yaw)];
    flat = { x: flat.x + c * p[0] - s * p[1], y: flat.y + s * p[0] + c * p[1], yaw: flat.yaw + Math.atan2(R[3], R[0]) };
    return { position: [flat.x, flat.y, 0], orientation: [0, 0, Math.sin(flat.yaw / 2), Math.cos(flat.yaw / 2)] };
  });
  const base = { type: 'odometry', T_imu_sensor: WHEEL.T_imu_sensor };
  const run = roam({
    sensors: { base, wheel: { ...WHEEL, enabled: false } },
    trajectory: 'car',
    start: 'given',
    alter,
  });
  t.strictSame(raised(run), []);
  t.ok(run.score().orientationRmse < 0.03, 'the tilt follows the road', run.score());
});

t.test('one that freezes is left out and named', async (t) => {
  let frozen;
  const alter = during('vio', 5, Infinity, ({ position, orientation }) => (frozen ??= { position, orientation }));
  const run = roam({ sensors: { vio: VIO, gnss: GNSS }, start: 'given', alter });
  t.strictSame(raised(run), ['frozen of vio']);
  t.ok(run.score({ from: 7 }).positionRmse < 0.6);
});
