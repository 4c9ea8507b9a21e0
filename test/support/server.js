// A real server on loopback, and plain sockets to it.
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { unpack } from 'msgpackr';
import { WebSocket } from 'ws';
import { buildApp } from '#src/server/app.js';

// tap's module loaders come by this variable, and would add seconds to the start of every worker.
delete process.env.NODE_OPTIONS;

export const FAULTY_WORKER = new URL('faulty-worker.js', import.meta.url);

/** A robot that stands at a known place, so that every IMU sample gives a pose. */
export const PARKED_RIG = {
  sensors: { imu: { type: 'imu' }, gnss: { type: 'gnss' } },
  initialState: { t: 0, frame: 'enu', position: [1, 2, 3], orientation: [0, 0, 0, 1] },
};

/** Samples `from` to `to` of that robot's 200 Hz IMU, `to` excluded. */
export const parkedImu = (from, to) =>
  Array.from({ length: to - from }, (_, i) => ({
    sensor: 'imu',
    t: (from + i) / 200,
    gyro: [0, 0, 0],
    accel: [0, 0, 9.81],
  }));

/** Polls until `condition` gives something, and returns that. */
export async function eventually(condition) {
  for (let tries = 0; tries < 3000; tries++) {
    const value = await condition();
    if (value) return value;
    await sleep(10);
  }
  throw new Error(`never true: ${condition}`);
}

/** Waits until `read` gives the same value for a while, and returns it. */
export async function settled(read) {
  for (let previous; ; await sleep(300)) {
    const value = read();
    if (value === previous) return value;
    previous = value;
  }
}

async function openSocket(url, ...options) {
  const socket = new WebSocket(url, ...options);
  const messages = [];
  socket.on('message', (frame, isBinary) => {
    socket.lastWasBinary = isBinary;
    messages.push(isBinary ? unpack(frame) : JSON.parse(frame));
  });
  const closed = new Promise((resolve) => socket.on('close', resolve));
  const ofType = (type) => messages.filter((message) => message.type === type);
  const sendJson = (value) => socket.send(JSON.stringify(value));
  const flush = async () => {
    const before = ofType('flushed').length;
    sendJson({ type: 'flush' });
    await eventually(() => ofType('flushed').length > before);
  };
  /** A pong comes after all that the server has already written. */
  const catchUp = () => (socket.ping(), once(socket, 'pong'));
  await once(socket, 'open');
  return Object.assign(socket, { messages, closed, ofType, sendJson, flush, catchUp });
}

const scratch = fs.mkdtempSync(path.join(os.tmpdir(), 'mins-test-'));
process.once('exit', () => fs.rmSync(scratch, { recursive: true, force: true }));

/** An empty folder that lasts as long as the process. */
export const dataFolder = () => fs.mkdtempSync(path.join(scratch, 'data-'));

/** Load is measured by the clock, so on a busy machine the default limit would refuse a test's sessions. */
export const ANY_LOAD = 100;

export async function startServer(t, { port = 0, dataDir = dataFolder(), ...options } = {}) {
  const app = await buildApp({ logLevel: 'silent', workers: 1, maxLoad: ANY_LOAD, dataDir, ...options });
  t.teardown(() => app.close());
  return { app, dataDir, ...clientOf(await app.listen({ host: '127.0.0.1', port })) };
}

/** Plain requests and sockets to a server. */
export function clientOf(url) {
  async function request(method, path, body, headers) {
    const isRaw = typeof body === 'string' || body instanceof Uint8Array;
    const response = await fetch(url + path, { method, headers, body: isRaw ? body : JSON.stringify(body) });
    const text = await response.text();
    const isJson = response.headers.get('content-type')?.includes('json');
    return { status: response.status, headers: response.headers, body: isJson ? JSON.parse(text) : text };
  }
  const socket = (path, ...options) => openSocket(url.replace('http', 'ws') + path, ...options);
  return {
    url,
    request,
    socket,
    state: async (id) => (await request('GET', `/v1/sessions/${id}`)).body,
    subscribe: (query) => socket(`/v1/stream?${query}`),
    async robot(id, rig = PARKED_RIG) {
      await request('PUT', `/v1/sessions/${id}`, rig);
      return socket(`/v1/sessions/${id}/ingest`);
    },
  };
}
