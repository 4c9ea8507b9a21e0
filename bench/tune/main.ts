// Makes mistakes in the rigs of simulated robots, and prints what the live patch and mins tune make of each.
import { commandOf, parseCount, printHeadings, printRow } from '../command.js';
import { CASES } from './cases.js';
import { type Result, runCase } from './run.js';

/** A rig is as good as the true one if its error is within this factor and these metres of that one's. */
const AS_GOOD = { factor: 2, metres: 0.05 };

const command = commandOf('bench:tune')
  .argument('[words...]', 'run only the cases whose robot or mistake has each of these')
  .option('--seed <n>', "of the sensors' noise", parseCount, 1)
  .option('--seconds <n>', 'of each recording', parseCount, 60)
  .option('--changes', 'print the patch and the repairs')
  .parse();
const { seed, seconds, changes } = command.opts<{ seed: number; seconds: number; changes?: boolean }>();
const cases = CASES.filter(({ robot, mistake }) =>
  command.args.every((word) => robot === word || mistake.includes(word)),
);
if (cases.length === 0) command.error('No case has all of these words. Give the name of a robot or of a mistake.');

const metres = (error?: number): string => (error === undefined ? '' : String(Number(error.toPrecision(2))));

printHeadings([
  'robot',
  'mistake',
  'as stated, m',
  'patched, m',
  'patch at, s',
  'tuned, m',
  'true rig, m',
  'changes',
  'tuning, s',
]);
const results: (Result & { isRight: boolean })[] = [];
for (const each of cases) {
  const result = await runCase(each, seed, seconds);
  const { errors, patch, repairs } = result;
  results.push({ ...result, isRight: each.mistake === 'none' });
  printRow([
    each.robot,
    each.mistake,
    metres(errors.stated),
    metres(errors.patched),
    patch?.t.toFixed(0) ?? '',
    metres(errors.tuned),
    metres(errors.right),
    String(repairs.length),
    result.seconds.toFixed(0),
  ]);
  if (!changes) continue;
  if (patch) console.log(`    patch ${JSON.stringify(patch.value)}`);
  for (const { sensor, keys, evidence } of repairs) console.log(`    ${sensor} ${JSON.stringify(keys)} ${evidence}`);
}

const [right, wrong] = [true, false].map((wanted) => results.filter(({ isRight }) => isRight === wanted));
const mended = (key: 'patched' | 'tuned'): number =>
  wrong.filter(({ errors }) => (errors[key] ?? Infinity) <= AS_GOOD.factor * errors.right + AS_GOOD.metres).length;
console.log(`
Of ${wrong.length} wrong rigs, mins tune makes ${mended('tuned')} as good as the true one. ${wrong.filter(({ patch }) => patch).length} get a live patch, which does so for ${mended('patched')}.
Of ${right.length} right rigs, ${right.filter(({ repairs }) => repairs.length > 0).length} are changed, and ${right.filter(({ patch }) => patch).length} get a patch.`);
