import t from 'tap';
import { FairQueue } from '#src/fleet/worker/fair-queue.js';

/** The names of the jobs in the next turns. No job ends. */
function turns(queue, count) {
  let order = '';
  for (let turn = 0; turn < count; turn++) {
    queue.serve(({ name, milliseconds }) => ((order += name), { milliseconds, done: false }));
  }
  return order;
}

t.test('sessions share time, not turns', async (t) => {
  const queue = new FairQueue();
  queue.add(0, { name: 'H', milliseconds: 12 });
  queue.add(1, { name: 'l', milliseconds: 4 });
  t.equal(turns(queue, 8), 'HlllHlll');
  queue.forget(1);
  t.equal(turns(queue, 2), 'HH');
});

t.test('a session that was idle goes first, but has not saved up', async (t) => {
  const queue = new FairQueue();
  queue.add(0, { name: 'a', milliseconds: 4 });
  turns(queue, 1000);
  queue.add(1, { name: 'B', milliseconds: 4 });
  t.equal(turns(queue, 7), 'BBBaBaB');
});

t.test('a new batch does not clear a debt', async (t) => {
  const queue = new FairQueue();
  queue.add(0, {});
  queue.serve(() => ({ milliseconds: 20, done: true }));
  t.equal(queue.size, 0);
  queue.add(0, { name: 'H', milliseconds: 20 });
  queue.add(1, { name: 'l', milliseconds: 4 });
  t.equal(turns(queue, 6), 'lllllH');
});
