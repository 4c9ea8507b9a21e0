// What syncing adds to a checkpoint on this disk: the five writes that NATS makes for one, with and without a sync each.
import { closeSync, fsyncSync, openSync, writeSync } from 'node:fs';
import path from 'node:path';
import { median } from '#src/math/statistics.js';
import { round } from '../measure.js';
import { emptyFolder } from '../server.js';

const CHECKPOINTS = 200;
/** Its one chunk, the object's description, the session's key, and the deletions of the last chunk and description. */
const WRITES = [200_000, 300, 6000, 30, 30].map((bytes) => Buffer.alloc(bytes, 1));

export function sync(): void {
  for (const isSynced of [false, true]) {
    const file = openSync(path.join(emptyFolder(), 'blocks'), 'a');
    const times = Array.from({ length: CHECKPOINTS }, () => {
      const began = performance.now();
      for (const bytes of WRITES) {
        writeSync(file, bytes);
        if (isSynced) fsyncSync(file);
      }
      return performance.now() - began;
    });
    closeSync(file);
    console.log(
      JSON.stringify({ isSynced, medianMs: round(median(times), 2), longestMs: round(Math.max(...times), 1) }),
    );
  }
}
