// Small maps, and robots in them, for the tests of a server's maps.
import { setTimeout as sleep } from 'node:timers/promises';
import { PARKED_RIG } from './server.js';

/** A walled room of 0.1 m cells as a PUT's body. The quarter of the least x and the largest y is unknown. */
export function roomGrid({ width = 40, height = 20, origin = [-1, 2, 0] } = {}) {
  const pixels = Uint8Array.from({ length: width * height }, (_, at) => {
    const [column, row] = [at % width, Math.floor(at / width)];
    if (column < width / 2 && row < height / 2) return 205;
    return column % (width - 1) === 0 || row % (height - 1) === 0 ? 0 : 254;
  });
  const image = Buffer.concat([Buffer.from(`P5\n${width} ${height}\n255\n`), pixels]).toString('base64');
  return JSON.stringify({ image, resolution: 0.1, origin, negate: 0, occupied_thresh: 0.65, free_thresh: 0.196 });
}

/** A binary PCD file of a square floor with a point every 0.1 m, and a wall along its largest y. */
export function floorCloud(side = 100) {
  const points = [];
  for (let i = 0; i <= side; i++) {
    for (let j = 0; j <= side; j++) points.push(i / 10, j / 10, 0);
    for (let k = 1; k <= 25; k++) points.push(i / 10, side / 10, k / 10);
  }
  const count = points.length / 3;
  const header = `VERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\nWIDTH ${count}\nHEIGHT 1\nPOINTS ${count}\nDATA binary\n`;
  return Buffer.concat([Buffer.from(header), Buffer.from(Float32Array.from(points).buffer)]);
}

/** A robot that stands at a known place in a map. */
export const rigIn = (map) => ({
  sensors: { imu: { type: 'imu' }, lidar: { type: 'lidar' } },
  map,
  initialState: { ...PARKED_RIG.initialState, frame: 'map' },
});

export async function download({ url }, path, headers) {
  const response = await fetch(url + path, { headers });
  return { status: response.status, headers: response.headers, bytes: Buffer.from(await response.arrayBuffer()) };
}

/** The value of the series that starts so, or undefined. */
export async function metricOf(server, series) {
  const lines = (await server.request('GET', '/metrics')).body.split('\n');
  const line = lines.find((text) => text.startsWith(`mins_${series} `));
  return line && Number(line.split(' ').at(-1));
}

/** Options that make a server log into `lines`. */
export const logInto = (lines) => ({ logLevel: 'info', logStream: { write: (line) => lines.push(JSON.parse(line)) } });

export const putMap = async (server, name, body = roomGrid()) =>
  (await server.request('PUT', `/v1/maps/${name}`, body)).body;

/** The hash of the map that a session's estimator has. It wakes an idle session. */
export async function mapHashOf(server, id) {
  await server.request('GET', `/v1/sessions/${id}/config`);
  return (await server.state(id)).health.map.hash;
}

/** Puts a rig and deletes its map at once. Returns both statuses, and leaves neither the session nor the map. */
export async function raceDeletion(putter, deleter, headStartMs) {
  await putMap(putter, 'raced');
  const answers = await Promise.all([
    sleep(Math.max(-headStartMs, 0)).then(() => putter.request('PUT', '/v1/sessions/racer', rigIn('raced'))),
    sleep(Math.max(headStartMs, 0)).then(() => deleter.request('DELETE', '/v1/maps/raced')),
  ]);
  await putter.request('DELETE', '/v1/sessions/racer');
  await deleter.request('DELETE', '/v1/maps/raced');
  return String(answers.map(({ status }) => status));
}
