import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import path from 'node:path';
import { inProject } from './serve.js';
import { dataFolder, eventually } from './server.js';

export const EPOCH = 1_700_000_000;

/** The robot heads north at 1 m/s, turning left at 0.5 rad/s. */
export function bridge(t, robot, to, sensors, flags, { initialState: start, ...keys } = {}) {
  const rig = path.join(dataFolder(), 'rig.json');
  const initialState = { t: EPOCH, position: [1, 2, 3], orientation: [0, 0, Math.SQRT1_2, Math.SQRT1_2] };
  fs.writeFileSync(
    rig,
    JSON.stringify({ ...keys, sensors, initialState: { ...initialState, velocity: [0, 1, 0], ...start } }),
  );
  const args = [inProject('dist/cli/main.js'), 'bridge', '--from', robot.url, '--to', to, '--rig', rig, ...flags];
  const child = spawn(process.execPath, args);
  t.teardown(() => child.kill('SIGKILL'));
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  const says = (pattern) => eventually(() => pattern.exec(output)).catch(() => t.match(output, pattern));
  return { child, says, ended: once(child, 'close').then(([code]) => ({ code, output })) };
}

/** Samples `from` to `to` at 100 Hz, `to` excluded. */
export function drive(from, to, imu, wheels) {
  for (let k = from; k < to; k++) {
    const ms = 1000 * EPOCH + 10 * k;
    imu.send(ms, { angular_velocity: { x: 0, y: 0, z: 0.5 }, linear_acceleration: { x: 0, y: 0.5, z: 9.81 } });
    wheels?.send(ms, { twist: { twist: { linear: { x: 1, y: 0, z: 0 }, angular: { x: 0, y: 0, z: 0.5 } } } });
  }
}

export const isNear = (values, expected) => expected.every((value, k) => Math.abs(values[k] - value) < 0.005);
