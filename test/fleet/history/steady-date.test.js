import t from 'tap';
import { SteadyDate } from '#src/fleet/history/steady-date.js';

const [MINUTE, DAY] = [60_000, 86_400_000];

function clocks() {
  const time = { elapsed: 5000, setBy: 0 };
  const truth = () => 1.8e12 + time.elapsed;
  const steady = new SteadyDate(
    () => truth() + time.setBy,
    () => time.elapsed,
  );
  return { time, truth, steady };
}

t.test('a date that jumps a week ahead and comes back is never believed', async (t) => {
  const { time, truth, steady } = clocks();
  for (const setBy of [7 * DAY, 7 * DAY, 0, 7 * DAY, 7 * DAY, 0]) {
    Object.assign(time, { setBy, elapsed: time.elapsed + 0.9 * DAY });
    t.equal(steady.now(), truth());
  }
});

t.test('a jump that has lasted a day is believed', async (t) => {
  const { time, truth, steady } = clocks();
  time.setBy = 7 * DAY;
  t.equal(steady.now(), truth());
  time.elapsed += DAY;
  t.equal(steady.now(), truth() + 7 * DAY);
});

t.test('small corrections, and a date that is set back, count at once', async (t) => {
  const { time, truth, steady } = clocks();
  for (time.setBy of [MINUTE, -3 * DAY]) t.equal(steady.now(), truth() + time.setBy);
});
