import { Command } from 'commander';
import { withClusterFlags } from './flags/cluster.js';
import type { MigrateFlags } from './migrate/copy-folder.js';

export function migrateCommand(): Command {
  const command = new Command('migrate')
    .description("Copy a stopped server's sessions into a cluster. The folder keeps them, and it is safe to run again.")
    .option('--data-dir <folder>', 'the folder (default: data)')
    .option('--config <file>', 'the settings of `mins serve`, which flags override')
    .option('--overwrite', 'replace idle sessions of the same id in the cluster')
    .action(async (flags: MigrateFlags) => (await import('./migrate/copy-folder.js')).copyFolder(flags));
  return withClusterFlags(command);
}
