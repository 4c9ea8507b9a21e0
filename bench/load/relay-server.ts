// A bare WebSocket relay, as a child process. For each frame on a robot's first socket it sends every subscriber one
// message of a pose's size, which starts with the robot's number and the frame's. It answers any message from its
// parent with its CPU time.
import type { AddressInfo } from 'node:net';
import { type WebSocket, WebSocketServer } from 'ws';

const POSE_BYTES = 700;

const subscribers: WebSocket[] = [];
const robots = new Set<string>();
const server: WebSocketServer = new WebSocketServer({ host: '127.0.0.1', port: 0 }, () =>
  process.send?.((server.address() as AddressInfo).port),
);

server.on('connection', (socket, { url = '' }) => {
  socket.on('error', () => socket.terminate());
  if (url.includes('/stream')) return void subscribers.push(socket);
  if (robots.has(url)) return;
  const robot = robots.size;
  robots.add(url);
  let frame = 0;
  socket.on('message', () => {
    const message = Buffer.allocUnsafe(POSE_BYTES).fill(0);
    message.writeUInt32LE(robot, 0);
    message.writeUInt32LE(frame++, 4);
    for (const subscriber of subscribers) subscriber.send(message);
  });
});

process.on('message', () => {
  const { user, system } = process.cpuUsage();
  process.send?.((user + system) / 1e6);
});
