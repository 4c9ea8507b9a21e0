// One pinhole camera before a flat texture, whose motion is known exactly.
import t from 'tap';
import { IDENTITY } from '#src/math/mat3.js';
import { IDENTITY_TRANSFORM } from '#src/math/se3.js';
import { exp } from '#src/math/so3.js';
import { quantile, trackAll } from '../support/filming.js';
import { paint, texture } from '../support/texture.js';

const [WIDTH, HEIGHT, FEATURES] = [321, 243, 80];

/** `source(u, v, k)` is the point of the texture at a pixel of frame k. */
function run(
  count,
  source,
  { grey = (value) => value, gyro = () => IDENTITY, mask = [], size = [WIDTH, HEIGHT] } = {},
) {
  const lens = { model: 'radtan', values: [300, 300, size[0] >> 1, size[1] >> 1, 0, 0, 0, 0] };
  const cameras = { cam: { lens, T_imu_camera: IDENTITY_TRANSFORM, resolution: size, features: FEATURES, mask } };
  const frames = Array.from({ length: count }, (_, k) => {
    const image = paint(...size, (u, v) => grey(texture(...source(u, v, k)), k));
    return { camera: 'cam', t: k / 20, image, R_gyro_imu: gyro(k) };
  });
  const views = trackAll({ frames, cameras }).map(
    ({ ids, uv }) => new Map(ids.map((id, k) => [id, uv.slice(2 * k, 2 * k + 2)])),
  );
  const kept = [...views[0]].filter(([id]) => views.at(-1).has(id));
  const errors = kept.map(([id, first]) => {
    const [from, to] = [source(...first, 0), source(...views.at(-1).get(id), count - 1)];
    return Math.hypot(from[0] - to[0], from[1] - to[1]);
  });
  return { views, kept: kept.map(([, first]) => first), errors };
}

const rolled = (angle, zoom) => (u, v, k) => {
  const [x, y] = [(u - 160) / zoom ** k, (v - 121) / zoom ** k];
  return [x * Math.cos(k * angle) - y * Math.sin(k * angle), x * Math.sin(k * angle) + y * Math.cos(k * angle)];
};

t.test('corners fill the budget and spread over the image', async (t) => {
  const [view] = run(1, (u, v) => [u, v]).views;
  t.same(
    [...view.keys()],
    Array.from({ length: FEATURES }, (_, k) => -1 - k),
  );
  const cells = new Set(
    [...view.values()].map(([u, v]) => `${Math.floor((4 * u) / WIDTH)} ${Math.floor((4 * v) / HEIGHT)}`),
  );
  t.equal(cells.size, 16);
});

t.test('tracks do not drift, though gain and offset jump in every frame', async (t) => {
  const grey = (value, k) => (k % 2 ? 0.5 * value + 90 : value);
  const { errors } = run(40, (u, v, k) => [u + 0.37 * k, v - 0.21 * k], { grey });
  t.ok(errors.length > 0.8 * FEATURES, `${errors.length} kept`);
  t.ok(Math.max(...errors) < 0.06, `at worst ${Math.max(...errors)} px`);
});

t.test('tracks outlast a zoom that wears their patches out', async (t) => {
  const { errors } = run(20, rolled(0.01, 1.03));
  t.ok(errors.length > 15, `${errors.length} kept`);
  t.ok(quantile(errors, 0.9) < 0.15, `${quantile(errors, 0.9)} px`);
});

t.test('a jump of 30 pixels needs no gyro', async (t) => {
  const { errors } = run(2, (u, v, k) => [u + 30 * k, v], { gyro: () => undefined });
  t.ok(errors.length > 0.7 * FEATURES && Math.max(...errors) < 0.1);
});

t.test('the gyro carries tracks through a roll that loses them without it', async (t) => {
  const { errors } = run(2, rolled(0.9, 1), { gyro: (k) => exp([0, 0, 0.9 * k]) });
  t.ok(errors.length > 0.6 * FEATURES && Math.max(...errors) < 0.2);
  t.ok(run(2, rolled(0.9, 1)).errors.length < 5);
});

const onObject = (u, v) => u > 100 && u < 240 && v > 60 && v < 170;
for (const [name, speed] of Object.entries({ still: 0, moving: 3 })) {
  t.test(`a ${name} camera drops the tracks of an object that moves over a fifth of its view`, async (t) => {
    const { kept } = run(3, (u, v, k) =>
      onObject(u, v) ? [u + 500, v + 4 * k] : [u + speed * k * (0.2 + v / 150), v],
    );
    t.same(
      kept.filter(([u, v]) => onObject(u - 8, v - 8) && onObject(u + 8, v + 8)),
      [],
    );
    t.ok(kept.length > 0.55 * FEATURES, `${kept.length} kept`);
  });
}

t.test('no track starts under a mask, or goes there', async (t) => {
  const { views } = run(8, (u, v, k) => [u, v - 6 * k], {
    mask: [
      [
        [0, 150],
        [400, 150],
        [400, 300],
        [0, 300],
      ],
    ],
  });
  const lowest = Math.max(...views.flatMap((view) => [...view.values()].map(([, v]) => v)));
  t.ok(lowest > 130 && lowest <= 141, `${lowest}`);
});

t.test('a blank frame ends all tracks, and their ids are not used again', async (t) => {
  const { views } = run(3, (u, v) => [u, v], { grey: (value, k) => (k === 1 ? 255 : value) });
  t.same(
    views.map((view) => view.size),
    [FEATURES, 0, FEATURES],
  );
  t.equal(Math.max(...views[2].keys()), -FEATURES - 1);
});

t.test('the smallest and the widest images are tracked', async (t) => {
  for (const size of [
    [32, 32],
    [8192, 33],
  ]) {
    const { errors } = run(2, (u, v, k) => [u + k / 2, v], { size });
    t.ok(errors.length > 0 && Math.max(...errors) < 0.1, size.join('x'));
  }
});
