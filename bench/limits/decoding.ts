import { parseDocument } from '#src/protocol/document.js';
import { readFrame } from '#src/protocol/frame-reader.js';
import { LIMITS } from '#src/protocol/limits.js';
import { packetChecker } from '#src/protocol/packets.js';
import { parseRig } from '#src/protocol/rig.js';
import { encode, type Encoding } from '#src/protocol/wire.js';
import { cpuMilliseconds, round } from '../measure.js';

const check = packetChecker(parseRig({ sensors: { imu: { type: 'imu' }, roof: { type: 'lidar' } } }));

function outcomeOf(job: () => unknown): object {
  let outcome = 'taken';
  const milliseconds = cpuMilliseconds(() => {
    try {
      job();
    } catch (error) {
      outcome = (error as { limit?: string }).limit ?? 'refused';
    }
  });
  return { outcome, milliseconds: round(milliseconds, 0) };
}

/** Up to the first packet, after which the worker is free to turn to others. */
const frame = (bytes: Buffer, encoding: Encoding): object =>
  outcomeOf(() => {
    const packet = readFrame(bytes, encoding).next();
    if (packet instanceof Error) throw packet;
    check(packet);
  });
const json = (text: string): object => frame(Buffer.from(text), 'json');
const body = (text: string): object => outcomeOf(() => parseDocument(Buffer.from(text), 'the body', 'bad_rig'));

const full = (piece: string): string => piece.repeat(LIMITS.frameBytes / piece.length - 4);
const SAMPLE = { sensor: 'imu', t: 0.5, gyro: [0.1, 0.1, 0.1], accel: [0.1, 0.1, 9.8] };
const scan = (count: number, value: number): object => ({ sensor: 'roof', t: 0, points: Array(3 * count).fill(value) });

export const DECODING: Record<string, () => object> = {
  'frame: 16 MiB of [[[[': () => json('['.repeat(2 ** 23) + ']'.repeat(2 ** 23)),
  'frame: 16 MiB of {},': () => json(`[${full('{},')}{}]`),
  'frame: 16 MiB of one-byte values': () => frame(encode([Array(LIMITS.frameBytes - 9).fill(0)], 'msgpack'), 'msgpack'),
  'frame: 16 MiB of IMU samples': () => frame(encode(Array(170_000).fill(SAMPLE), 'msgpack'), 'msgpack'),
  'frame: the costliest maps': () =>
    frame(encode({ ...SAMPLE, more: Array(4900).fill({ 1000: 0 }) }, 'msgpack'), 'msgpack'),
  'frame: a JSON scan of 128x2048 points': () => json(JSON.stringify(scan(128 * 2048, -12.345678901234567))),
  'frame: a JSON scan of the most values': () => json(JSON.stringify(scan(1_398_000, 1.5))),
  'body: 64 KiB of numbers': () => body(`[${'1,'.repeat(32_000)}]`),
  'body: the most aliases': () => {
    const anchors = Array.from({ length: 900 }, (_, k) => `&n${k} 1`).join();
    return body(`[${anchors}, &a {<<: [${'{b: *n0},'.repeat(45)}]}, ${'{<<: *a},'.repeat(45)} ${'1,'.repeat(26_000)}]`);
  },
};
