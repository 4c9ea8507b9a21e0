// A ROS robot behind Foxglove's own server of the protocol, and readers of its messages that share no code with the bridge.
import { once } from 'node:events';
import rosmsg from '@foxglove/rosmsg';
import common from '@foxglove/rosmsg-msgs-common';
import ros1 from '@foxglove/rosmsg-serialization';
import ros2 from '@foxglove/rosmsg2-serialization';
import protocol from '@foxglove/ws-protocol';
import { WebSocketServer } from 'ws';

function definitionsOf(all, type, found = new Map()) {
  found.set(type, all[type]);
  for (const field of all[type].definitions) if (field.isComplex) definitionsOf(all, field.type, found);
  return [...found.values()];
}

/** The ROS 1 writer wants every field. */
function filled(all, type, message = {}) {
  const valueOf = ({ name, type, isArray, arrayLength = 0, isComplex }) => {
    if (isArray) return message[name] ?? Array(arrayLength).fill(0);
    return isComplex ? filled(all, type, message[name]) : (message[name] ?? (type === 'string' ? '' : 0));
  };
  return Object.fromEntries(all[type].definitions.map((field) => [field.name, valueOf(field)]));
}

/** Byte by byte, from the message's published layout. CDR aligns each number to its size, after four bytes of header. */
function readStamped(payload, encoding, isList, readBody) {
  const isCdr = encoding === 'cdr';
  if (isCdr && payload.readUInt32BE(0) !== 0x00010000) throw new Error('no little-endian CDR');
  const bytes = payload.subarray(isCdr ? 4 : 0);
  let at = 0;
  const next = (size) => (at = (isCdr ? Math.ceil(at / size) * size : at) + size) - size;
  const uint = () => bytes.readUInt32LE(next(4));
  const doubles = (count) => Array.from({ length: count }, () => bytes.readDoubleLE(next(8)));
  const text = (length = uint()) => bytes.toString('utf8', at, (at += length) - Number(isCdr));
  if (isList && uint() !== 1) throw new Error('not one element');
  const header = { seq: isCdr ? undefined : uint(), sec: uint(), nsec: uint(), frame: text(), child: text() };
  const body = readBody(doubles);
  if (at !== bytes.length) throw new Error(`${bytes.length - at} bytes are left over`);
  return { ...header, ...body };
}

export const readOdometry = (payload, encoding) =>
  readStamped(payload, encoding, false, (doubles) => ({
    ...{ position: doubles(3), orientation: doubles(4), covariance: doubles(36) },
    ...{ linear: doubles(3), angular: doubles(3), twistCovariance: doubles(36) },
  }));

export const readTransform = (payload, encoding) =>
  readStamped(payload, encoding, true, (doubles) => ({ position: doubles(3), orientation: doubles(4) }));

export async function foxgloveRobot(t, { encoding, subprotocol = 'foxglove.websocket.v1', base64, ...info }) {
  const isCdr = encoding === 'cdr';
  const defaults = { name: 'robot', capabilities: ['clientPublish'], supportedEncodings: [encoding] };
  const server = new protocol.FoxgloveServer({ ...defaults, ...info });
  const sockets = new WebSocketServer({
    host: '127.0.0.1',
    port: 0,
    handleProtocols: (offered) => offered.has(subprotocol) && subprotocol,
    verifyClient: () => robot.isUp,
  });
  sockets.on('connection', (socket) => server.handleConnection(socket, 'bridge'));
  await once(sockets, 'listening');
  const [subscribed, topics] = [new Set(), []];
  server.on('subscribe', (id) => subscribed.add(id));
  server.on('unsubscribe', (id) => subscribed.delete(id));
  server.on('advertise', (channel) => robot.advertised.push(channel));
  server.on('message', ({ channel, data }) => {
    robot.published.push(Buffer.from(data.buffer, data.byteOffset, data.byteLength));
    topics.push(channel.topic);
  });

  const robot = {
    url: `ws://127.0.0.1:${sockets.address().port}`,
    isUp: true,
    advertised: [],
    published: [],
    publishedOn: (topic) => robot.published.filter((_, k) => topics[k] === topic),
    sockets: sockets.clients,
    cut: () => sockets.clients.forEach((socket) => socket.terminate()),
    advertise(topic, type) {
      const all = isCdr ? common.ros2humble : common.ros1;
      const definitions = definitionsOf(all, type);
      const writer = new (isCdr ? ros2 : ros1).MessageWriter(definitions);
      const text = rosmsg.stringify(definitions).replace(/^time /gm, isCdr ? 'builtin_interfaces/Time ' : '$&');
      const id = server.addChannel({
        topic,
        encoding,
        schemaName: isCdr ? type.replace('/', '/msg/') : type,
        schema: base64 ? Buffer.from(text).toString('base64') : text,
        schemaEncoding: isCdr ? 'ros2msg' : undefined,
      });
      const sendBytes = (bytes) => server.sendMessage(id, 0n, bytes);
      return {
        isSubscribed: () => subscribed.has(id),
        remove: () => server.removeChannel(id),
        sendBytes,
        send(ms, message) {
          const [sec, nsec] = [Math.floor(ms / 1000), (ms % 1000) * 1e6];
          const header = { stamp: { sec, nsec, nanosec: nsec }, frame_id: `${topic.split('/')[1]}_link` };
          sendBytes(writer.writeMessage(filled(all, type, { header, ...message })));
        },
      };
    },
  };
  t.teardown(() => (robot.cut(), sockets.close()));
  return robot;
}
