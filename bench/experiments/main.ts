// Reruns the simulations of the paper's section 6, prints their tables, and fails if a claim does not hold.
import { SingleBar } from 'cli-progress';
import { chosenParts, commandOf, parseCount } from '../command.js';
import { convergence, perturbation } from './calibration.js';
import { cloning, interpolation } from './cloning.js';
import { type Experiment, markdown } from './findings.js';
import { Lab } from './lab.js';
import { combinations, outages, weights } from './sensors.js';

const EXPERIMENTS: Record<string, Experiment> = {
  interpolation,
  cloning,
  combinations,
  outages,
  convergence,
  perturbation,
  weights,
};

const command = commandOf('experiments', EXPERIMENTS)
  .option('--seeds <n>', 'runs of each trial', parseCount, 10)
  .parse();
const chosen = chosenParts(command, EXPERIMENTS);
const lab = new Lab(command.opts<{ seeds: number }>().seeds);

try {
  for (const [k, [name, experiment]] of chosen.entries()) {
    const format = `${name} (${k + 1} of ${chosen.length}) {bar} {value} of {total} runs, {eta_formatted} left`;
    const bar = new SingleBar({
      format,
      clearOnComplete: true,
      noTTYOutput: true,
      notTTYSchedule: 30_000,
      etaBuffer: 200,
    });
    await lab.run(experiment.trials, (done, total) => (done === 1 ? bar.start(total, done) : bar.update(done)));
    bar.stop();
    const { tables, claims } = experiment.findings((trial) => lab.resultsOf(trial));
    const verdicts = claims.map(([claim, holds]) => `- ${holds ? 'Holds' : 'FAILS'}: ${claim}.`);
    console.log([`## ${experiment.title}`, ...tables.map(markdown), verdicts.join('\n'), ''].join('\n\n'));
    if (claims.some(([, holds]) => !holds)) process.exitCode = 1;
  }
} finally {
  lab.close();
}
