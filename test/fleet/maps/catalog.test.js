// Both stores under the catalog of maps, in the orders of events that a race gives only by chance.
import { createHash } from 'node:crypto';
import t from 'tap';
import { openLmdbStore } from '#src/fleet/storage/lmdb-store.js';
import { MapCatalog } from '#src/fleet/storage/map-catalog.js';
import { NO_NATS, openNatsStore, startNats } from '../../support/nats.js';
import { dataFolder } from '../../support/server.js';

function mapOf(text) {
  const part = { content: Buffer.from(text), sha256: createHash('sha256').update(text).digest('hex') };
  const bounds = { least: [0, 0, 0], most: [1, 1, 0] };
  return { version: 1, hash: part.sha256, kind: 'grid', bounds, sigma: 0.1, settings: {}, file: part, image: part };
}

async function behavesAsACatalog(t, { maps }) {
  const catalog = new MapCatalog(maps);
  const puts = await Promise.all(['one', 'two', 'three'].map((text) => catalog.put('a', mapOf(text))));
  t.equal(puts.filter(({ isNew }) => isNew).length, 1);
  let found = await catalog.find('a');
  t.ok(await catalog.isIntact(found.record));
  t.equal((await maps.objects.list()).length, 2, 'the losers left nothing');

  t.ok(await catalog.addUser('a', 'late'));
  t.notOk(await catalog.delete('a', found), 'a deletion that looked before the user came');
  t.same(await Promise.all(['x', 'y'].map((id) => catalog.addUser('a', id))), [true, true]);
  for (const id of ['late', 'x', 'y']) await catalog.removeUser('a', id);
  t.ok(await catalog.delete('a', await catalog.find('a')));
  t.notOk(await catalog.addUser('a', 'later'));
  t.same([await catalog.users(), await catalog.all(), await maps.objects.list()], [new Map(), new Map(), []]);

  await maps.put('map.b', Buffer.from('{"version":99}'));
  found = await catalog.find('b');
  t.match(found.record.message, /later release/);
  const young = `c.hash.${Date.now()}-a.file`;
  for (const name of ['b.hash.1-a.file', 'c.hash.1-a.file', young]) await maps.objects.write(name, Buffer.from('x'));
  await catalog.removeOrphans();
  t.same((await maps.objects.list()).sort(), ['b.hash.1-a.file', ...(maps.uploadMs > 0 ? [young] : [])]);
}

t.test('in a data folder', async (t) => {
  const store = await openLmdbStore(dataFolder());
  t.teardown(() => store.close());
  await behavesAsACatalog(t, store);
});

t.test('in NATS', { skip: NO_NATS }, async (t) =>
  behavesAsACatalog(t, await openNatsStore(t, { nats: (await startNats(t)).url })),
);
