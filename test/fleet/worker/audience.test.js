import t from 'tap';
import { Audience } from '#src/fleet/worker/audience.js';
import { Outbox } from '#src/fleet/worker/outbox.js';

t.test('a pose is built only when wanted, and encoded once for each encoding', async (t) => {
  const outbox = new Outbox();
  const audience = new Audience('a', outbox);
  let builds = 0;
  const publish = (time) => audience.publish('pose', () => ({ build: ++builds }), time);
  audience.add(0, { sessions: ['b'] });
  audience.add(1, { topics: ['health'] });
  publish(0);
  t.equal(builds, 0);

  audience.add(2, { rate: 1, topics: ['pose', 'pose'] });
  audience.add(3, { rate: 1, encoding: 'msgpack' });
  audience.add(4, { rate: 1, sessions: ['a'] });
  publish(0.01);
  publish(0.02);
  t.equal(builds, 1);
  t.same(
    outbox.take().addresses.map(({ subscribers }) => subscribers),
    [[2, 4], [3]],
  );

  [2, 3, 4].forEach((subscriber) => audience.remove(subscriber));
  publish(5);
  t.equal(outbox.take(), undefined);
});
