// A PUT of a changed rig keeps the calibration of the sensors that did not change.
import path from 'node:path';
import t from 'tap';
import { MinsClient } from '#src/client/index.js';
import { replacementOf } from '#src/fleet/worker/kept-sensors.js';
import { Playback } from '#src/offline/playback.js';
import { parseRig } from '#src/protocol/rig.js';
import { openRecording } from '#src/recordings/index.js';
import { simulate } from '#src/simulator/index.js';
import { GNSS, IMU, WHEEL } from '../../support/scenario.js';
import { startServer } from '../../support/server.js';

const sensors = {
  imu: IMU,
  wheel: { ...WHEEL, calibrate: ['intrinsics'] },
  gnss: { ...GNSS, calibrate: ['extrinsics'] },
};
const changed = (name, keys) => ({ ...sensors, [name]: { ...sensors[name], ...keys } });

t.test('which sensors count as unchanged', async (t) => {
  const replace = (next, inForce = sensors) =>
    replacementOf(parseRig({ sensors: next }), {
      given: parseRig({ sensors }),
      inForce: parseRig({ sensors: inForce }),
    });
  const kept = (...rigs) => replace(...rigs).kept.join(' ');
  t.equal(kept({ ...sensors, compass: { type: 'heading' } }), 'imu wheel gnss');
  t.equal(kept(changed('wheel', { noise: 1, topic: '/odom' })), 'imu wheel gnss');
  t.equal(kept(changed('wheel', { baseline: 2 })), 'imu gnss');
  t.equal(kept(changed('imu', { gyroNoise: 1e-2 })), 'imu wheel gnss');
  t.equal(kept(changed('imu', { gyroScale: [1.01, 1, 1] })), 'wheel gnss');
  const turned = changed('imu', { gyroAxes: ['y', 'x', '-z'], accelAxes: ['y', 'x', '-z'] });
  t.equal(kept(turned), '', "mounts are in the IMU's frame");
  t.equal(kept(turned, turned), 'imu wheel gnss', 'unless a PATCH had made that change already');
  t.equal(kept({ wheel: sensors.wheel, other: IMU }), '');
  const { wheel } = replace(changed('gnss', { noise: 9 }), changed('wheel', { baseline: 2, enabled: false })).rig
    .sensors;
  t.has(wheel, { baseline: 2, enabled: true }, 'values that requests have set stay, and tuning does not');
});

t.test('estimates and sigmas go on, after a restart and in the replay of a recording', async (t) => {
  const simulation = simulate({ rig: { sensors }, trajectory: 'rover', duration: 6, seed: 1 });
  const packets = [...simulation.packets()].map(({ packet }) => packet);
  async function drive(client, from, to) {
    const robot = await client.connect('r');
    await robot.send(packets.filter(({ t }) => t >= from && t < to));
    await robot.close();
  }
  const first = await startServer(t);
  let client = new MinsClient(first.url);
  await client.putSession('r', { sensors, initialState: simulation.initialState() });
  await drive(client, 0, 3);
  const before = (await client.getCalibration('r')).sensors;
  t.ok(before.wheel.intrinsics.sigmas[0] < before.wheel.intrinsics.priors[0]);
  await first.app.close();

  const server = await startServer(t, { dataDir: first.dataDir });
  client = new MinsClient(server.url);
  await client.putSession('r', { sensors: changed('gnss', { timeOffset: 0 }) });
  const after = (await client.getCalibration('r')).sensors;
  t.same(after.wheel, before.wheel);
  t.has(after.gnss.translation, { values: [0.4, -0.3, 1.1], sigmas: after.gnss.translation.priors });

  const { name } = await client.startRecording('r');
  await client.putSession('r', { sensors });
  await drive(client, 3, 6);
  await client.stopRecording('r', name);
  const file = path.join(server.dataDir, 'recordings', `r.${name}.mcap`);
  const recording = openRecording(file);
  const playback = new Playback(recording, {});
  for (const step of recording.steps()) playback.apply(step);
  const { poses, differentPoses } = playback.report({ isStopped: false });
  t.same([poses > 100, differentPoses], [true, 0]);
});
