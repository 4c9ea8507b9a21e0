import { Random } from '#src/math/random.js';

const SIDE = 256;
const random = new Random(7);
const lattice = Float32Array.from({ length: SIDE * SIDE }, () => random.between(-1, 1));
const knot = (i, j) => lattice[(j & (SIDE - 1)) * SIDE + (i & (SIDE - 1))];
const ease = (s) => s * s * (3 - 2 * s);

function noise(x, y) {
  const [i, j] = [Math.floor(x), Math.floor(y)];
  const [a, b] = [ease(x - i), ease(y - j)];
  return (
    (1 - b) * ((1 - a) * knot(i, j) + a * knot(i + 1, j)) + b * ((1 - a) * knot(i, j + 1) + a * knot(i + 1, j + 1))
  );
}

/** A grey level at any real point, with detail at three scales. */
export const texture = (x, y) =>
  128 + 45 * noise(x / 4.3, y / 4.3) + 35 * noise(x / 11 + 90, y / 11) + 35 * noise(x / 37, y / 37 + 90);

export function paint(width, height, greyAt) {
  const data = new Uint8ClampedArray(width * height);
  for (let v = 0; v < height; v++) for (let u = 0; u < width; u++) data[v * width + u] = greyAt(u, v);
  return { width, height, data: new Uint8Array(data.buffer) };
}
