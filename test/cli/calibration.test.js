// From a tape measure's values to a calibrated rig, over a live server.
import path from 'node:path';
import t from 'tap';
import { showCalibration } from '#src/cli/calibration/show-calibration.js';
import { MinsClient } from '#src/client/index.js';
import { readRig } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { assertClose } from '../support/numeric.js';
import { IMU, MOCAP, WHEEL } from '../support/scenario.js';
import { startServer } from '../support/server.js';

t.test('drive, see what is missing, set a value in mid-run, and fetch the rig', async (t) => {
  const { url: server } = await startServer(t);
  const client = new MinsClient(server);
  const sensors = { imu: IMU, wheel: WHEEL, mocap: MOCAP };
  const simulation = simulate({ rig: { sensors }, trajectory: 'warehouse', rest: 3, duration: 25 });
  const measured = { ...WHEEL, radii: [0.3, 0.3], baseline: 1.15, timeOffset: 0.1, calibrate: ['intrinsics'] };
  const robot = await client.connect('cart', { rig: { sensors: { ...sensors, wheel: measured } } });
  const saveRig = path.join(t.testdir(), 'rig.yaml');
  const printed = t.capture(console, 'log');
  async function driveAndLook(from, to, watch) {
    for (const { arrival, packet } of simulation.packets())
      if (arrival >= from && arrival < to) await robot.send(packet);
    await robot.flush();
    await showCalibration('cart', { server, saveRig, watch });
    return printed.args().join('\n');
  }

  t.match(await driveAndLook(0, 3), /baseline .* no\n[^]*Turn left and right.*\n {2}For wheel.intrinsics.baseline/);
  await client.setCalibration('cart', { sensors: { wheel: { timeOffset: WHEEL.timeOffset } } });
  t.match(await driveAndLook(3, 25, true), /baseline .* yes\n\nAll has converged/);
  const { radii, baseline, timeOffset } = readRig(saveRig).sensors.wheel;
  assertClose(t, [...radii, baseline / 10, timeOffset], [...WHEEL.radii, WHEEL.baseline / 10, WHEEL.timeOffset], 0.001);
  await robot.close();
  await t.rejects(showCalibration('nobody', { server }), { code: 'unknown_session' });
});
