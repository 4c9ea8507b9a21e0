import t from 'tap';
import { Random } from '#src/math/random.js';
import { hallAround } from '#src/simulator/room/hall.js';
import { CEILING, FLOOR, Room } from '#src/simulator/room/room.js';
import { greyAround } from '#src/simulator/room/texture.js';
import { average, rms } from '../support/numeric.js';

/** Tries every wall, by the sides of the ray that its ends lie on. */
function slowCast({ walls, floor, ceiling }, [x, y, z], [dx, dy, dz]) {
  const ranges = walls.map(([x0, y0, x1, y1]) => {
    const [a, b] = [dx * (y0 - y) - dy * (x0 - x), dx * (y1 - y) - dy * (x1 - x)];
    const share = a / (a - b);
    return a * b > 0 ? -1 : (x0 + share * (x1 - x0) - x) / dx;
  });
  return Math.min(...[...ranges, (floor - z) / dz, (ceiling - z) / dz].filter((range) => range > 0));
}

t.test('the grid finds the same surface as a search of every wall', async (t) => {
  const random = new Random(1);
  const path = Array.from({ length: 50 }, (_, k) => [k, 10 * Math.sin(k / 5), k / 10]);
  const room = new Room(hallAround(path, 2, random));
  const errors = Array.from({ length: 2000 }, (_, k) => {
    const [from, direction] = [path[k % 50], [random.gaussian(), random.gaussian(), random.gaussian(0.1)]];
    return room.cast(from, ...direction) / slowCast(room.plan, from, direction) - 1;
  });
  t.ok(room.plan.walls.length > 200 && rms(errors) < 1e-9);
  t.same([room.cast([0, 0, 0], 0, 0, -1), room.surface], [1.5, FLOOR]);
  t.same([room.cast([0, 0, 0], 0, 0, 1), room.surface], [6.4, CEILING]);
  t.ok(Number.isFinite(room.cast([0, 0, 0], 0, 1, 0)) && room.surface >= 0);
});

t.test('a ray may start outside all walls', async (t) => {
  const random = new Random(2);
  const walls = Array.from({ length: 30 }, () => [0, 0, 0, 0].map(() => random.between(-5, 5)));
  const room = new Room({ walls, floor: -20, ceiling: 20 });
  const errors = Array.from({ length: 5000 }, () => {
    const [from, direction] = [[random.gaussian(10), random.gaussian(10), 0], random.gaussian3()];
    return room.cast(from, ...direction) / slowCast(room.plan, from, direction) - 1;
  });
  t.ok(rms(errors) < 1e-9);
});

t.test('the texture has contrast at every scale, and does not alias', async (t) => {
  for (const size of [0.001, 0.01, 0.1]) {
    const line = (shift) =>
      Array.from({ length: 2000 }, (_, k) => greyAround(5, (k + shift) * size, 0.7 * k * size, size, size));
    const change = (shift) =>
      average(
        line(shift).map(
          (
            (start) => (grey, k) =>
              Math.abs(grey - start[k])
          )(line(0)),
        ),
      );
    t.ok(change(3) > 10 && change(0.1) < change(3) / 10, `${change(0.1)} and ${change(3)}`);
  }
});
