#!/usr/bin/env node
import { Command } from 'commander';
import { MinsError } from '../client/errors.js';
import { InputError } from '../protocol/input-error.js';
import { redact } from '../server/access/secret.js';
import { VERSION } from '../server/version.js';
import { backupCommand } from './backup.js';
import { bridgeCommand } from './bridge.js';
import { calibrationCommand } from './calibration.js';
import { evalCommand } from './eval.js';
import { inFlagTerms } from './flags/access.js';
import { inspectCommand } from './inspect.js';
import { mapCommand } from './map.js';
import { migrateCommand } from './migrate.js';
import { replayCommand } from './replay.js';
import { rigCommand } from './rig.js';
import { runCommand } from './run.js';
import { serveCommand } from './serve.js';
import { simulateCommand } from './simulate.js';
import { printable } from './terminal/text.js';
import { tokenCommand } from './token.js';
import { tuneCommand } from './tune.js';

const program = new Command('mins')
  .description('Real-time multisensor localization for robots.')
  .version(VERSION)
  .addCommand(serveCommand())
  .addCommand(tokenCommand())
  .addCommand(backupCommand())
  .addCommand(migrateCommand())
  .addCommand(mapCommand())
  .addCommand(runCommand())
  .addCommand(replayCommand())
  .addCommand(rigCommand())
  .addCommand(tuneCommand())
  .addCommand(evalCommand())
  .addCommand(simulateCommand())
  .addCommand(bridgeCommand())
  .addCommand(calibrationCommand())
  .addCommand(inspectCommand());

/** Commander quotes a misspelt flag with its value. */
function redactUsageErrors(command: Command): void {
  command.configureOutput({ outputError: (text, write) => write(redact(text)) });
  command.commands.forEach(redactUsageErrors);
}
redactUsageErrors(program);

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof InputError || error instanceof MinsError)) throw error;
  console.error(printable(redact(error instanceof MinsError ? inFlagTerms(error) : error.message)));
  process.exitCode = 1;
}
