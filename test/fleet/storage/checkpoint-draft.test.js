import t from 'tap';
import { decodeSnapshot, draftSnapshot, encodeSnapshot } from '#src/estimator/snapshot/snapshot.js';
import { allocateDraft, completeCheckpoint } from '#src/fleet/storage/checkpoint-draft.js';
import { checkpointHeader, decodeCheckpoint } from '#src/fleet/storage/formats.js';

const prefix = checkpointHeader('r', [['robot', 7]]);
const draftOf = (memory) => draftSnapshot(memory, { prefix, allocate: allocateDraft });
const memoryOf = (length, value) => ({ numbers: new Float64Array(length).fill(value) });

t.test('drafts that wait together complete to the bytes of a snapshot, whatever happens to the memory', async (t) => {
  const memories = [memoryOf(10, 1), memoryOf(1e5, 2), memoryOf(2e5, 3), memoryOf(1e5, 4)];
  const wanted = memories.map((memory) => encodeSnapshot(memory, prefix));
  const drafts = memories.map(draftOf);
  t.strictSame(
    drafts.map(({ buffer }) => buffer instanceof SharedArrayBuffer),
    [false, true, true, false],
  );
  t.throws(() => decodeSnapshot(decodeCheckpoint('r', drafts[0]).snapshot), /damaged/, 'a draft is no snapshot');
  for (const { numbers } of memories) numbers.fill(0);
  const checkpoints = await Promise.all(drafts.map((draft) => completeCheckpoint('r', draft)));
  const next = draftOf(memoryOf(1e5, 5));
  t.equal(next.buffer, drafts[1].buffer, 'a shared buffer is used again');
  checkpoints.forEach((checkpoint, k) => t.equal(Buffer.compare(checkpoint, wanted[k]), 0));
  await completeCheckpoint('r', next);
  const huge = await completeCheckpoint('r', draftOf(memoryOf(2.2e6, 6)));
  t.equal(decodeSnapshot(decodeCheckpoint('r', huge).snapshot).numbers.at(-1), 6, 'and replaced if it is too small');
});

t.test('typed arrays keep what they share, and lose only the room beyond their ends', async (t) => {
  const roomy = Float64Array.from({ length: 1000 }, (_, k) => k);
  const [head, middle] = [roomy.subarray(0, 4), roomy.subarray(2, 6)];
  const memory = { head, again: head, middle, none: new Int32Array(0), bytes: Uint8Array.of(1, 2, 3) };
  const restored = decodeSnapshot(encodeSnapshot(memory));
  t.strictSame(restored, memory);
  t.ok(restored.again === restored.head && restored.middle.buffer === restored.head.buffer);
  t.equal(restored.head.buffer.byteLength, 48);
});
