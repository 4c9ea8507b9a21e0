// What stored maps cost a real server. The words `memory` and `stalls` pick a part.
import { measureMemory } from './memory.js';
import { measureStalls } from './stalls.js';

const words = process.argv.slice(2);
const isWanted = (part: string): boolean => words.length === 0 || words.includes(part);

if (isWanted('memory')) console.table([await measureMemory('laser'), await measureMemory('lidar')]);
if (isWanted('stalls')) console.table(await measureStalls());
