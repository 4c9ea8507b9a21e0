import t from 'tap';
import { createInputLog, inputOf, logPacket, logSample } from '#src/estimator/filter/isolation/input-log.js';
import { Random } from '#src/math/random.js';

t.test('a log gives back samples and packets of any shape, in order, though the sender reuses its lists', async (t) => {
  const random = new Random(1);
  const reused = [0, 0, 0];
  const makers = [
    (t) => ({ reading: { t, gyro: random.gaussian3(1), accel: random.gaussian3(1) }, marks: t % 4 }),
    (t) => ({ sensor: 'wheel', t, v: random.uniform(), w: -0 }),
    (t) => ({ sensor: 'wheel', t, w: 1, v: 2, seq: t }),
    (t) => ({ sensor: 'other', t, v: NaN, w: 3 }),
    (t) => ({ sensor: 'gnss', t, enu: Object.assign(reused, random.gaussian3(9)), sigma: t % 3 ? [1, 2, 3] : 4 }),
    (t) => ({ sensor: 'gnss', t, enu: [1, 2, null], note: `fix ${t % 40}`, nested: { t }, list: Array(t % 5).fill(t) }),
  ];
  const log = createInputLog();
  const given = Array.from({ length: 600 }, (_, k) => {
    const input = makers[Math.floor(random.uniform() * makers.length)](k);
    if (input.reading) logSample(log, input.reading, input.marks);
    else logPacket(log, input);
    return structuredClone(input);
  });
  t.strictSame(inputOf(log), given);
  t.equal(log.count, 600);
});

t.test('packets of one shape share a template', async (t) => {
  const log = createInputLog();
  for (let k = 0; k < 100; k++) logPacket(log, { sensor: k % 2 ? 'a' : 'b', t: k, enu: [k, 1, 2] });
  t.equal(log.templates.length, 2);
});
