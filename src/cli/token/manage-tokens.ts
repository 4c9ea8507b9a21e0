import path from 'node:path';
import { InputError, quote } from '../../protocol/input-error.js';
import { changeTokens } from '../../server/access/change-tokens.js';
import { hashOf, newSecret } from '../../server/access/secret.js';
import { checkToken, hasExpired, readTokens, type Token, tokenFileOf } from '../../server/access/token-file.js';
import { loadSettings, type SettingFlags } from '../../server/settings.js';
import { printable, printSections, tabulate } from '../terminal/text.js';
import { parseExpiry } from './expiry.js';

export type PlaceFlags = Pick<SettingFlags, 'config' | 'dataDir' | 'tokenFile'>;
export type CreateFlags = PlaceFlags & Pick<Token, 'role' | 'sessions' | 'expires'>;

/** The token file's absolute path, so that messages show a wrong folder. */
const fileOf = async (flags: PlaceFlags): Promise<string> => path.resolve(tokenFileOf(await loadSettings(flags)));

/** Standard output is kept for what a script would capture. */
const tell = (text: string): void => console.error(printable(text));

function checkAsTyped(token: Token): Token {
  try {
    return checkToken(token);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    throw new InputError(error.code, error.path === 'name' ? 'the name' : `--${error.path}`, error.problem, error.fix);
  }
}

export async function createToken(name: string, { role, sessions, expires, ...place }: CreateFlags): Promise<void> {
  const [secret, now, file] = [newSecret(), new Date(), await fileOf(place)];
  const token = checkAsTyped({
    name,
    role,
    ...(sessions && { sessions }),
    created: now.toISOString(),
    ...(expires !== undefined && { expires: parseExpiry(expires, now.getTime()) }),
    sha256: hashOf(secret),
  });
  await changeTokens(file, (tokens) => {
    if (tokens.every((other) => other.name !== name)) return [...tokens, token];
    throw new InputError('bad_config', 'the name', `${quote(name)} is taken`, 'Choose another, or revoke that token.');
  });
  console.log(secret);
  tell(`Added the ${role} token "${name}" to ${file}. Keep it now: it cannot be shown again.`);
}

export async function listTokens({ json, ...place }: PlaceFlags & { json?: boolean }): Promise<void> {
  const file = await fileOf(place);
  const tokens = await readTokens(file);
  const entries = (tokens ?? []).map((token) => ({ ...token, sha256: undefined, expired: hasExpired(token) }));
  if (json) return console.log(JSON.stringify(entries, null, 2));
  if (!tokens) return tell(`There are no tokens: ${file} does not exist.`);
  if (tokens.length === 0) return tell(`There are no tokens left in ${file}, so its server lets nobody in.`);
  const brief = (time: string): string => time.replace(/\.\d+/, '');
  const rows = entries.map(({ name, role, sessions, created, expires = 'never', expired }) => [
    name,
    role,
    sessions?.join(',') ?? 'all',
    brief(created),
    brief(expires) + (expired ? ' (expired)' : ''),
  ]);
  printSections([tabulate(['name', 'role', 'sessions', 'created', 'expires'], rows, () => false)]);
}

export async function revokeToken(nameOrSecret: string, place: PlaceFlags): Promise<void> {
  const file = await fileOf(place);
  const isMeant = ({ name, sha256 }: Token): boolean => name === nameOrSecret || sha256 === hashOf(nameOrSecret);
  let before: Token[] = [];
  await changeTokens(file, (tokens) => {
    before = tokens;
    if (tokens.some(isMeant)) return tokens.filter((token) => !isMeant(token));
    throw new InputError('bad_config', file, `has no token ${quote(nameOrSecret)}`, 'See `mins token list`.');
  });
  for (const { name } of before.filter(isMeant)) tell(`Revoked "${name}".`);
  if (before.every(isMeant)) tell('That was the last token: the server lets nobody in until there is another.');
}
