import t from 'tap';
import { StreamMerge } from '#src/fleet/worker/stream-merge.js';

const LEAD = 0.5;

/** A robot whose streams have each sent up to the given stamp. Packets are bare stamps. */
function robot(stamps) {
  const merge = new StreamMerge(Object.entries(stamps), () => ({
    stamps: [],
    get isEmpty() {
      return this.stamps.length === 0;
    },
    nextStamp() {
      return this.stamps[0];
    },
  }));
  const processed = [];
  const process = (stream, stamp) => (merge.note(stream, stamp), processed.push(`${stream} ${stamp}`));
  function release() {
    for (let held; (held = merge.next(LEAD));) process(held.stream, held.stamps.shift());
    return processed.splice(0);
  }
  return {
    merge,
    send(stream, ...packets) {
      const held = merge.heldOf(stream);
      if (held) Object.assign(held, { stream }).stamps.push(...packets);
      else for (const stamp of packets) process(stream, stamp);
      return release();
    },
    wait(seconds) {
      for (let k = 0; k < Math.round(8 * seconds); k++) merge.tick(1 / 8);
      return release();
    },
  };
}

t.test('a resumed stream waits for the others, and then all go in the order of their stamps', async (t) => {
  const { merge, send, wait } = robot({ imu: 0, lidar: 0 });
  merge.open('imu');
  t.same(send('imu', 0.25, 1, 2, 3), ['imu 0.25']);
  t.same(wait(4), []);
  merge.open('lidar');
  t.same(wait(1), []);
  t.same(send('lidar', 0.75, 1.75, 1e9, 2.75), [
    ...['lidar 0.75', 'imu 1', 'lidar 1.75', 'lidar 1000000000', 'imu 2', 'lidar 2.75', 'imu 3'],
  ]);
});

t.test('a stream that never returns is waited for once, for 5 s', async (t) => {
  const { merge, send, wait } = robot({ imu: 0, lidar: 0 });
  merge.open('imu');
  t.same([send('imu', 1), wait(4.5), wait(0.5)], [[], [], ['imu 1']]);
  wait(2);
  t.notOk(merge.isActive);
  merge.open('imu');
  t.same(send('imu', 9), ['imu 9']);
});

t.test('nobody waits for a stream that was closed or long silent, and a new stream waits for none', async (t) => {
  const { merge, send } = robot({ imu: 20, closed: 20, silent: 5 });
  merge.close('closed');
  merge.open('imu');
  t.same(send('imu', 25), ['imu 25']);
  t.ok(merge.open('new'), 'a checkpoint must know of both');
  t.same(send('new', 30), ['new 30']);
});

t.test('live packets do not wait', async (t) => {
  const kept = robot({ imu: 0, lidar: 0 });
  kept.merge.open('lidar');
  t.same(kept.send('imu', 8), ['imu 8'], 'on a socket that was never lost');

  const { merge, send, wait } = robot({ imu: 0, gnss: 0 });
  for (const stream of ['imu', 'gnss']) merge.open(stream);
  const held = [];
  for (let now = 0; now < 6; now += 1 / 8, wait(1 / 8)) {
    if (now % 1 === 0) send('gnss', now - 0.25);
    if (send('imu', now).length === 0) held.push(now);
  }
  t.same(held, [], 'for a slow and late sensor');
  t.notOk(merge.isActive, 'and the merge ends');
});
