import { type Command, Option } from 'commander';

export interface AccessFlags {
  token?: string;
  ca?: string;
}

/** The flags of every command that calls a server. */
export const withAccessFlags = (command: Command): Command =>
  command
    .addOption(new Option('--token <token>', 'for a server that has tokens').env('MINS_TOKEN'))
    .addOption(new Option('--ca <file>', "trust this PEM certificate for the server's TLS").env('MINS_CA'));
