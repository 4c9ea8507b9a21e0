import t from 'tap';
import { chiSquareQuantile } from '#src/math/chi-square.js';
import { assertWithin } from '../support/numeric.js';

t.test('quantiles are within 4% of the tables', async (t) => {
  const table = [
    [1, 0.95, 3.841],
    [1, 0.999, 10.828],
    [2, 0.99, 9.21],
    [3, 0.99, 11.345],
    [6, 0.5, 5.348],
    [100, 0.95, 124.342],
  ];
  for (const [degrees, probability, value] of table)
    assertWithin(t, chiSquareQuantile(degrees, probability) / value, [0.96, 1.04], 'ratio');
  t.equal(chiSquareQuantile(3, 1), Infinity);
});
