import { setImmediate as nextTurn } from 'node:timers/promises';
import t from 'tap';
import { Pacer } from '#src/fleet/pool/pacer.js';

/** A pacer whose posts each carry one frame of the session that `send` was last given. */
function paced() {
  const posts = [];
  let key;
  const pacer = new Pacer(() => pacer.count(posts[posts.push(key) - 1], 1));
  const send = (session, isUrgent = false) => ((key = session), pacer.request(isUrgent), nextTurn());
  return { posts, send };
}

t.test('frames of several sessions gather, but not a request or a lone robot', async (t) => {
  let endGathering;
  t.capture(globalThis, 'setTimeout', (callback) => ((endGathering = callback), { refresh() {} }));
  const { posts, send } = paced();
  await send(1);
  await send(2);
  await send(3);
  const held = [...posts];
  await send(3, true);
  await send(3);
  endGathering();
  await nextTurn();
  await send(3);
  await send(3);
  t.same(held, [1]);
  t.same(posts, [1, 3, 3, 3, 3]);
});
