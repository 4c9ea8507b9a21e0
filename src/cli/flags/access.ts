import { type Command, Option } from 'commander';
import type { MinsError } from '../../client/errors.js';

export interface AccessFlags {
  token?: string;
  ca?: string;
}

/** The flags of every command that calls a server. */
export const withAccessFlags = (command: Command): Command =>
  command
    .addOption(new Option('--token <token>', 'for a server that has tokens').env('MINS_TOKEN'))
    .addOption(new Option('--ca <file>', "trust this PEM certificate for the server's TLS").env('MINS_CA'));

/** The error's message. The server's own fix for a missing token is a header, which no user of a command can set. */
export function inFlagTerms({ message, status, fix = '' }: MinsError): string {
  if (status !== 401) return message;
  const problem = message.replace(fix, '').trim();
  return `${problem} Give --token, or set MINS_TOKEN, to a valid one from \`mins token create\`.`;
}
