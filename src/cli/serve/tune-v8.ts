import { setFlagsFromString } from 'node:v8';

// These steer only the compiler's and the collector's own work. No hot code depends on them.
const FLAGS = [
  // Every core has a worker, so a collector that calls on the others only takes their time.
  '--no-parallel-scavenge',
  // It doubles the code of the many short loops, and gains them nothing.
  '--no-turbo-loop-peeling',
  // Inlined, `map` makes another kind of list than it did before, and all code that reads the list is compiled again.
  '--no-turbo-inline-array-builtins',
  // Left alone, a heap creeps up to four times what is alive. With much less room than this, the buffers that pass
  // through the event loop start a full collection every second or two.
  '--heap-growing-percent=150',
];

/** For a process that is ours alone; a library must not do this. */
export function tuneV8(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
}
