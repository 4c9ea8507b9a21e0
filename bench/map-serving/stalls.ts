// How long the event loop and a robot without a map are held up while a large map is put, replaced and loaded.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { writePcd } from '#src/maps/formats/index.js';
import { round } from '../measure.js';
import { type Server, startServer } from '../server.js';
import { flush, megabytes, putMap, residentBytes } from './serving.js';

const SENSORS = { imu: { type: 'imu' } };
const START = { t: 0, position: [0, 0, 0], orientation: [0, 0, 0, 1] };
const IMU_MS = 5;
/** Idle sessions, and their map after them, leave memory this soon. */
const IDLE_SECONDS = 1;

/** Rolling ground of 450 by 450 m, with 9 million points. */
function terrain(): Uint8Array {
  const [side, step] = [3000, 0.15];
  const points = new Float32Array(3 * side * side);
  for (let k = 0; k < side * side; k++) {
    const [x, y] = [step * (k % side), step * Math.floor(k / side)];
    points.set([x, y, Math.sin(x / 20) + Math.cos(y / 30)], 3 * k);
  }
  return writePcd({ kind: 'cloud', offset: [0, 0, 0], points });
}

/** Returns a function that times the round trips of a new robot and of pings, for as long as `work` takes. */
async function neighbourOn(server: Server): Promise<(during: string, work: () => Promise<unknown>) => Promise<object>> {
  await server.request('PUT', '/v1/sessions/neighbour', { sensors: SENSORS, initialState: START });
  const [robot, pinged] = await Promise.all([0, 1].map(() => server.socket('/v1/sessions/neighbour/ingest')));
  let samples = 0;
  function sendSample(): Promise<void> {
    robot.send(JSON.stringify({ sensor: 'imu', t: (IMU_MS * samples++) / 1000, gyro: [0, 0, 0], accel: [0, 0, 9.81] }));
    return flush(robot);
  }
  while (samples < 1000) await sendSample();
  return async (during, work) => {
    let isDone = false;
    async function longest(trip: () => Promise<unknown>): Promise<number> {
      let most = 0;
      for (; !isDone; await sleep(IMU_MS)) {
        const sent = performance.now();
        await trip();
        most = Math.max(most, performance.now() - sent);
      }
      return round(most, 0);
    }
    const began = performance.now();
    const [loop, neighbour] = await Promise.all([
      longest(() => (pinged.ping(), once(pinged, 'pong'))),
      longest(sendSample),
      work().finally(() => (isDone = true)),
    ]);
    return {
      during,
      seconds: round((performance.now() - began) / 1000, 1),
      'event loop, ms': loop,
      'neighbour, ms': neighbour,
      'resident after, MB': megabytes(await residentBytes(server)),
    };
  };
}

export async function measureStalls(): Promise<object[]> {
  const file = terrain();
  const server = await startServer({ config: { workers: 1, logLevel: 'error', idleSeconds: IDLE_SECONDS } });
  const timed = await neighbourOn(server);
  const wake = (): ReturnType<Server['socket']> => server.socket('/v1/sessions/user/ingest');
  const rows = [
    await timed('nothing', () => sleep(2000)),
    await timed(`a PUT of ${megabytes(file.length)} MB`, () => putMap(server, 'terrain', file)),
  ];
  await server.request('PUT', '/v1/sessions/user', { sensors: SENSORS, map: 'terrain' });
  const user = await wake();
  const built = megabytes((await server.metrics())('mins_maps_loaded_bytes'));
  rows.push(await timed('its replacement under a robot', () => putMap(server, 'terrain?sigma=0.1', file)));
  user.close();
  rows.push(await timed(`the release of its ${built} MB`, () => sleep(5000 * IDLE_SECONDS)));
  rows.push(await timed('its loading for a session that wakes', wake));
  await server.stop();
  return rows;
}
