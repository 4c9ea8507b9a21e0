import { setFlagsFromString } from 'node:v8';

const FLAGS = [
  // Every core has a worker, so a collector that calls on the others only takes their time.
  '--no-parallel-scavenge',
  // An inlined map() returns another kind of array than the interpreted one, and its callers are then compiled anew.
  '--no-turbo-inline-array-builtins',
  // It doubles the code of the many short loops, and gains them nothing.
  '--no-turbo-loop-peeling',
];

/** For a process that is ours alone; a library must not do this. */
export function tuneV8(): void {
  for (const flag of FLAGS) setFlagsFromString(flag);
}
