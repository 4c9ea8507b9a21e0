import { unpack } from 'msgpackr';
import t from 'tap';
import { encodeFrame } from '#src/client/frame.js';

t.test("a scan's floats go as little-endian bin, also from a part of a buffer", async (t) => {
  const packet = { points: Float32Array.of(9, 1, -2, 0.5).subarray(1), times: Float32Array.of(2) };
  const [{ points, times }] = unpack(encodeFrame([packet]));
  t.same([points.toString('hex'), times.toString('hex')], ['0000803f000000c00000003f', '00000040']);
  t.ok(packet.points instanceof Float32Array, "the caller's packet is left alone");
});

t.test('bytes go as bin, and other typed arrays as lists', async (t) => {
  const bytes = { image: Uint8Array.of(0, 1, 2).subarray(1), pixels: Uint8ClampedArray.of(3) };
  const sent = unpack(encodeFrame({ ...bytes, uv: Float32Array.of(1.5, 2), points: Float64Array.of(1, 2, 3) }));
  t.strictSame(sent, { image: Buffer.of(1, 2), pixels: Buffer.of(3), uv: [1.5, 2], points: [1, 2, 3] });
});
