import { Command, Option } from 'commander';
import type { CreateFlags, PlaceFlags } from './token/manage-tokens.js';

const manage = (): Promise<typeof import('./token/manage-tokens.js')> => import('./token/manage-tokens.js');

const withPlace = (command: Command): Command =>
  command
    .option('--data-dir <folder>', "the server's data folder (default: data)")
    .option('--token-file <file>', 'the file of tokens (default: tokens.json in the data folder)')
    .option('--config <file>', "the server's settings, which may name either");

export function tokenCommand(): Command {
  const create = new Command('create')
    .description('Make a token and print it, this once. From the first one on, the server requires tokens.')
    .argument('<name>', 'what to call it in lists and logs')
    .addOption(
      new Option('--role <role>', 'a robot writes its sessions, a viewer reads, an admin does all')
        .choices(['robot', 'viewer', 'admin'])
        .makeOptionMandatory(),
    )
    .option(
      '--sessions <ids>',
      "bind it to these, separated by commas; 'amr-*' is all that start so",
      (ids: string, earlier: string[] = []) => [...earlier, ...ids.split(',').map((id) => id.trim())],
    )
    .option('--expires <when>', 'a time from now, such as 12h or 90d, or an ISO date (default: never)')
    .action(async (name: string, flags: CreateFlags) => (await manage()).createToken(name, flags));
  const list = new Command('list')
    .description('Show the names, roles and sessions of the tokens.')
    .option('--json', 'as JSON')
    .action(async (flags: PlaceFlags & { json?: boolean }) => (await manage()).listTokens(flags));
  const revoke = new Command('revoke')
    .description('Remove a token. A running server closes its sockets.')
    .argument('<name>', 'its name, or the token itself')
    .action(async (name: string, flags: PlaceFlags) => (await manage()).revokeToken(name, flags));
  return new Command('token')
    .description("Create, list and revoke a server's access tokens, also while it runs.")
    .addCommand(withPlace(create))
    .addCommand(withPlace(list))
    .addCommand(withPlace(revoke));
}
