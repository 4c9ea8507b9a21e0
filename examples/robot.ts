// A robot that drives a circle, and streams its IMU and wheels in real time.
//
//   npm run build:tools
//   [MINS_TOKEN=...] node build/examples/robot.js [URL] [SECONDS]
import { setTimeout as sleep } from 'node:timers/promises';
import { MinsClient, type RigInput } from 'mins-server/client';

const [url = 'http://127.0.0.1:8080', seconds = '60'] = process.argv.slice(2);
const SESSION = 'typescript-robot';
const [v, w] = [1, 0.5]; // m/s and rad/s
const rig: RigInput = {
  sensors: { imu: { type: 'imu' }, wheels: { type: 'wheel', input: 'twist' } },
  // Optional: without it the session starts by itself, within a few seconds.
  initialState: { t: 0, position: [0, 0, 0], orientation: [0, 0, 0, 1], velocity: [v, 0, 0] },
};

const client = new MinsClient(url, { token: process.env.MINS_TOKEN });
const robot = await client.connect(SESSION, { rig, reconnect: true, onError: (error) => console.error(error.message) });
await client.reset(SESSION, rig.initialState); // This robot's clock starts at 0 in every run.

for (let k = 0; k <= 100 * Number(seconds); k++) {
  const t = k / 100; // Stamp a packet with the time of its measurement.
  await robot.send([
    { sensor: 'imu', t, gyro: [0, 0, w], accel: [0, v * w, 9.81] },
    { sensor: 'wheels', t, v, w },
  ]);
  await sleep(10);
}
await robot.close();
