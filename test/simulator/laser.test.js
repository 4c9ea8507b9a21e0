import t from 'tap';
import { compose, fromRows, transformPoint } from '#src/math/se3.js';
import { packetChecker } from '#src/protocol/packets.js';
import { simulate, warehouse } from '#src/simulator/index.js';
import { outline } from '#src/simulator/room/room.js';
import { rms } from '../support/numeric.js';
import { mount, packetsOf } from '../support/scenario.js';

// prettier-ignore
const BOX = { walls: outline([[-20, -20], [20, -20], [20, 20], [-20, 20]]) };

function scanning({ config, scan, ...options } = {}) {
  const rig = { sensors: { imu: { type: 'imu' }, scan: { type: 'laser', ...config } } };
  const simulation = simulate({ rig, trajectory: 'warehouse', duration: 1, sensors: { scan }, ...options });
  return { simulation, scans: packetsOf(simulation, 'scan') };
}

/** How far from the box's walls each return lies, when it is placed with the true pose of its beam's time. */
function offWalls({ simulation, scans }, { skew = true } = {}) {
  const { T_imu_sensor, timeOffset } = simulation.rig.sensors.scan;
  return scans.flatMap(({ t, angleMin, angleIncrement, timeIncrement = 0, ranges }) =>
    Array.from(ranges, (range, k) => {
      const pose = compose(simulation.truth(t + timeOffset + skew * k * timeIncrement), fromRows(T_imu_sensor));
      const angle = angleMin + k * angleIncrement;
      const [x, y] = transformPoint(pose, [range * Math.cos(angle), range * Math.sin(angle), 0]);
      return Math.max(Math.abs(x), Math.abs(y)) - 20;
    }),
  );
}

t.test('each beam is cast from the pose of its own time, at any mount', async (t) => {
  for (const turn of [
    [0, 0, 0],
    [Math.PI, 0, 0],
    [0.2, -0.1, 2],
  ]) {
    const config = { T_imu_sensor: mount(turn, [0.3, -0.1, 0.2]), timeOffset: 0.02 };
    const run = scanning({ config, world: BOX, noise: false, scan: { fov: 4.7, beams: 100 } });
    t.ok(rms(offWalls(run)) < 1e-3 && rms(offWalls(run, { skew: false })) > 0.05);
    const [{ angleMin, angleIncrement, timeIncrement }] = run.scans;
    t.ok(Math.abs(2 * angleMin + 99 * angleIncrement) < 1e-12, 'the view is centred');
    t.ok(Math.abs(angleIncrement / timeIncrement - 20 * Math.PI) < 1e-9, 'the mirror turns once in a period');
  }
  const instant = scanning({ world: BOX, noise: false, scan: { sweep: 0 } });
  t.ok(rms(offWalls(instant)) < 1e-5 && !('timeIncrement' in instant.scans[0]));
});

t.test('noise, and beams without a return', async (t) => {
  const ranges = (options) => scanning({ world: BOX, ...options }).scans.flatMap((scan) => [...scan.ranges]);
  const exact = ranges({ noise: false });
  const sigma = rms(ranges({ config: { noise: 0.05 } }).map((range, k) => range - exact[k]));
  t.ok(Math.abs(sigma - 0.05) < 0.003);
  t.same(
    ranges({ noise: false, config: { minRange: 20, maxRange: 25 } }),
    exact.map((range) => (range > 25 ? Infinity : range < 20 ? -Infinity : range)),
  );
  const missed = ranges({ scan: { missRate: 0.2 } }).filter((range) => range === Infinity);
  t.ok(Math.abs(missed.length / exact.length - 0.2) < 0.03);
});

t.test('it sees the hall, the town and the warehouse, and sends valid packets', async (t) => {
  const site = warehouse({ people: 5 });
  for (const options of [{}, { trajectory: 'car' }, { trajectory: site.route(), world: site.world }]) {
    const { simulation, scans } = scanning(options);
    const { ranges } = packetChecker(simulation.rig)(scans[0]);
    t.ok(scans.length === 9 && ranges.filter(Number.isFinite).length > 150);
  }
});

t.test('bad options are refused by name', async (t) => {
  t.throws(() => scanning({ scan: { fov: 270 } }), /sensors\.scan\.fov/);
  t.throws(() => scanning({ scan: { beams: 10.5 } }), /whole number/);
  t.throws(() => scanning({ scan: { columns: 10 } }), /option of LiDARs/);
  t.throws(() => scanning({ sensors: { imu: { fov: 1 } } }), /option of lasers/);
});
