import { Command } from 'commander';
import { withAccessFlags } from './remote/access-flags.js';
import type { CalibrationFlags } from './remote/show-calibration.js';

export function calibrationCommand(): Command {
  const command = new Command('calibration')
    .description("Show what has converged of a running session's calibration, and what motion is still missing.")
    .argument('<session>', "the session's id")
    .option('--server <url>', "the server's address", 'http://127.0.0.1:8080')
    .option('--watch', 'show it again each second, until all has converged')
    .option('--save-rig <file>', 'write the rig with its calibrated values, as YAML or .json')
    .action(async (session: string, flags: CalibrationFlags) => {
      const { showCalibration } = await import('./remote/show-calibration.js');
      await showCalibration(session, flags);
    });
  return withAccessFlags(command);
}
