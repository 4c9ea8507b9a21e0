// The storage interface, against both of its implementations; then what only a shared store must do.
import path from 'node:path';
import t from 'tap';
import { NatsServer } from '#bench/nats.js';
import { SessionMovedError } from '#src/fleet/common/errors.js';
import { openLmdbStore } from '#src/fleet/storage/lmdb-store.js';
import { NO_NATS, openNatsStore, startNats } from '../../support/nats.js';
import { dataFolder, eventually } from '../../support/server.js';

const CREATE = { mayCreate: true };
const MOVED = { message: /moving to another node/ };
const stored = (text, size = 10) => ({ record: Buffer.from(`${text}\n`), checkpoint: Buffer.alloc(size, text) });

async function holds(store, id, { record, checkpoint }) {
  const found = [await store.read(id, 'record'), await store.read(id, 'checkpoint')];
  return record.equals(found[0]) && checkpoint.equals(found[1]);
}

async function put(store, id, value) {
  await store.claim(id, CREATE);
  await store.write(id, value);
}

/** @param open gives a store on the same data each time */
async function behavesAsAStore(t, open) {
  let store = await open();
  t.same([await store.ids(), await store.has('a'), await store.read('a', 'record')], [[], false, undefined]);
  await store.claim('a', CREATE);
  t.equal(await store.count(new Set(['a'])), 1, 'a claim counts');
  await store.release('a');
  t.same(await store.ids(), [], 'and leaves nothing');

  const large = stored('large', 3.5 * 2 ** 20);
  for (const [id, value] of Object.entries({ a: stored('a'), 'A-1_': large, empty: stored('e', 0), gone: stored('g') }))
    await put(store, id, value);
  t.ok(store.owns('a'));
  await Promise.all([...'12345'].map((text) => store.write('a', stored(text, 100_000 * (6 - text)))));
  t.ok(await holds(store, 'a', stored('5', 100_000)), 'writes take effect in order');
  await Promise.all([store.write('gone', stored('again')), store.remove('gone')]);
  t.equal(store.owned, 3);
  await store.close();

  store = await open();
  t.same((await store.ids()).sort(), ['A-1_', 'a', 'empty']);
  t.equal(await store.count(new Set()), 3);
  t.ok(await holds(store, 'A-1_', large), 'larger than a NATS message');
  t.ok(await holds(store, 'empty', stored('e', 0)));
  t.same([await store.has('gone'), await store.read('gone', 'checkpoint')], [false, undefined]);
  await put(store, 'gone', stored('back'));
  t.ok(await holds(store, 'gone', stored('back')));
  await store.close();
}

t.test('LMDB', (t) => {
  const folder = dataFolder();
  return behavesAsAStore(t, () => openLmdbStore(folder));
});

t.test('NATS', { skip: NO_NATS }, async (t) => {
  const nats = await startNats(t);
  const opener = (t, cluster) => () => openNatsStore(t, { nats: nats.url, cluster, leaseSeconds: 60 });
  await t.test('is a store', (t) => behavesAsAStore(t, opener(t, 'plain')));

  await t.test('nodes that found a cluster at the same instant all join it', async (t) => {
    for (let round = 0; round < 8; round++) {
      const open = () => openNatsStore(t, { nats: nats.url, cluster: `new${round}`, natsMaxBytes: 2 ** 20 });
      await t.resolves(Promise.all(Array.from({ length: 4 }, open)));
    }
  });

  await t.test('of nodes that claim a session at once, one gets it', async (t) => {
    const stores = await Promise.all(Array.from({ length: 4 }, opener(t, 'race')));
    for (const id of 'abcdef') {
      const results = await Promise.allSettled(stores.map((store) => store.claim(id, CREATE)));
      t.equal(results.filter(({ reason }) => reason instanceof SessionMovedError).length, 3);
      t.equal(stores.filter((store) => store.owns(id)).length, 1);
    }
  });

  await t.test('a node that has lost its lease cannot write, even if it does not know', async (t) => {
    const open = opener(t, 'fence');
    const [old, heir] = [await open(), await open()];
    for (const id of ['r', 'd']) for (const text of 'ab') await put(old, id, stored(text));
    await nats.client.request('$O.fence-checkpoints.C.r.cut-short', 'by a crash');
    await t.rejects(heir.claim('r', CREATE), MOVED);
    await (await nats.bucket('fence-leases')).delete(old.node);
    for (const id of ['r', 'd']) await heir.claim(id, CREATE);
    t.ok(old.owns('r'), 'by its own clock');
    await t.rejects(old.write('r', stored('stale')), MOVED);
    await t.rejects(old.remove('d'), MOVED);
    t.notOk(old.owns('r'));
    for (const id of ['r', 'd']) t.ok(await holds(heir, id, stored('b')));

    await heir.write('r', stored('c'));
    const objects = await nats.objects('fence');
    t.equal((await objects.status()).streamInfo.state.messages, 4, 'a chunk and its description for each');
    for (const id of ['r', 'd']) await heir.remove(id);
    t.equal((await objects.status()).streamInfo.state.messages, 0, 'no object or marker is left');
    t.equal((await (await nats.bucket('fence-sessions')).status()).values, 0);
  });

  await t.test('a session that a later release has stored is left alone', async (t) => {
    const store = await opener(t, 'later')();
    const bucket = await nats.bucket('later-sessions');
    const revision = await bucket.put('r', '{"formats": {"snapshot": 99}}\n{}');
    await t.rejects(store.claim('r', CREATE), { code: 'unavailable', message: /later release .snapshot format 99/ });
    t.equal((await bucket.get('r')).revision, revision);
  });

  await t.test('a full JetStream is a refusal, which keeps the last checkpoint, and not an outage', async (t) => {
    const config = path.join(t.testdir({ conf: 'jetstream { max_file_store: 2MB }' }), 'conf');
    const small = await new NatsServer(['-c', config]).start();
    const store = await openNatsStore(t, { nats: small.url });
    t.teardown(() => small.stop());
    await put(store, 'r', stored('a'));
    await t.rejects(store.write('r', stored('b', 3 * 2 ** 20)), { name: 'JetStreamApiError' });
    t.ok(await holds(store, 'r', stored('a')));
    await eventually(() =>
      store.write('r', stored('b')).then(
        () => true,
        () => false,
      ),
    );
    // Many times its size, which NATS 2.9.10 refuses if old checkpoints are purged.
    for (let k = 0; k < 50; k++) await store.write('r', stored('b', 100_000));
    await store.write('r', stored('c'));
    t.ok(await holds(store, 'r', stored('c')));

    let count = 0;
    while (
      await put(store, `s${count}`, stored('s', 20_000)).then(
        () => true,
        () => false,
      )
    )
      count++;
    t.ok(count > 20);
    const late = await openNatsStore(t, { nats: small.url });
    t.ok(await late.has('r'), 'leases still work');
    await store.remove('s0');
    t.notOk(await late.has('s0'));
    await Promise.all([store.close(), late.close()]);
  });
});
