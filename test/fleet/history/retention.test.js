import { jetstreamManager } from '@nats-io/jetstream';
import { setTimeout as sleep } from 'node:timers/promises';
import t from 'tap';
import { Membership, natsHistoryStore } from '#src/fleet/cluster/index.js';
import { Archive } from '#src/fleet/history/archive.js';
import { nameOf, summaryOf } from '#src/fleet/history/block.js';
import { BlockOutbox } from '#src/fleet/history/block-outbox.js';
import { lmdbHistoryStore } from '#src/fleet/history/lmdb-history-store.js';
import { fairShare, sweep } from '#src/fleet/history/retention.js';
import { OBSERVER } from '../../support/history.js';
import { NO_NATS, startNats } from '../../support/nats.js';
import { dataFolder } from '../../support/server.js';

const range = (from, to) => Array.from({ length: to - from }, (_, k) => from + k);
const blocks = (from, to, size = 100) =>
  range(from, to).map((key) => ({
    name: nameOf({ key, since: key, until: key, from: -1, to: 1, poses: 1, events: 0, bytes: size }),
    bytes: Buffer.alloc(size, key),
  }));
const keysOf = async (store, id) => (await store.list(id)).sort().map((name) => summaryOf(name).key);

t.test('the fair share', async (t) => {
  t.equal(fairShare([10, 500, 30, 200], 240), 100);
  t.equal(fairShare([10, 20], 30), Infinity);
});

const STORES = {
  LMDB: () => lmdbHistoryStore(dataFolder()),
  async JetStream(t, nats) {
    const settings = { nats: (nats ?? (await startNats(t))).url, historyBytes: 1e6 };
    const membership = await Membership.prepare(settings);
    t.teardown(() => membership.leave());
    await membership.join();
    return natsHistoryStore(membership, settings);
  },
};

for (const [name, open] of Object.entries(STORES))
  t.test(
    `${name}: the oldest blocks of the largest session go first`,
    { skip: name !== 'LMDB' && NO_NATS },
    async (t) => {
      const store = await open(t);
      t.teardown(() => store.close());
      t.strictSame([await store.sessions(), await store.list('a'), await store.read('a', 'x')], [[], [], undefined]);
      await store.remove('a');
      await store.write('a', blocks(1, 6));
      await store.write('a', blocks(4, 6));
      await store.write('a-1', blocks(10, 1100));
      await store.write('a0', blocks(20, 22));
      t.strictSame((await store.sessions()).sort(), ['a', 'a-1', 'a0']);
      t.strictSame(await keysOf(store, 'a-1'), range(10, 1100));
      t.same([...(await store.read('a', blocks(3, 4)[0].name))], Array(100).fill(3));

      t.strictSame(await sweep(store, { since: 3, bytes: 100_000 }), { bytes: 100_000, expired: 2, evicted: 95 });
      t.strictSame(await keysOf(store, 'a'), [3, 4, 5]);
      t.strictSame(await keysOf(store, 'a-1'), range(105, 1100));
      await store.remove('a');
      t.strictSame((await store.sessions()).sort(), ['a-1', 'a0']);
    },
  );

t.test('JetStream gets the room of removed blocks back', { skip: NO_NATS }, async (t) => {
  const nats = await startNats(t);
  const [store, manager] = [await STORES.JetStream(t, nats), await jetstreamManager(nats.client)];
  const usedBytes = async () => (await manager.getAccountInfo()).storage;
  await store.write('a', blocks(1, 21, 8000));
  t.ok((await usedBytes()) > 160_000);
  await sweep(store, { since: 11, bytes: Infinity });
  t.ok((await usedBytes()) < 88_000, 'after a sweep');
  await store.remove('a');
  t.ok((await usedBytes()) < 8000, "after the session's deletion");

  await store.write('b', blocks(1, 4));
  await manager.streams.update('KV_mins-history', { deny_delete: true });
  await store.remove('b');
  t.strictSame([await store.list('b'), await store.sessions()], [[], []], 'a bucket that denies deleting is purged');
});

t.test('a block is written only once its checkpoint is stored, and few wait for long', async (t) => {
  const archive = new Archive(lmdbHistoryStore(dataFolder()), { historyDays: 36_500 }, OBSERVER);
  t.teardown(() => archive.close());
  const outbox = new BlockOutbox('a', archive);
  await outbox.take(blocks(1, 3), false);
  t.strictSame([outbox.settledKey, await keysOf(archive.store, 'a')], [0, []]);
  await outbox.take(blocks(1, 4), true);
  t.strictSame([outbox.settledKey, await keysOf(archive.store, 'a')], [3, [1, 2, 3]]);
  await outbox.take(blocks(4, 2062), false);
  t.strictSame([outbox.settledKey, archive.counts.dropped], [13, 10]);
});

t.test("blocks that reach beyond a restored backup's checkpoint are replaced", async (t) => {
  const archive = new Archive(lmdbHistoryStore(dataFolder()), { historyDays: 36_500 }, OBSERVER);
  t.teardown(() => archive.close());
  await archive.write('a', blocks(1, 6));
  await new BlockOutbox('a', archive).take([...blocks(2, 3), ...blocks(3, 4, 120)], true);
  t.strictSame(await keysOf(archive.store, 'a'), [1, 2, 3]);
});

t.test('writing keeps the store within its size', async (t) => {
  const archive = new Archive(lmdbHistoryStore(dataFolder()), { historyBytes: 1e5, historyDays: 36_500 }, OBSERVER);
  t.teardown(() => archive.close());
  await archive.write('quiet', blocks(1, 3, 8000));
  await archive.write('busy', blocks(5, 50, 8000));
  await archive.sweep();
  t.strictSame([await keysOf(archive.store, 'quiet'), await keysOf(archive.store, 'busy')], [[1, 2], range(41, 50)]);
});

t.test('a deletion that has no time left does not wait for a store that hangs', async (t) => {
  const archive = new Archive({ remove: () => new Promise(() => {}) }, {}, OBSERVER);
  // Timers fire in the order of their deadlines, however slow the machine is.
  const first = await Promise.race([archive.remove('a', -1).then(() => 'removal'), sleep(500, 'timer')]);
  t.equal(first, 'removal');
});
