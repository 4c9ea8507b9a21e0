import t from 'tap';
import { MESSAGE_EXAMPLES } from '#src/protocol/examples.js';
import { Subscribers } from '#src/fleet/worker/subscribers.js';
import { unpackReport } from '#src/fleet/messages/packed-report.js';
import { Outbox } from '#src/fleet/worker/outbox.js';

t.test('a pose is built only when wanted, and encoded once for each encoding', async (t) => {
  const outbox = new Outbox();
  const subscribers = new Subscribers('a', outbox);
  let builds = 0;
  const publish = (time) => subscribers.wantPose(time) && (builds++, subscribers.publishPose(MESSAGE_EXAMPLES.pose));
  subscribers.add(0, { sessions: ['b'] });
  subscribers.add(1, { topics: ['health'] });
  publish(0);
  t.equal(builds, 0);

  subscribers.add(2, { rate: 1, topics: ['pose', 'pose'] });
  subscribers.add(3, { rate: 1, encoding: 'msgpack' });
  subscribers.add(4, { rate: 1, sessions: ['a'] });
  publish(0.01);
  publish(0.02);
  t.equal(builds, 1);
  t.same(
    unpackReport(outbox.take()).publications.map((publication) => publication.subscribers),
    [[2, 4], [3]],
  );

  [2, 3, 4].forEach((subscriber) => subscribers.remove(subscriber));
  publish(5);
  t.equal(outbox.take(), undefined);
});
