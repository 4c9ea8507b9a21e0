// The longest that one packet or request holds its thread, for input at the limits.
// Usage: npm run bench:limits [-- WORDS], for the cases whose names hold one of the words.
import { DECODING } from './decoding.js';
import { ESTIMATING } from './estimating.js';
import { SERVING } from './serving.js';

const words = process.argv.slice(2);
const cases: Record<string, () => object | Promise<object>> = { ...DECODING, ...ESTIMATING, ...SERVING };
for (const [name, run] of Object.entries(cases)) {
  if (words.length === 0 || words.some((word) => name.includes(word))) console.log(name, JSON.stringify(await run()));
}
