// Puts every kind of fault into every sensor of several simulated robots, and prints what becomes of the pose.
import { average, median } from '#src/math/statistics.js';
import { commandOf, parseCount, printHeadings, printRow } from '../command.js';
import { percent } from '../measure.js';
import { allCases, type Result, runCase } from './run.js';

/** A run is about as good as without the sensor if its error is within this factor and these metres of that run's. */
const AS_GOOD = { factor: 2, metres: 0.2 };

const command = commandOf('bench:faults')
  .argument('[words...]', 'run only the cases whose rig, sensor or fault is each of these')
  .option('--seeds <n>', 'runs of each case', parseCount, 3)
  .option('--events', 'print the events of each run')
  .parse();
const { seeds, events } = command.opts<{ seeds: number; events?: boolean }>();
const cases = allCases().filter((each) => command.args.every((word) => Object.values(each).includes(word)));
if (cases.length === 0) command.error('No case has all of these words. Give the names of a rig, a sensor or a fault.');

const isAsGood = ({ error, without }: Result): boolean => error <= AS_GOOD.factor * without + AS_GOOD.metres;

printHeadings([
  'rig',
  'sensor',
  'fault',
  'error, m',
  'without it, m',
  'as good',
  'named',
  'over 5σ',
  'resets',
  'wrongly blamed',
]);
const all = cases.flatMap((each) => {
  const listen = events ? (_: unknown, line: string): void => console.log(`    ${line}`) : undefined;
  const results = Array.from({ length: seeds }, (_, k) => runCase({ ...each, seed: k + 1 }, listen));
  const mean = (key: 'error' | 'without' | 'overconfident' | 'resets'): number =>
    average(results.map((result) => result[key]));
  const count = (holds: (result: Result) => boolean): string => `${results.filter(holds).length}/${seeds}`;
  const blames = [...new Set(results.flatMap(({ falseBlames }) => falseBlames))].join(', ');
  printRow([
    ...Object.values(each),
    mean('error').toFixed(2),
    mean('without').toFixed(2),
    count(isAsGood),
    count(({ isNamed }) => isNamed),
    percent(mean('overconfident')),
    mean('resets').toFixed(1),
    blames,
  ]);
  return results;
});

const share = (holds: (result: Result) => boolean): string => percent(all.filter(holds).length / all.length);
console.log(`
Of ${all.length} runs, ${share(isAsGood)} are about as good as without the sensor, ${share(({ isNamed }) => isNamed)} name it, and ${share(({ falseBlames }) => falseBlames.length > 0)} also name another.
The median error is ${median(all.map(({ error, without }) => error / without)).toFixed(2)} times that without the sensor. ${percent(average(all.map(({ overconfident }) => overconfident)))} of the tracking poses are over 5 sigmas off.`);
