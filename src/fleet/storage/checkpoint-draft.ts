// A worker only drafts a checkpoint, and the event loop completes it in slices. Writing megabytes to new memory takes ten
// times as long as to used memory, because each page faults. So a large draft goes to shared memory that the worker reuses.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { copyBytes } from '../../estimator/snapshot/body.js';
import { allocateBytes, sealSnapshot } from '../../estimator/snapshot/snapshot.js';
import { asBuffer } from '../../system/byte-views.js';
import { decodeCheckpoint } from './formats.js';

/** The event loop copies or sums this many bytes in one turn. */
const SLICE_BYTES = 2 ** 18;
/** A page costs nothing until it is written, so a shared buffer starts with room for a full LiDAR map. */
const SHARED = { fromBytes: 2 ** 19, leastBytes: 2 ** 24, mostBuffers: 2 };
/** A shared buffer starts with a word that says whether its draft still waits for the event loop. */
const [FREE, TAKEN, DRAFT_AT] = [0, 1, 64];

const stateOf = (buffer: SharedArrayBuffer): Int32Array => new Int32Array(buffer, 0, 1);

/** This thread's shared buffers. */
const shared: SharedArrayBuffer[] = [];

/** Room for a draft. It must be given to `completeCheckpoint`, which frees it. */
export function allocateDraft(length: number): Uint8Array {
  if (length < SHARED.fromBytes) return allocateBytes(length);
  const free = shared.findIndex((buffer) => Atomics.load(stateOf(buffer), 0) === FREE);
  const index = free < 0 ? shared.length : free;
  if (index === SHARED.mostBuffers) return allocateBytes(length);
  if (free < 0 || shared[index].byteLength < DRAFT_AT + length)
    shared[index] = new SharedArrayBuffer(Math.max(SHARED.leastBytes, 2 * length));
  Atomics.store(stateOf(shared[index]), 0, TAKEN);
  return new Uint8Array(shared[index], DRAFT_AT, length);
}

async function takeOver(draft: Uint8Array): Promise<Uint8Array> {
  if (!(draft.buffer instanceof SharedArrayBuffer)) return draft;
  try {
    const copy = allocateBytes(draft.length);
    for (let at = 0; at < draft.length; at += SLICE_BYTES) {
      copyBytes(asBuffer(copy), at, draft.subarray(at, at + SLICE_BYTES));
      await nextTurn();
    }
    return copy;
  } finally {
    Atomics.store(stateOf(draft.buffer), 0, FREE);
  }
}

/** The checkpoint with its checksum, in memory of its own. */
export async function completeCheckpoint(id: string, draft: Uint8Array): Promise<Uint8Array> {
  const checkpoint = await takeOver(draft);
  const sealing = sealSnapshot(decodeCheckpoint(id, checkpoint).snapshot, SLICE_BYTES);
  while (!sealing.next().done) await nextTurn();
  return checkpoint;
}
