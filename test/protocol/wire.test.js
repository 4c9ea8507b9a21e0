import fc from 'fast-check';
import { Packr } from 'msgpackr';
import t from 'tap';
import { decodePackets } from '#src/protocol/frame-reader.js';
import { InputError } from '#src/protocol/input-error.js';
import { scanValue } from '#src/protocol/msgpack-scan.js';
import { encode } from '#src/protocol/wire.js';

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const seeded = { seed: 2, numRuns: 300 };

t.test('the scan finds the end of any value, and notices when it is cut', async (t) => {
  const long = [Buffer.alloc(300), Buffer.alloc(70_000), 'x'.repeat(70_000), Array(70_000).fill(-200), 2n ** 40n];
  const values = [...fc.sample(fc.jsonValue(), seeded), ...long];
  const wrong = values.filter((value) => {
    const bytes = encode(value, 'msgpack');
    return scanValue(bytes, 0)?.end !== bytes.length || scanValue(bytes.subarray(0, -1), 0) !== undefined;
  });
  t.same(wrong, []);
});

t.test('plain maps go on the wire, without undefined fields', async (t) => {
  t.same(encode({ a: 1, b: undefined }, 'msgpack'), hex('81 a161 01'));
});

t.test('64-bit integers arrive as numbers', async (t) => {
  t.strictSame(decodePackets(hex('81 a174 cf0000010000000000'), 'msgpack'), [{ t: 2 ** 40 }]);
});

t.test('an extension costs only its own packet', async (t) => {
  const packets = [{ a: 1 }, { t: new Date(0) }, { seq: undefined }, { gyro: new Float32Array(3) }];
  const frame = new Packr({ useRecords: false, moreTypes: true }).pack(packets);
  const [first, second, third, fourth] = decodePackets(frame, 'msgpack');
  t.strictSame([first, third], [packets[0], packets[2]]);
  t.match([second, fourth], [{ message: /extension/ }, { message: /extension/ }]);
  t.match(decodePackets(new Packr().pack({ a: 1 }), 'msgpack'), [{ fix: /useRecords/ }]);
});

t.test('a frame that cannot be read gives one error', async (t) => {
  const deep = Buffer.concat([Buffer.alloc(200_000, 0x91), hex('00')]);
  for (const frame of [hex(''), hex('c1'), hex('dd ffffffff'), hex('01 02'), Buffer.from('{"t":1}'), deep]) {
    t.match(decodePackets(frame, 'msgpack'), [{ code: 'bad_packet', path: 'frame' }]);
  }
  t.match(decodePackets(Buffer.from('{"t":NaN}'), 'json'), [{ path: 'frame', fix: /NaN/ }]);
});

t.test('random bytes leave the decoder as it was', async (t) => {
  const results = fc.sample(fc.uint8Array(), seeded).flatMap((bytes) => decodePackets(Buffer.from(bytes), 'msgpack'));
  t.ok(results.some((result) => result instanceof InputError));
  t.strictSame(decodePackets(encode([{ seq: 64 }], 'msgpack'), 'msgpack'), [{ seq: 64 }]);
});
