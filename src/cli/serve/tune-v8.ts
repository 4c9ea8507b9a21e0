import { setFlagsFromString } from 'node:v8';

const FLAGS = [
  // Every core has a worker, so a collector that calls on the others only takes their time.
  '--no-parallel-scavenge',
  // It doubles the code of the many short loops, and gains them nothing.
  '--no-turbo-loop-peeling',
  // Inlined, `map` makes another kind of list than it did before, and all code that reads the list is compiled again.
  '--no-turbo-inline-array-builtins',
  // Past the vector functions, inlining only compiles the same code once more for every caller.
  '--max-inlined-bytecode-size-cumulative=200',
  // Left alone, a worker's heap creeps up for many minutes, to four times what is alive.
  '--heap-growing-percent=60',
];

/** For a process that is ours alone; a library must not do this. */
export function tuneV8(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
}
