import { encode } from 'fast-png';
import t from 'tap';
import { Estimator, InputError } from '#src/estimator/index.js';
import { decodeSnapshot } from '#src/estimator/snapshot/snapshot.js';
import { assertCountsAddUp, both, fly, LEFT, RIGHT } from '../../support/scenario.js';

const SMALL = {
  resolution: [320, 240],
  intrinsics: [200, 200, 160, 120],
  distortion: [-0.1, 0.02, 0, 0],
  noise: 0.5,
  features: 100,
};
const IMAGES = { sensors: { left: { ...LEFT, ...SMALL }, right: { ...RIGHT, ...SMALL } }, trajectory: 'rover' };

t.test('rendered images, late and out of order, go from a cold start to a trajectory', async (t) => {
  const behaviour = { left: { output: 'pixels', flicker: 0.1 }, right: { output: 'pixels', delay: 0.1, jitter: 0.08 } };
  const { score, health, poses } = fly({ ...IMAGES, behaviour, start: 'cold', duration: 4 });
  t.ok(poses[0].t < 2);
  t.ok(score({ align: true }).positionRmse < 0.08, `${score({ align: true }).positionRmse} m`);
  t.ok(health.sensors.right.fused > 50);
  assertCountsAddUp(t, health);
});

t.test('a corrupt image, a wrong size or unequal lists are refused, and change nothing', async (t) => {
  const { estimator } = fly({ ...IMAGES, behaviour: both({ output: 'pixels' }), duration: 0.5 });
  const before = estimator.snapshot();
  const cases = [
    [{ image: Buffer.from([0xff, 0xd8, 0xff, 0xe0, 1, 2, 3]) }, 'left.image'],
    [{ image: 'data:image/png;base64,AAAA' }, 'left.image'],
    [{ pixels: new Uint8Array(320 * 241) }, 'left.pixels'],
    [{ ids: [1, 2], uv: [3, 4] }, 'left.uv'],
    [{ ids: [2, 1, 2], uv: [1, 2, 3, 4, 5, 6] }, 'left.ids'],
    [{ ids: [1.5], uv: [1, 2] }, 'left.ids[0]'],
    [{ ids: [], uv: [], pixels: '' }, 'left'],
    [{}, 'left'],
  ];
  for (const [fields, path] of cases)
    t.equal(t.throws(() => estimator.push({ sensor: 'left', t: 0.6, ...fields }), InputError).path, path);
  t.ok(Buffer.from(estimator.snapshot()).equals(before));
});

t.test("a camera's bit depth is its own, and survives a snapshot", async (t) => {
  const { estimator } = fly({ ...IMAGES, behaviour: both({ output: 'pixels' }), duration: 0.2 });
  const flat = (sensor, stamp, value) => {
    const data = new Uint16Array(320 * 240).fill(value);
    return { sensor, t: stamp, image: encode({ width: 320, height: 240, data, channels: 1, depth: 16 }) };
  };
  estimator.push(flat('left', 0.31, 4000));
  const restored = Estimator.restore(estimator.snapshot());
  for (const packet of [flat('left', 0.35, 160), flat('right', 0.36, 160)]) restored.push(packet);
  t.same(
    decodeSnapshot(restored.snapshot())
      .images.queue.slice(-3)
      .map(({ image }) => image.data[0]),
    [250, 10, 160],
  );
});
