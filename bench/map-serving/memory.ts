// The memory that each further robot in one map adds to the server's process.
import { packGrid, writeGrid, writePcd } from '#src/maps/formats/index.js';
import type { SessionList } from '#src/protocol/rest.js';
import { parseRig } from '#src/protocol/rig.js';
import { encode } from '#src/protocol/wire.js';
import { simulate, warehouse } from '#src/simulator/index.js';
import { startServer } from '../server.js';
import { flush, megabytes, putMap, residentBytes } from './serving.js';

/** The first robots pay for the compiled code and for the heap's working room. */
const ROBOTS = { first: 4, measured: 50 };
const SECONDS = 5;

export async function measureMemory(type: 'laser' | 'lidar'): Promise<object> {
  const building = warehouse({ size: [100, 100] });
  const file = type === 'laser' ? packGrid(writeGrid(building.grid())).bytes : writePcd(building.cloud());
  const rig = parseRig({ map: 'hall', sensors: { imu: { type: 'imu' }, scanner: { type } } });
  const simulation = simulate({ rig, trajectory: building.route(), world: building.world, duration: SECONDS });
  const frames = [...simulation.packets()].map(({ packet }) => Buffer.from(encode(packet, 'msgpack')));

  // The robots drive faster than real time, which must not count as load.
  const server = await startServer({ config: { workers: 2, maxLoad: 1000 } });
  await putMap(server, 'hall', file);
  let count = 0;
  async function drive(robots: number): Promise<number> {
    for (const last = count + robots; count < last; count++) {
      await server.request('PUT', `/v1/sessions/r${count}`, { ...rig, initialState: simulation.initialState() });
      const socket = await server.socket(`/v1/sessions/r${count}/ingest`);
      for (const frame of frames) socket.send(frame);
      await flush(socket);
    }
    return residentBytes(server);
  }
  const [before, after] = [await drive(ROBOTS.first), await drive(ROBOTS.measured)];
  const { sessions } = JSON.parse(await server.request('GET', '/v1/sessions')) as SessionList;
  const built = (await server.metrics())('mins_maps_loaded_bytes');
  await server.stop();
  return {
    sensor: type,
    'file, MB': megabytes(file.length),
    'built map, MB': megabytes(built),
    'each robot, MB': megabytes((after - before) / ROBOTS.measured),
    tracking: `${sessions.filter(({ health }) => health.map?.state === 'tracking').length} of ${count}`,
  };
}
