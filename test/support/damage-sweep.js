// Damages copies of a sessions.mdb, and opens, reads and writes each. It runs as a process, since a fault is a signal.
import fs from 'node:fs';
import path from 'node:path';
import { isIntactEntry } from '#src/fleet/storage/lmdb-entries.js';
import { openLmdbStore } from '#src/fleet/storage/lmdb-store.js';
import { PAGE, PageReader } from '#src/fleet/storage/lmdb/pages.js';
import { walk } from '#src/fleet/storage/lmdb/tree.js';
import { Random } from '#src/math/random.js';

const [source, seed, rounds] = process.argv.slice(2);
const random = new Random(Number(seed));
const below = (count) => Math.floor(random.between(0, count));
const pick = (items) => items[below(items.length)];

const pages = new PageReader(path.join(source, 'sessions.mdb'));
const { pageSize } = pages;
const [newest] = [pages.meta(0), pages.meta(1)].sort((a, b) => b.txn - a.txn);
const whole = fs.readFileSync(path.join(source, 'sessions.mdb')).subarray(0, (newest.lastPage + 1) * pageSize);
const visits = [newest.main, newest.free].flatMap((tree) => [...walk(pages, tree)]);
const overflows = visits.flatMap(({ nodes }) => nodes.flatMap(({ overflow }) => overflow?.first ?? []));
if (!visits.some(({ number }) => pages.header(number).kind === PAGE.branch)) throw new Error('the tree is too small');

const flip = (bytes, at) => ((bytes[at] ^= 1 << below(8)), bytes);
const treePage = () => pick(visits).number * pageSize;
const inNodes = (page, start) => page + start + below(pageSize - start);
const anyPage = () => below(whole.length / pageSize) * pageSize;
/** Each with the most sessions that it may cost. Most aim at what LMDB trusts, which is a small part of the file. */
const DAMAGES = {
  meta: [0, (bytes) => flip(bytes, below(2) * pageSize + below(168))],
  metaLost: [0, (bytes, at = below(2) * pageSize) => bytes.fill(0, at, at + pageSize)],
  header: [Infinity, (bytes) => flip(bytes, treePage() + below(24))],
  pointer: [1, (bytes) => flip(bytes, treePage() + 24 + below(8))],
  node: [1, (bytes, at = treePage()) => flip(bytes, inNodes(at, 24 + bytes.readUInt16LE(at + 22)))],
  overflow: [0, (bytes) => flip(bytes, pick(overflows) * pageSize + below(24))],
  anywhere: [1, (bytes) => flip(bytes, below(bytes.length))],
  pageLost: [Infinity, (bytes, at = treePage()) => bytes.fill(pick([0, 255]), at, at + pageSize)],
  misplaced: [Infinity, (bytes, at = anyPage()) => (whole.copy(bytes, treePage(), at, at + pageSize), bytes)],
  cut: [Infinity, (bytes) => bytes.subarray(0, below(pick([3 * pageSize, bytes.length, bytes.length])))],
};

/** The sessions, each with its two values. */
async function contentOf(store) {
  const read = (id) => Promise.all(['record', 'checkpoint'].map((part) => store.read(id, part)));
  return new Map(await Promise.all((await store.ids()).map(async (id) => [id, await read(id)])));
}
const isSame = (a, b) => a?.every((value, k) => value?.equals(b[k]));
const isRefused = (id, values) =>
  values.some((value, k) => value && !isIntactEntry(Buffer.from(`${['record', 'checkpoint'][k]}/${id}`), value));

const original = await openLmdbStore(source);
const truth = await contentOf(original);
await original.close();

const folder = path.join(source, 'copy');
for (let round = 0; round < rounds; round++) {
  const [kind, [mayLose, damage]] = Object.entries(DAMAGES)[round % Object.keys(DAMAGES).length];
  fs.rmSync(folder, { recursive: true, force: true });
  fs.mkdirSync(folder);
  fs.writeFileSync(path.join(folder, 'sessions.mdb'), damage(Buffer.from(whole)));
  const said = [];
  const store = await openLmdbStore(folder, (message) => said.push(message));
  const found = await contentOf(store);
  const lost = [...truth.keys()].filter((id) => !isSame(found.get(id), truth.get(id)));
  const added = [...found.keys()].filter((id) => !truth.has(id) && !isRefused(id, found.get(id)));
  const isNoticed = said.length > 0 || [...found].some(([id, values]) => isRefused(id, values));

  // Writes use the free list and free the old values' pages, and must harm no other session.
  const [ids, [, [record, checkpoint]]] = [[...found.keys()], [...truth].at(-1)];
  await Promise.all(ids.map((id, k) => (k % 3 === 0 ? store.remove(id) : undefined)));
  for (const k of [1, 2, 3]) await store.write(`new${k}`, { record, checkpoint });
  await Promise.all(ids.map((id, k) => (k % 3 === 1 ? store.write(id, { record, checkpoint }) : undefined)));
  await store.close();
  const saidLater = [];
  const again = await openLmdbStore(folder, (message) => /is damaged/.test(message) && saidLater.push(message));
  const after = await contentOf(again);
  await again.close();
  const harmed = ids.filter((id, k) => k % 3 === 2 && found.get(id)[1] && !isSame(after.get(id), found.get(id)));

  const problems = [
    lost.length > mayLose && `lost ${lost}`,
    lost.length + added.length > 0 && !isNoticed && `lost ${lost} and added ${added} without a word`,
    harmed.length > 0 && `writes harmed ${harmed}`,
    ...saidLater,
  ].filter(Boolean);
  console.log(JSON.stringify({ round, kind, lost: lost.length, added: added.length, said, problems }));
}
