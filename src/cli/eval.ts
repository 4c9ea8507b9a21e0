import { Command, InvalidArgumentError, Option } from 'commander';
import type { EvalFlags } from './eval/evaluate-runs.js';
import { withMapFlags } from './flags/map.js';

function seconds(text: string): number {
  if (text.trim() === '' || !Number.isFinite(Number(text)))
    throw new InvalidArgumentError('Give seconds, such as 12.5.');
  return Number(text);
}

function lengths(text: string): number[] {
  const values = text.split(',').map(Number);
  if (!values.every((value) => value > 0 && value < Infinity))
    throw new InvalidArgumentError('Give metres above 0, separated by commas, such as 10,50,100.');
  return [...new Set(values)].sort((a, b) => a - b);
}

export function evalCommand(): Command {
  const align = new Option('--align <kind>', 'default: none if every run is tied to the world, else yaw');
  const command = new Command('eval')
    .description('Score runs against the truth: ATE, relative error, NEES and timing.')
    .argument('<run...>', 'a TUM file, a run log, saved stream messages, a recording, or a folder of recordings')
    .option('--truth <file>', "a TUM file or a recording, in place of each recording's own truth")
    .addOption(align.choices(['none', 'start', 'yaw', 'se3']))
    .option('--from <seconds>', "leave out what is earlier, counted from the truth's first pose", seconds)
    .option('--to <seconds>', 'leave out what is later', seconds)
    .option('--segments <metres>', 'lengths for the relative error, such as 10,50,100', lengths)
    .option('--rig <file>', "a JSON or YAML rig, in place of each recording's own")
    .option('--smooth', 'score each recording as mins run --smooth estimates it')
    .option('--true-rig <file>', "the true calibration, in place of each recording's true-rig.yaml")
    .option('--json', 'print JSON in place of tables')
    .option('--html <file>', 'also write a report with plots');
  return withMapFlags(command).action(async (runs: string[], flags: EvalFlags) => {
    const { evaluateRuns } = await import('./eval/evaluate-runs.js');
    await evaluateRuns(runs, flags);
  });
}
