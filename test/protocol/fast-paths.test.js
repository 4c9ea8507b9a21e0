import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { Packr } from 'msgpackr';
import t from 'tap';
import { workspace } from '#src/math/wasm.js';
import { MESSAGE_EXAMPLES } from '#src/protocol/examples.js';
import { PoseMessageSchema } from '#src/protocol/messages.js';
import { decodeFlatFrame } from '#src/protocol/msgpack-flat.js';
import { scanValue } from '#src/protocol/msgpack-scan.js';
import { stringifyPoseMessage } from '#src/protocol/pose-json.js';
import { packPoseMessage } from '#src/protocol/pose-msgpack.js';
import { decode, encode } from '#src/protocol/wire.js';

const number = fc.oneof(fc.double({ noNaN: true }), fc.integer(), fc.integer({ min: -70_000, max: 70_000 }));
const text = fc.string({ maxLength: 31 }).filter((value) => value !== '__proto__');
const field = fc.oneof(number, text, fc.array(number, { maxLength: 15 }));
const packet = fc.dictionary(text, field, { maxKeys: 6, noNullPrototype: true });
const packers = [{ variableMapSize: true }, {}, { useFloat32: 1 }].map(
  (options) => new Packr({ useRecords: false, useToJSON: false, ...options }),
);
const frames = fc
  .sample(fc.oneof(packet, fc.array(packet, { maxLength: 18, size: 'max' })), { seed: 3, numRuns: 150 })
  .map((value, i) => Buffer.from(packers[i % packers.length].pack(value)));
const agrees = (frame) => isDeepStrictEqual(decodeFlatFrame(frame), [decode(frame, 'msgpack')].flat());

t.test('a flat frame decodes as msgpackr decodes it', async (t) => {
  t.same(
    frames.filter((frame) => !agrees(frame)),
    [],
  );
});

t.test('a damaged frame is left to the scan, or else decodes as msgpackr decodes it', async (t) => {
  const damaged = frames.flatMap((frame, i) => [
    frame.subarray(0, (7 * i) % frame.length),
    Buffer.concat([frame, Buffer.of(i)]),
    ...[0, 1, 2, 3].map((k) =>
      Buffer.from(frame).fill((37 * i + 64 * k) % 256, (i * k) % frame.length, ((i * k) % frame.length) + 1),
    ),
  ]);
  const taken = damaged.filter((frame) => decodeFlatFrame(frame));
  t.same(
    taken.filter((frame) => scanValue(frame, 0)?.end !== frame.length || !agrees(frame)),
    [],
  );
});

t.test('other frames are left to the scan', async (t) => {
  const others = [
    { a: { b: 1 } },
    { a: NaN },
    { a: [[1]] },
    { a: 'é' },
    { a: null },
    [1],
    JSON.parse('{"__proto__":[1]}'),
  ];
  for (const value of others) t.equal(decodeFlatFrame(encode(value, 'msgpack')), undefined);
  t.equal(decodeFlatFrame(encode(Array(10_001).fill({}), 'msgpack')), undefined);
});

t.test('a packed pose has every field of the schema', async (t) => {
  const { geodetic = { lat: 1.5, lon: -2, alt: 0 }, ...local } = MESSAGE_EXAMPLES.pose;
  const full = { ...local, geodetic, session: 'x'.repeat(64), resets: 70_000 };
  t.same(Object.keys(full).sort(), Object.keys(PoseMessageSchema.properties).sort());
  for (const message of [local, full]) {
    t.strictSame(decode(Buffer.from(packPoseMessage(message.session, message)), 'msgpack'), message);
    t.strictSame(decode(Buffer.from(stringifyPoseMessage(message.session, message)), 'json'), message);
    workspace(workspace(0).length + 1e5); // The kernels' memory may grow between two poses.
  }
});

t.test('a pose in JSON reads back as JSON.stringify would have it, to the last bit', async (t) => {
  const list = (length) => fc.array(fc.oneof(number, fc.double()), { minLength: length, maxLength: length });
  const mirrored = (values) => values.map((value, k) => (k % 6 < k / 6 ? values[(k % 6) * 6 + ~~(k / 6)] : value));
  const covariance = fc.oneof(list(36), list(36).map(mirrored));
  const property = fc.property(fc.record({ position: list(3), orientation: list(4), covariance }), (fields) => {
    const message = { ...MESSAGE_EXAMPLES.pose, ...fields };
    const read = decode(Buffer.from(stringifyPoseMessage(message.session, message)), 'json');
    return isDeepStrictEqual(read, JSON.parse(JSON.stringify(message)));
  });
  t.doesNotThrow(() => fc.assert(property, { seed: 7, numRuns: 2000 }));
});

t.test('texts that differ in any one place, or only in length, are told apart', async (t) => {
  const base = 'a'.repeat(31);
  const names = [...base].flatMap((_, last) => [
    base.slice(0, last),
    ...Array.from({ length: last + 1 }, (_, at) => `${base.slice(0, at)}b${base.slice(at, last)}`),
  ]);
  const read = [...names, ...names].map((sensor) => decodeFlatFrame(encode({ sensor, t: 1 }, 'msgpack'))[0].sensor);
  t.strictSame(read, [...names, ...names]);
});
