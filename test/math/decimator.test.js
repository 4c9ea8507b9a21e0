import t from 'tap';
import { Decimator } from '#src/math/decimator.js';
import { Random } from '#src/math/random.js';

function stamps({ rate, seconds = 60, jitter = 0, start = 1.7e9 }) {
  const random = new Random(1);
  return Array.from({ length: rate * seconds }, (_, i) => start + (i + random.between(-jitter, jitter)) / rate);
}

function thin(times, rate) {
  const decimator = new Decimator(rate);
  return times.filter((time) => decimator.picks(time));
}

const gaps = (times) => times.slice(1).map((time, i) => time - times[i]);

for (const rate of [104, 200]) {
  t.test(`jittery ${rate} Hz gives an even 20 Hz`, async (t) => {
    const picked = thin(stamps({ rate, jitter: 0.1 }), 20);
    t.ok(Math.abs(picked.length - 1200) <= 1, `${picked.length} poses`);
    const worst = Math.max(...gaps(picked).map((gap) => Math.abs(gap - 0.05)));
    t.ok(worst < (rate === 200 ? 0.21 : 1.01) / rate, `gaps are off by ${worst} s`);
  });
}

for (const rate of [10, 15, 20]) {
  t.test(`every sample of ${rate} Hz passes at a rate of 20`, async (t) => {
    const times = stamps({ rate, jitter: 0.1 });
    t.equal(thin(times, 20).length, times.length);
  });
}

t.test('a source just above the rate is thinned to the rate', async (t) => {
  t.ok(Math.abs(thin(stamps({ rate: 25, jitter: 0.1 }), 20).length - 1200) <= 1);
});

for (const [name, start] of [
  ['time going back', 0],
  ['a gap', 2000.02],
]) {
  t.test(`after ${name} it goes on at once, and evenly`, async (t) => {
    const before = stamps({ rate: 200, seconds: 1, start: 1000 });
    const after = thin([...before, ...stamps({ rate: 200, seconds: 1, start })], 20).slice(thin(before, 20).length);
    t.equal(after[0], start);
    t.ok(gaps(after).every((gap) => Math.abs(gap - 0.05) < 0.0051));
  });
}
