import { Command } from 'commander';
import type { CalibrationFlags } from './calibration/show-calibration.js';
import { withAccessFlags } from './flags/access.js';

export function calibrationCommand(): Command {
  const command = new Command('calibration')
    .description("Show what has converged of a running session's calibration, and what motion is still missing.")
    .argument('<session>', "the session's id")
    .option('--server <url>', "the server's address", 'http://127.0.0.1:8080')
    .option('--watch', 'show it again each second, until all has converged')
    .option('--save-rig <file>', 'write the rig with its calibrated values, as YAML or .json')
    .action(async (session: string, flags: CalibrationFlags) => {
      const { showCalibration } = await import('./calibration/show-calibration.js');
      await showCalibration(session, flags);
    });
  return withAccessFlags(command);
}
