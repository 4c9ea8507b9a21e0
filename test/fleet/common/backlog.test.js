import t from 'tap';
import { Backlog } from '#src/fleet/common/backlog.js';

const item = (session, topic, mark, size = 1) => ({ session, topic, bytes: new Uint8Array(size).fill(mark) });

function drain(backlog) {
  const marks = [];
  for (let bytes; (bytes = backlog.take()?.bytes);) marks.push(bytes[0]);
  return marks;
}

t.test('a short wait loses nothing', async (t) => {
  const backlog = new Backlog();
  backlog.add([item('a', 'pose', 1), item('a', 'pose', 2)], 0);
  backlog.add([item('a', 'pose', 3)], 1900);
  t.same(drain(backlog), [1, 2, 3]);
});

t.test("after a long wait each session's newest pose and health win, and events stay, in order", async (t) => {
  const backlog = new Backlog();
  backlog.add([item('a', 'pose', 1), item('b', 'pose', 2), item('a', 'events', 3), item('a', 'health', 4)], 0);
  backlog.add([item('a', 'events', 5), item('a', 'health', 6), item('a', 'pose', 7)], 2100);
  t.same(drain(backlog), [2, 3, 5, 6, 7]);
  t.notOk(backlog.overflowed);
});

t.test('a burst is bounded in bytes', async (t) => {
  for (const topic of ['pose', 'events']) {
    const backlog = new Backlog();
    for (let mark = 1; mark <= 33; mark++) backlog.add([item('a', topic, mark, 2 ** 20)], 0);
    t.equal(backlog.overflowed, topic === 'events');
    if (topic === 'pose') t.same(drain(backlog), [33]);
  }
});
