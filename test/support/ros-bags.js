// Writes small bags. A message is { topic, type, at, message } or has its own `bytes`; `at` is its receive time.
import { stringify } from '@foxglove/rosmsg';
import common from '@foxglove/rosmsg-msgs-common';
import { MessageWriter as Ros1Writer } from '@foxglove/rosmsg-serialization';
import { MessageWriter as CdrWriter } from '@foxglove/rosmsg2-serialization';
import zstd from '@foxglove/wasm-zstd';
import { McapWriter, TempBuffer } from '@mcap/core';
import sqlite from 'node-sqlite3-wasm';
import { standardDefinitions } from '#src/recordings/ros/definitions.js';

await zstd.isLoaded;
export const compress = (bytes) => zstd.compress(bytes);

const nanoseconds = (t) => BigInt(Math.round(t * 1e6)) * 1000n;
const parts = (t) => [Number(nanoseconds(t) / 10n ** 9n), Number(nanoseconds(t) % 10n ** 9n)];
export function header(t) {
  const [sec, nsec] = parts(t);
  return { stamp: { sec, nsec, nanosec: nsec }, frame_id: 'base' };
}

/** The ROS 1 writer needs every field. */
function filled(type, message = {}) {
  const valueOf = ({ name, type, isComplex, arrayLength }) =>
    isComplex
      ? filled(type, message[name])
      : (message[name] ?? (arrayLength ? Array(arrayLength).fill(0) : type === 'string' ? '' : 0));
  return Object.fromEntries(common.ros1[type].definitions.map((field) => [field.name, valueOf(field)]));
}

const writers = new Map();
function encode({ type, message, bytes }, ros2) {
  const key = `${type} ${ros2}`;
  if (!bytes && !writers.has(key))
    writers.set(key, new (ros2 ? CdrWriter : Ros1Writer)(standardDefinitions(type, ros2)));
  return bytes ?? writers.get(key).writeMessage(ros2 ? message : filled(type, message));
}
const schemaOf = (type, ros2) => stringify(standardDefinitions(type, ros2) ?? []);
const topicsOf = (messages) => [...new Map(messages.map(({ topic, type }) => [topic, type]))];
const ros2Name = (type) => type.replace('/', '/msg/');

const words = (...values) => Buffer.from(Uint32Array.from(values).buffer);
const sized = (bytes) => Buffer.concat([words(bytes.length), bytes]);
const fields = (values) =>
  Buffer.concat(
    Object.entries(values).map(([key, value]) => sized(Buffer.concat([Buffer.from(`${key}=`), Buffer.from(value)]))),
  );
const record = (op, values, data) => Buffer.concat([sized(fields({ op: [op], ...values })), sized(data)]);

/** A frame with one stored block. */
const lz4 = (bytes) =>
  Buffer.concat([Buffer.from('04224d18607073', 'hex'), words(bytes.length + 2 ** 31), bytes, words(0)]);

/** With `isKilled`, as a recorder leaves it: no index, and the last chunk still open. */
export function ros1Bag(
  messages,
  { compression = 'none', pack = compression === 'lz4' ? lz4 : (bytes) => bytes, isKilled } = {},
) {
  const topics = topicsOf(messages);
  const idOf = ({ topic }) => topics.findIndex(([name]) => name === topic);
  const connections = topics.map(([topic, type], id) =>
    record(
      7,
      { conn: words(id), topic },
      fields({ topic, type, md5sum: '*', message_definition: schemaOf(type, false) }),
    ),
  );
  const start = (index, count) =>
    Buffer.concat([
      Buffer.from('#ROSBAG V2.0\n'),
      record(
        3,
        { index_pos: words(index, 0), conn_count: words(topics.length), chunk_count: words(count) },
        Buffer.alloc(4027, ' '),
      ),
    ]);
  const [body, infos] = [[], []];
  let position = start(0, 0).length;
  for (let k = 0; k < messages.length; k += 20) {
    const own = messages.slice(k, k + 20);
    const records = k === 0 ? [...connections] : [];
    const indices = new Map();
    for (const each of own) {
      indices.set(idOf(each), [
        ...(indices.get(idOf(each)) ?? []),
        words(...parts(each.at), Buffer.concat(records).length),
      ]);
      records.push(record(2, { conn: words(idOf(each)), time: words(...parts(each.at)) }, encode(each, false)));
    }
    const data = Buffer.concat(records);
    if (isKilled && k + 20 >= messages.length)
      return Buffer.concat([start(0, 0), ...body, record(5, { compression, size: words(0) }, Buffer.alloc(0)), data]);
    const [start_time, end_time] = [Math.min, Math.max].map((pick) =>
      words(...parts(pick(...own.map(({ at }) => at)))),
    );
    const counts = Buffer.concat([...indices].map(([id, list]) => words(id, list.length)));
    infos.push(
      record(
        6,
        { ver: words(1), chunk_pos: words(position, 0), start_time, end_time, count: words(indices.size) },
        counts,
      ),
    );
    const chunk = Buffer.concat([
      record(5, { compression, size: words(data.length) }, pack(data)),
      ...[...indices].map(([id, list]) =>
        record(4, { ver: words(1), conn: words(id), count: words(list.length) }, Buffer.concat(list)),
      ),
    ]);
    body.push(chunk);
    position += chunk.length;
  }
  return Buffer.concat([start(position, infos.length), ...body, ...connections, ...infos]);
}

export async function mcap(messages, { ros2 = true, compression, schemaEncoding, ...options } = {}) {
  const writable = new TempBuffer();
  const pack = { zstd: compress, lz4 }[compression];
  const compressChunk = pack && ((bytes) => ({ compression, compressedData: pack(bytes) }));
  const writer = new McapWriter({ writable, chunkSize: 8000, compressChunk, ...options });
  await writer.start({ profile: ros2 ? 'ros2' : 'ros1', library: 'test' });
  const ids = new Map();
  for (const [topic, type] of topicsOf(messages)) {
    const data = Buffer.from(schemaEncoding ? 'module other {};' : schemaOf(type, ros2));
    const encoding = schemaEncoding ?? (ros2 ? 'ros2msg' : 'ros1msg');
    const schemaId = await writer.registerSchema({ name: ros2 ? ros2Name(type) : type, encoding, data });
    ids.set(
      topic,
      await writer.registerChannel({ topic, schemaId, messageEncoding: ros2 ? 'cdr' : 'ros1', metadata: new Map() }),
    );
  }
  for (const each of messages) {
    const logTime = nanoseconds(each.at);
    await writer.addMessage({
      channelId: ids.get(each.topic),
      sequence: 0,
      logTime,
      publishTime: logTime,
      data: encode(each, ros2),
    });
  }
  await writer.end();
  return Buffer.from(writable.get());
}

/** Without definitions, as up to ROS 2 Humble. `beforeClosing` sees the files as a killed recorder would leave them. */
export function writeDb3(file, messages, { pack = (bytes) => bytes, isLogged, beforeClosing } = {}) {
  const database = new sqlite.Database(file);
  database.exec(`PRAGMA locking_mode = EXCLUSIVE; PRAGMA synchronous = OFF; PRAGMA journal_mode = ${isLogged ? 'WAL' : 'MEMORY'};
    CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT, type TEXT, serialization_format TEXT);
    CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);
    CREATE INDEX timestamp_idx ON messages (timestamp ASC); BEGIN`);
  for (const [topic, type] of topicsOf(messages))
    database.run("INSERT INTO topics VALUES (NULL, ?, ?, 'cdr')", [topic, ros2Name(type)]);
  const insert = database.prepare('INSERT INTO messages VALUES (NULL, (SELECT id FROM topics WHERE name = ?), ?, ?)');
  for (const each of messages) insert.run([each.topic, nanoseconds(each.at), pack(encode(each, true))]);
  insert.finalize();
  database.exec('COMMIT');
  beforeClosing?.();
  database.close();
}

export const EPOCH = 1.7e9;

export const imuAt = (t, stamp = t) => ({
  topic: '/imu/data',
  type: 'sensor_msgs/Imu',
  at: t + 0.002,
  message: {
    header: header(stamp),
    angular_velocity: { x: 0, y: 0, z: 0.001 },
    linear_acceleration: { x: 0, y: 0, z: 9.81 },
  },
});

/** It arrives 0.105 s late. */
export const odometryAt = (t, stamp = t) => ({
  topic: '/odom',
  type: 'nav_msgs/Odometry',
  at: t + 0.105,
  message: { header: header(stamp), twist: { twist: { linear: { x: 0.5 }, angular: { z: 0 } } } },
});

/** 100 Hz of IMU and 20 Hz of odometry, in the order of arrival. */
export const driveOf = (seconds, odometry = odometryAt) =>
  Array.from({ length: 100 * seconds }, (_, k) => EPOCH + k / 100)
    .flatMap((t, k) => (k % 5 ? [imuAt(t)] : [imuAt(t), odometry(t)]))
    .sort((a, b) => a.at - b.at);
