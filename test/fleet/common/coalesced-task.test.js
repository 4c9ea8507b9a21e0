import { setImmediate as nextTurn } from 'node:timers/promises';
import t from 'tap';
import { CoalescedTask } from '#src/fleet/common/coalesced-task.js';

t.test('calls during a run share one further run, which starts even if the first fails', async (t) => {
  const runs = [];
  const task = new CoalescedTask(() => new Promise((resolve, reject) => runs.push({ resolve, reject })));
  const first = task.run();
  await nextTurn();
  const later = [task.run(), task.run()];
  await nextTurn();
  t.equal(runs.length, 1, 'runs do not overlap');

  runs[0].reject(new Error('refused'));
  await t.rejects(first, /refused/);
  await nextTurn();
  runs[1].resolve('second');
  t.same(await Promise.all(later), ['second', 'second']);
  await nextTurn();
  t.equal(runs.length, 2);
});
