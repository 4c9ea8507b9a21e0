// What stored maps cost a real server.
import { commandOf, exitOnSignals, runParts } from '../command.js';
import { measureMemory } from './memory.js';
import { measureStalls } from './stalls.js';

const PARTS = {
  memory: async () => console.table([await measureMemory('laser'), await measureMemory('lidar')]),
  stalls: async () => console.table(await measureStalls()),
};

exitOnSignals();
await runParts(commandOf('bench:map-serving', PARTS).parse(), PARTS);
