// The file of tokens. It holds their hashes, and is apart from the store so that it can change while a server runs.
import { readFile } from 'node:fs/promises';
import path from 'node:path';
import { crc32 } from 'node:zlib';
import Type, { type Static } from 'typebox';
import { checker } from '../../protocol/checker.js';
import { dateNow } from '../../protocol/date.js';
import { closed, NAME_PATTERN } from '../../protocol/fields.js';
import { InputError, isRecord } from '../../protocol/input-error.js';
import type { ServerConfig } from '../../protocol/server-config.js';
import { SESSION_PATTERN } from '../../protocol/session-patterns.js';

const FORMAT = 1;
const RESTORE = 'Restore it from a backup, or remove it and create the tokens again.';

const TimeSchema = Type.String({
  pattern: '^\\d{4}-\\d\\d-\\d\\dT[\\d:.]+Z$',
  description: 'A time is in UTC, such as 2040-01-31T12:00:00Z.',
});

const TokenSchema = closed({
  name: Type.String({
    pattern: NAME_PATTERN,
    description: 'A name is up to 64 letters, digits, _ and -, starting with a letter or digit.',
  }),
  role: Type.Enum(['robot', 'viewer', 'admin']),
  sessions: Type.Optional(
    Type.Array(
      Type.String({ pattern: SESSION_PATTERN, description: 'Give a session id, or the start of one followed by *.' }),
      { minItems: 1 },
    ),
  ),
  created: TimeSchema,
  expires: Type.Optional(TimeSchema),
  sha256: Type.String({ pattern: '^[0-9a-f]{64}$', description: 'A hash is 64 hexadecimal digits.' }),
});
export type Token = Static<typeof TokenSchema>;
export type Role = Token['role'];

const checkFields = checker(TokenSchema, 'bad_config');

export function checkToken(value: unknown): Token {
  const token = checkFields(value);
  if (token.role === 'robot' && !token.sessions) {
    const fix = "Name the robot's sessions, such as amr-7 or 'amr-*'.";
    throw new InputError('bad_config', 'sessions', 'is missing', fix);
  }
  if (token.role === 'admin' && token.sessions)
    throw new InputError('bad_config', 'sessions', 'cannot bind an admin', 'Leave it out, or choose another role.');
  return token;
}

export const hasExpired = ({ expires }: Token): boolean => expires !== undefined && !(dateNow() < Date.parse(expires));

export type TokenPlace = Pick<ServerConfig, 'dataDir' | 'tokenFile'>;

export const tokenFileOf = ({ dataDir, tokenFile }: TokenPlace): string =>
  tokenFile ?? path.join(dataDir, 'tokens.json');

const checksumOf = ({ name, role, sessions, created, expires, sha256 }: Token): string =>
  crc32(JSON.stringify([name, role, sessions, created, expires, sha256]))
    .toString(16)
    .padStart(8, '0');

/** The checksums stand apart and are optional, so that nodes of an earlier release can share the file. */
export function formatTokens(tokens: Token[]): string {
  const checksums = Object.fromEntries(tokens.map((token) => [token.name, checksumOf(token)]));
  return `${JSON.stringify({ format: FORMAT, tokens, checksums }, null, 2)}\n`;
}

function parseTokens(text: string, file: string): Token[] {
  const refuse = (problem: string, fix = RESTORE): InputError => new InputError('bad_config', file, problem, fix);
  let content: unknown;
  try {
    content = JSON.parse(text);
  } catch {
    throw refuse('is not JSON');
  }
  const { format, tokens, checksums } = isRecord(content) ? content : {};
  if (typeof format === 'number' && format > FORMAT)
    throw refuse(`has format ${format}, and this version reads ${FORMAT}`, 'Use the version that wrote it.');
  if (format !== FORMAT || !Array.isArray(tokens)) throw refuse('is not a file of tokens');
  const checked = tokens.map((token, i) => {
    try {
      return checkToken(token);
    } catch (error) {
      throw error instanceof InputError ? refuse(`is damaged: tokens[${i}].${error.path} ${error.problem}`) : error;
    }
  });
  const known = new Map(Object.entries(isRecord(checksums) ? checksums : {}));
  const changed = checked.find((token) => known.has(token.name) && known.get(token.name) !== checksumOf(token));
  if (!changed) return checked;
  const fix = 'If you edited that token, remove its line under "checksums". Otherwise restore the file from a backup.';
  throw refuse(`is damaged: the checksum of the token "${changed.name}" is wrong`, fix);
}

/** Undefined if there is no such file. Rejects with an InputError if there is one that cannot be used. */
export async function readTokens(file: string): Promise<Token[] | undefined> {
  const text = await readFile(file, 'utf8').catch(({ code }: NodeJS.ErrnoException) => {
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
    const fix = 'Make it a file that belongs to the user who runs the server.';
    throw new InputError('bad_config', file, `cannot be read (${code})`, fix);
  });
  return text === undefined ? undefined : parseTokens(text, file);
}
