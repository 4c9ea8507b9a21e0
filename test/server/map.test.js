import { encode } from 'fast-png';
import { MinsClient } from 'mins-server/client';
import t from 'tap';
import { PCDLoader } from 'three/addons/loaders/PCDLoader.js';
import { PLYLoader } from 'three/addons/loaders/PLYLoader.js';
import { simulate } from '#src/simulator/index.js';
import { PARKED_RIG, startServer } from '../support/server.js';

const server = await startServer(t);
const client = new MinsClient(server.url);

// prettier-ignore
const world = { walls: [[-6, -5, 9, -5], [9, -5, 9, 8], [9, 8, -6, 8], [-6, 8, -6, -5]], floor: -1, ceiling: 2 };
const offWorld = ([x, y, z]) => Math.min(...[x + 6, x - 9, y + 5, y - 8, z + 1, z - 2].map(Math.abs));
const sensors = { imu: { type: 'imu' }, roof: { type: 'lidar' } };

const PARSERS = {
  pcd: (buffer) => new PCDLoader().parse(buffer).geometry,
  ply: (buffer) => new PLYLoader().parse(buffer),
};

async function mapOf(id, format) {
  const { buffer } = Uint8Array.from(await client.getMap(id, { format }));
  const { array = [] } = PARSERS[format](buffer).getAttribute('position') ?? {};
  return Array.from({ length: array.length / 3 }, (_, k) => [...array.slice(3 * k, 3 * k + 3)]);
}

/** Streams a second of a simulation. `send` may stand in for the client's. */
async function stream(id, { rig = { sensors }, behaviour, send }) {
  const simulation = simulate({ rig, trajectory: 'warehouse', world, duration: 1, noise: false, sensors: behaviour });
  const robot = await client.connect(id, { rig: { ...rig, initialState: simulation.initialState() } });
  for (const { packet } of simulation.packets()) await (send ?? ((each) => robot.send(each)))(packet, robot);
  await robot.close();
  return client.getSession(id);
}

t.test('scans of 262,144 points cross a socket, and both files of the map show the world', async (t) => {
  const behaviour = { roof: { beams: 128, columns: 2048, rate: 4, phase: 0.01, sweep: 0.1 } };
  t.has(await stream('dense', { behaviour }), { badPackets: 0, health: { sensors: { roof: { received: 4 } } } });
  const [pcd, ply] = [await mapOf('dense', 'pcd'), await mapOf('dense', 'ply')];
  t.ok(pcd.length > 300, `${pcd.length} points`);
  t.ok(String(pcd) === String(ply));
  t.ok(pcd.filter((point) => offWorld(point) < 0.05).length > 0.9 * pcd.length);
});

t.test('scans as base64 in JSON give the same map', async (t) => {
  await stream('binary', {});
  const base64 = (floats) => floats && Buffer.from(floats.buffer).toString('base64');
  let socket;
  await stream('text', {
    async send(packet) {
      socket ??= await server.socket('/v1/sessions/text/ingest?encoding=json');
      socket.sendJson({ ...packet, points: base64(packet.points), times: base64(packet.times) });
    },
  });
  await socket.flush();
  const [binary, text] = [await mapOf('binary', 'pcd'), await mapOf('text', 'pcd')];
  t.ok(binary.length > 300 && String(binary) === String(text));
});

t.test('images cross a socket as pixels and as files', async (t) => {
  const camera = { type: 'camera', resolution: [96, 64], intrinsics: [60, 60, 48, 32] };
  const output = { output: 'pixels', rate: 5, phase: 0.05 };
  const asFile = ({ pixels: data, ...packet }) => ({
    ...packet,
    image: encode({ width: 96, height: 64, channels: 1, data }),
  });
  const state = await stream('filming', {
    rig: { sensors: { imu: sensors.imu, raw: camera, png: camera } },
    behaviour: { raw: output, png: output },
    send: (packet, robot) => robot.send(packet.sensor === 'png' ? asFile(packet) : packet),
  });
  t.has(state, { badPackets: 0, health: { sensors: { raw: { received: 5 }, png: { received: 5 } } } });
});

t.test('before the first scan, the map is a named file without points', async (t) => {
  await client.putSession('new', { sensors });
  const { headers, body } = await server.request('GET', '/v1/sessions/new/map');
  t.equal(headers.get('content-type'), 'application/octet-stream');
  t.equal(headers.get('content-disposition'), 'attachment; filename="new.pcd"');
  t.match(body, /\nPOINTS 0\nDATA binary\n$/);
  t.same(await mapOf('new', 'ply'), []);
});

t.test('refusals name the cause, and the route is in the reference', async (t) => {
  await client.putSession('blind', PARKED_RIG);
  await t.rejects(client.getMap('blind'), { status: 404, code: 'not_found', message: /Add a lidar or laser sensor/ });
  await t.rejects(client.getMap('nobody'), { code: 'unknown_session' });
  await t.rejects(client.getMap('blind', { format: 'las' }), { status: 400, path: 'format' });
  const { paths } = (await server.request('GET', '/docs/json')).body;
  t.same(Object.keys(paths['/v1/sessions/{id}/map'].get.responses[200].content), ['application/octet-stream']);
});
