// The longest that one packet or request holds its thread, for input at the limits.
import { commandOf, exitOnSignals } from '../command.js';
import { DECODING } from './decoding.js';
import { ESTIMATING } from './estimating.js';
import { SERVING } from './serving.js';

const words = commandOf('bench:limits')
  .argument('[words...]', 'run only the cases whose names hold one of these')
  .parse().args;
exitOnSignals();
const cases: Record<string, () => object | Promise<object>> = { ...DECODING, ...ESTIMATING, ...SERVING };
for (const [name, run] of Object.entries(cases)) {
  if (words.length === 0 || words.some((word) => name.includes(word))) console.log(name, JSON.stringify(await run()));
}
