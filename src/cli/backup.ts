import { Command } from 'commander';
import type { BackupFlags } from './backup/make-backup.js';
import { withClusterFlags } from './flags/cluster.js';

export function backupCommand(): Command {
  const command = new Command('backup')
    .description("Copy a server's data while it runs, and verify the copy. The copy is a data folder.")
    .argument('<folder>', 'where the copy goes; it must be new or empty')
    .option('--data-dir <folder>', "the server's folder (default: data)")
    .option('--token-file <file>', "the server's tokens (default: tokens.json in its folder)")
    .option('--config <file>', 'the settings of `mins serve`, which flags override')
    .option('--no-recordings', 'leave the recordings out')
    .action(async (folder: string, flags: BackupFlags) =>
      (await import('./backup/make-backup.js')).makeBackup(folder, flags),
    );
  return withClusterFlags(command);
}
