// Buckets that somebody else has made, or has left tombstones in.
import { jetstreamManager } from '@nats-io/jetstream';
import t from 'tap';
import { NO_NATS, openNatsStore, startNats } from '../../support/nats.js';

const STORED = { record: Buffer.from('{}'), checkpoint: Buffer.from('abc') };

t.test('buckets that were made beforehand', { skip: NO_NATS }, async (t) => {
  const nats = await startNats(t);
  const { streams } = await jetstreamManager(nats.client);
  const usual = { discard: 'new', allow_rollup_hdrs: true, allow_direct: true };
  const addBucket = (name, config) =>
    streams.add({ name: `KV_${name}`, subjects: [`$KV.${name}.>`], max_msgs_per_subject: 1, ...usual, ...config });
  const open = (t, cluster) => openNatsStore(t, { nats: nats.url, cluster, natsMaxBytes: 2 ** 24 });

  for (const [cluster, config] of Object.entries({ denying: { deny_delete: true }, deep: { max_msgs_per_subject: 5 } }))
    await t.test(`what is deleted from a ${cluster} one is gone`, async (t) => {
      for (const name of ['sessions', 'maps']) await addBucket(`${cluster}-${name}`, config);
      const objects = `${cluster}-checkpoints`;
      await streams.add({ name: `OBJ_${objects}`, subjects: [`$O.${objects}.>`], ...usual, deny_delete: true });
      const sessions = await nats.bucket(`${cluster}-sessions`);
      await sessions.put('left', '');
      await sessions.delete('left');

      const store = await open(t, cluster);
      await store.claim('r', { mayCreate: true });
      for (let k = 0; k < 3; k++) await store.write('r', STORED);
      t.same(await store.ids(), ['r']);
      await store.remove('r');
      await store.maps.put('map.m', Buffer.of(1), 0);
      await store.maps.delete('map.m');
      t.same([await store.count(), await store.has('r'), await store.maps.keys('map.')], [0, false, []]);
      t.equal((await streams.info(`OBJ_${objects}`)).state.messages, 0);
    });

  await t.test('one that would lose data is refused', async (t) => {
    await addBucket('a-leases');
    await t.rejects(open(t, 'a'), /KV_a-leases has no TTL.*remove the bucket/);
    await addBucket('b-sessions', { max_age: 3600e9 });
    await t.rejects(open(t, 'b'), /KV_b-sessions has a TTL/);
    await addBucket('c-maps', { discard: 'old', max_bytes: 2 ** 20 });
    await t.rejects(open(t, 'c'), /KV_c-maps discards old messages/);
  });
});
